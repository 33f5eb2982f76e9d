"""Response spectra of the band-limited signal that a record's samples stand for.

The record is resampled through its Fourier transform, as finely as each period needs, and oscillators are
integrated exactly between the new samples (Nigam & Jennings 1969).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.language import tr
from siteamp_geo.waves.elementary import kernel

# A peak can fall between samples. With this many looks in a period, it is missed by at most 0.5 %.
_LOOKS = 32
_MISS = 0.005
# The last of these gives that many looks at the Nyquist frequency, above which a record holds nothing.
_REFINEMENTS = (1, 2, 4, 8, 16)
_RINGING = 128  # samples: a band-limited signal begins before its first sample, and outlasts its last
# By convention (Nigam & Jennings, PEER) a peak is read at the samples alone from this many in a period up.
_ENOUGH_SAMPLES = 10
_MOST_SUBSTEPS = 32
_GANG = 16

# From rows of acceleration, the columns of `_recursion` and a count of substeps, to a peak for each column.
_Measure = Callable[[Floats, Floats, int], Floats]


def _recursion(periods: Floats, damping: float, dt: float, absolute: bool) -> Floats:
    """Rows 0–3 and 4–7 step displacement and velocity from (u, v, a0, a1); rows 8–9 give the output."""
    w = 2 * np.pi / periods
    wd = w * np.sqrt(1 - damping**2)
    fade, c, s = np.exp(-damping * w * dt), np.cos(wd * dt), np.sin(wd * dt)
    uu, uv, vu, vv = (
        fade * (c + damping * w / wd * s),
        fade * s / wd,
        -fade * w**2 / wd * s,
        fade * (c - damping * w / wd * s),
    )
    loads = []
    for a0, a1 in ((1, 0), (0, 1)):  # the particular solution for a linear load is p + q t
        q = -(a1 - a0) / dt / w**2
        p = -a0 / w**2 - 2 * damping * q / w
        loads.append((p + q * dt - uu * p - uv * q, q - vu * p - vv * q))
    return np.array(
        [uu, uv, loads[0][0], loads[1][0], vu, vv, loads[0][1], loads[1][1], w**2, 2 * damping * w * absolute]
    )


@kernel
def _peaks(acceleration: Floats, k: Floats, substeps: int) -> Floats:
    """Oscillators advance in gangs of fixed size that share one array, so the compiler can vectorise them."""
    result = np.empty(k.shape[1])
    for first in range(0, k.shape[1], _GANG):
        size = min(_GANG, k.shape[1] - first)
        gang = np.zeros((13, _GANG))  # the ten rows of k, then displacement, velocity and peak
        gang[:10, :size] = k[:, first : first + size]
        for i in range(len(acceleration) - 1):
            start, rise = acceleration[i], (acceleration[i + 1] - acceleration[i]) / substeps
            for j in range(substeps):
                a0, a1 = start + j * rise, start + (j + 1) * rise
                for p in range(_GANG):
                    u = (
                        gang[0, p] * gang[10, p]
                        + gang[1, p] * gang[11, p]
                        + gang[2, p] * a0
                        + gang[3, p] * a1
                    )
                    v = (
                        gang[4, p] * gang[10, p]
                        + gang[5, p] * gang[11, p]
                        + gang[6, p] * a0
                        + gang[7, p] * a1
                    )
                    size_now = abs(gang[8, p] * u + gang[9, p] * v)
                    gang[10, p], gang[11, p] = u, v
                    gang[12, p] = size_now if size_now > gang[12, p] else gang[12, p]
        result[first : first + size] = gang[12, :size]
    return result


@kernel
def _history(acceleration: Floats, k: Floats, substeps: int) -> Floats:
    response = np.zeros((len(acceleration) - 1) * substeps)
    u = v = 0.0
    for i in range(len(acceleration) - 1):
        rise = (acceleration[i + 1] - acceleration[i]) / substeps
        for j in range(substeps):
            a0 = acceleration[i] + j * rise
            u, v = (
                k[0] * u + k[1] * v + k[2] * a0 + k[3] * (a0 + rise),
                k[4] * u + k[5] * v + k[6] * a0 + k[7] * (a0 + rise),
            )
            response[i * substeps + j] = k[8] * u + k[9] * v
    return response


@kernel
def rotd50(first: Floats, second: Floats) -> float:
    """Median over 180 directions of the peak of two orthogonal series (Boore 2010)."""
    angles = np.arange(180) * (np.pi / 180)
    cosine, sine, peaks, least = np.cos(angles), np.sin(angles), np.zeros(180), 0.0
    for stride in (61, 1):  # a sparse pass first, so that the full one can skip most points
        for i in range(0, len(first), stride):
            if first[i] ** 2 + second[i] ** 2 > least**2:
                for a in range(180):
                    peaks[a] = max(peaks[a], abs(first[i] * cosine[a] + second[i] * sine[a]))
                least = peaks.min()
    return float(np.median(peaks))


def _single_peaks(series: Floats, k: Floats, substeps: int) -> Floats:
    return _peaks(series[0], k, substeps)


def _median_peaks(series: Floats, k: Floats, substeps: int) -> Floats:
    return np.array([rotd50(*(_history(a, own, substeps) for a in series)) for own in k.T.copy()])


def _straight_spectrum(
    measure: _Measure,
    series: Floats,
    dt: float,
    periods: Floats,
    *,
    damping: float,
    absolute: bool,
    between: bool,
) -> Floats:
    """The spectrum of straight lines between the samples."""
    substeps = 2 ** np.ceil(np.log2(np.clip(_LOOKS * dt / periods, 1, _MOST_SUBSTEPS))).astype(int)
    substeps[(periods >= _ENOUGH_SAMPLES * dt * (1 - 1e-9)) & (not between)] = 1
    result = np.empty(len(periods))
    for count in np.unique(substeps):
        own = substeps == count
        result[own] = measure(series, _recursion(periods[own], damping, dt / count, absolute), int(count))
    return result


def _band_limited_spectrum(
    measure: _Measure, series: Floats, dt: float, periods: Floats, *, damping: float, absolute: bool
) -> Floats:
    """Each period is taken at the first refinement whose step h cannot miss its peak by more than `_MISS`.

    The miss is at most h²/8 times the response's curvature, which the equation of motion bounds by
    ω² (Sa + PGA). Absolute acceleration adds 2ζω times the rate of change of that sum.
    """
    series = np.pad(series, ((0, 0), (_RINGING, _RINGING)))
    size = 2 * fft.next_fast_len(series.shape[1] // 2 + 1, True)
    transform = fft.rfft(series, size)
    transform[:, -1] /= 2  # the Nyquist term is shared with its mirror image
    pga, w = np.sqrt((series**2).sum(axis=0).max()), 2 * np.pi / periods
    bend = (w**2 + absolute * 2 * damping * w * np.pi / dt) * dt**2 / 8
    miss, result = bend.copy(), np.zeros(len(periods))
    for factor in _REFINEMENTS:
        own = (miss >= 0) & ((miss <= _MISS * factor**2) | (factor == _REFINEMENTS[-1]))
        if not own.any():
            continue
        # Straight lines between samples damp each frequency by sinc², which is made up for beforehand.
        gain = factor / np.sinc(fft.rfftfreq(size) / factor) ** 2
        fine = fft.irfft(transform * gain, size * factor)
        fade = np.linspace(0, 1, factor * _RINGING // 2)  # ringing that is cut short would act as a blow
        fine[:, : len(fade)] *= fade
        fine[:, -len(fade) :] *= fade[::-1]
        result[own] = measure(fine, _recursion(periods[own], damping, dt / factor, absolute), 1)
        miss[own] = bend[own] * (1 + pga / np.maximum(result[own], 1e-12 * pga + 1e-300))
        miss[own & (miss <= _MISS * factor**2)] = -1  # settled
    return result


def _spectrum(
    components: list[ArrayLike],
    dt: float,
    periods: ArrayLike,
    *,
    damping: float,
    absolute: bool,
    between: bool,
    sampled: bool,
) -> Floats:
    series, t = [np.asarray(values, float) for values in components], np.array(periods, float, ndmin=1)
    finite = all(a.ndim == 1 and np.isfinite(a).all() for a in series)
    if not (finite and dt > 0 and (t > 0).all() and 0 <= damping < 1):
        raise InputError(
            tr(
                "A spectrum needs one finite series, a positive time step and periods, and a damping from 0 to below 1."
            )
        )
    if len(series[0]) != len(series[-1]):
        raise InputError(tr("The two components must be of equal length."))
    # The peak may come after the record ends.
    padded = np.pad(np.array(series), ((0, 0), (0, int(t.max() / 2 / dt) + 2)))
    method = partial(_straight_spectrum, between=between) if sampled else _band_limited_spectrum
    measure = _single_peaks if len(series) == 1 else _median_peaks
    return method(measure, padded, dt, t, damping=damping, absolute=absolute)


def response_spectrum(
    acceleration: ArrayLike,
    dt: float,
    periods: ArrayLike,
    damping: float = 0.05,
    absolute: bool = False,
    between_samples: bool = False,
    sampled_peaks: bool = False,
) -> Floats:
    """Pseudo-acceleration, or absolute acceleration, in the unit of `acceleration`. Times are in s.

    The result is within 1 % of the band-limited signal's, whose peaks lie between the samples. With
    `sampled_peaks` it follows PEER instead: straight lines join the samples, and peaks are sought between
    them only at periods under ten steps, or at all periods if `between_samples` is set too.
    """
    return _spectrum(
        [acceleration],
        dt,
        periods,
        damping=damping,
        absolute=absolute,
        between=between_samples,
        sampled=sampled_peaks,
    )


def rotd50_spectrum(
    first: ArrayLike,
    second: ArrayLike,
    dt: float,
    periods: ArrayLike,
    damping: float = 0.05,
    absolute: bool = False,
    between_samples: bool = False,
    sampled_peaks: bool = False,
) -> Floats:
    """As `response_spectrum`, for the median direction of two horizontal components of equal length."""
    return _spectrum(
        [first, second],
        dt,
        periods,
        damping=damping,
        absolute=absolute,
        between=between_samples,
        sampled=sampled_peaks,
    )
