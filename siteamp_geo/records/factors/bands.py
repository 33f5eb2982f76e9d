"""Band amplitudes of a record's S wave and coda, where they stand above its noise (Kato & Takemura)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from siteamp_geo.arrays import Floats
from siteamp_geo.language import tr
from siteamp_geo.records.picking import Window, s_bounds, s_window
from siteamp_geo.records.record import FAULTY_CHANNEL, SURFACE, Record, Unusable
from siteamp_geo.records.signals import cut, rotated, taper

PAPER_BANDS = (0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
CODA_WINDOW, CODA_STEP = 5.0, 2.5  # s


@dataclass(frozen=True)
class Amplitudes:
    """By component: the S wave's amplitude in each band, and the coda's (windows, bands); NaN where too weak.

    `lapse` is the start of each coda window after the origin, in s. `faults` says why a part is absent.
    """

    window: Window
    s_wave: dict[str, Floats]
    lapse: Floats
    coda: dict[str, Floats]
    faults: dict[str, str]


@dataclass(frozen=True)
class BandRules:
    """`centres` are in Hz. `s_length` and the range of `lapse` times are in s."""

    centres: Floats
    snr: float = 2.0
    s_length: float = 10.0
    lapse: tuple[float, float] = (0.0, 600.0)

    def _amplitudes(self, windows: Floats, dt: float) -> Floats:
        """RMS Fourier amplitude of each row in each band: ±0.25 Hz up to 1 Hz, ±0.5 to 2 Hz, then ±1 or a sixth."""
        half = np.select(
            [self.centres <= 1, self.centres <= 2],
            [np.minimum(0.25, self.centres / 3), 0.5],
            np.maximum(1, self.centres / 6),
        )
        size = fft.next_fast_len(max(4 * windows.shape[-1], round(20 / dt)), True)
        power = abs(fft.rfft(taper(windows, windows.shape[-1] // 10), size) * dt) ** 2
        inside = abs(fft.rfftfreq(size, dt)[:, None] - self.centres) <= half + 1e-9
        mean = np.einsum("...f,fb->...b", power, inside / np.maximum(inside.sum(axis=0), 1))
        return np.where(self.centres + half <= 0.5 / dt + 1e-6, np.sqrt(mean), np.nan)

    def _above(self, windows: Floats, noise: Floats, dt: float) -> Floats:
        signal = self._amplitudes(windows, dt)
        return np.where(
            signal >= self.snr * self._amplitudes(noise, dt) * np.sqrt(windows.shape[-1] / len(noise)),
            signal,
            np.nan,
        )

    def _lapse_times(self, record: Record, window: Window, origin: float) -> Floats:
        """Coda windows lie on one grid of times after the origin, later than twice the S time."""
        first = (
            np.ceil(
                max(2 * (window.start - origin), self.lapse[0], window.start - origin + CODA_WINDOW)
                / CODA_STEP
            )
            * CODA_STEP
        )
        lapse = np.arange(
            first,
            min(self.lapse[1], record.duration - origin - 2 * record.dt) - CODA_WINDOW + 1e-6,
            CODA_STEP,
        )
        return (
            lapse[
                [not record.is_clipped(origin + time, origin + time + CODA_WINDOW, SURFACE) for time in lapse]
            ]
            if len(lapse)
            else lapse
        )

    def measure(self, record: Record) -> Amplitudes:
        if np.isnan(record.hypocentral_distance):
            raise Unusable(tr("has no hypocentre or no station position; give --events and --stations"))
        if not record.components():
            raise Unusable(tr("has no surface sensor"))
        if record.is_lopsided():
            raise Unusable(tr(FAULTY_CHANNEL))
        window, dt, origin = s_window(record), record.dt, record.event.time - record.start
        quiet_until = origin if record.event.exact and origin >= 5 else window.p_time - 0.5
        if not quiet_until >= 2:
            raise Unusable(tr("has no noise before its P wave to judge the signal by"))
        faults, lapse = {}, np.empty(0)
        end = window.end if np.isfinite(record.s_end) else min(window.start + self.s_length, record.duration)
        if record.is_clipped(window.start, end, SURFACE):
            faults["s_wave"] = tr("has a clipped S wave")
        earliest, latest = s_bounds(record)
        if window.start < earliest or window.start > latest:
            faults["s_wave"] = tr(
                "has its S wave {time:.1f} s after the origin, which does not suit its distance of {distance:.0f} km. Check the hypocentre and the pick",
                time=window.start - origin,
                distance=record.hypocentral_distance,
            )
        if not record.event.exact or not window.start > origin:
            faults["coda"] = tr("has no origin time to the second (K-NET headers drop it); give --events")
        elif not len(lapse := self._lapse_times(record, window, origin)):
            faults["coda"] = tr("has no coda window later than twice its S time, within --lapse")
        s_wave, coda = {}, {}
        for name, values in _ray_components(record).items():
            noise = cut(values, dt, quiet_until - 10, quiet_until)
            if "s_wave" not in faults:
                s_wave[name] = self._above(
                    cut(values, dt, window.start - 0.1 * (end - window.start), end), noise, dt
                )
            if len(lapse):
                samples = np.round((origin + lapse) / dt).astype(int)[:, None] + np.arange(
                    round(CODA_WINDOW / dt)
                )
                coda[name] = _until_noise(self._above(values[samples], noise, dt))
        return Amplitudes(
            window=replace(window, end=end), s_wave=s_wave, lapse=lapse, coda=coda, faults=faults
        )


def _until_noise(amplitudes: Floats) -> Floats:
    """A coda that has sunk into the noise for two windows has ended: what rises later is something else."""
    weak = np.isnan(amplitudes)
    return np.where(
        np.maximum.accumulate(weak & np.vstack([weak[1:], weak[-1:]]), axis=0), np.nan, amplitudes
    )


def _ray_components(record: Record) -> dict[str, Floats]:
    """Radial, transverse and vertical; a lone horizontal keeps its own name."""
    components = record.components()
    if "EW" in components and "NS" in components:
        azimuth = float(np.degrees(np.arctan2(*-record.to_epicentre)))
        components["transverse"], components["radial"] = rotated(
            components.pop("EW"), components.pop("NS"), azimuth
        )
    return {"vertical" if name == "UD" else name: values for name, values in components.items()}
