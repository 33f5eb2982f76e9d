"""Windows, filters and Fourier spectra."""

import numpy as np
from scipy import fft

from siteamp_geo.arrays import Bools, Floats

_PLATEAU = 3  # equal samples at the extreme


def taper(values: Floats, edge: int, tail: int | None = None) -> Floats:
    """Rows less their straight line, with cosine ends of `edge` samples, or `edge` and `tail`."""
    count = values.shape[-1]
    x = np.linspace(-1, 1, count)
    flat = (
        values
        - values.mean(axis=-1, keepdims=True)
        - np.sum(values * x, axis=-1, keepdims=True) / np.sum(x * x) * x
    )
    place = np.arange(count) + 0.5
    rise = np.minimum(np.minimum(place / max(edge, 0.5), place[::-1] / max(tail or edge, 0.5)), 1)
    return flat * (0.5 - 0.5 * np.cos(np.pi * rise))


def cut(values: Floats, dt: float, start: float, end: float) -> Floats:
    return values[max(round(start / dt), 0) : max(round(end / dt), 0)]


def amplitude_spectrum(values: Floats, dt: float, step: float) -> Floats:
    """Fourier amplitude at multiples of exactly `step` Hz or, for longer windows, of a whole part of it."""
    base = round(1 / (step * dt))
    return abs(fft.rfft(values, base * -(-values.shape[-1] // base))) * dt


def filtered(values: Floats, dt: float, low: float, high: float = np.inf, integrate: bool = False) -> Floats:
    """Zero-phase band-pass with the gain of a fourth-order Butterworth filter; optionally also integrated."""
    size = fft.next_fast_len(len(values) + int(6 / low / dt), True)
    f = np.maximum(fft.rfftfreq(size, dt), 1e-9)
    gain = 1 / np.sqrt((1 + (low / f) ** 8) * (1 + (f / high) ** 8))
    return fft.irfft(fft.rfft(values, size) * (gain / (2j * np.pi * f) if integrate else gain), size)[
        : len(values)
    ]


def delayed(values: Floats, samples: float) -> Floats:
    """The series sampled a fraction of a step later."""
    size, mean = fft.next_fast_len(len(values) + 64, True), values.mean()
    return (
        fft.irfft(fft.rfft(values - mean, size) * np.exp(2j * np.pi * fft.rfftfreq(size) * samples), size)[
            : len(values)
        ]
        + mean
    )


def rotated(east: Floats, north: Floats, azimuth: float) -> tuple[Floats, Floats]:
    """Motion towards `azimuth` + 90° and towards `azimuth`, in degrees clockwise from north."""
    c, s = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    return c * east - s * north, s * east + c * north


def clipped_span(values: Floats, dt: float) -> tuple[float, float] | None:
    """First and last time at which the series sits on a ceiling or a floor, or None.

    A weak record of few counts touches its extreme again and again by chance, so it is not judged.
    """
    top, bottom = values.max(), values.min()
    for level in (top, bottom):
        if np.count_nonzero(values == level) > _PLATEAU:
            steps = abs(np.diff(values))
            at = np.flatnonzero((values == top) | (values == bottom))
            if (
                top - bottom > 500 * steps[steps > 0].min(initial=np.inf)
                and abs(level - np.median(values)) > (top - bottom) / 10
            ):
                return float(at[0] * dt), float(at[-1] * dt)
    return None


def runs(mask: Bools) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def filled_gaps(values: Floats, dt: float) -> Bools:
    """Where a second or more of one value stands amid motion, as merging leaves in a gap.

    A quiet recorder repeats one count too, but then moves by only a few counts on either side.
    """
    second, steps = max(round(1 / dt), 10), np.diff(values)
    moves = np.flatnonzero(steps)
    count, lowest, highest = abs(steps[moves]).min(initial=np.inf), values.min(), values.max()
    filled = np.zeros(len(values), bool)
    for run in np.flatnonzero(np.diff(moves) > second):
        first, last = moves[run] + 1, moves[run + 1]
        sides = values[max(first - second, 0) : first], values[last + 1 : last + 1 + second]
        inside = lowest < values[first] < highest  # a ceiling is clipping, which is named apart
        if inside and min(side.std() for side in sides) > 10 * count:
            filled[first : last + 1] = True
    return filled


def filled_gap(values: Floats, dt: float) -> tuple[float, float] | None:
    """Start and length in s of the first of `filled_gaps`, or None."""
    for first, end in runs(filled_gaps(values, dt)):
        return float(first * dt), float((end - first) * dt)
    return None
