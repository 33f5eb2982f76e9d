"""The H/V spectral ratio of microtremor, judged by the SESAME (2004) criteria."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft
from scipy.signal import find_peaks

from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.language import tr
from siteamp_geo.records.record import FAULTY_CHANNEL, Record, Unusable
from siteamp_geo.records.signals import filtered, taper
from siteamp_geo.waves.smoothing import konno_ohmachi

_POINTS = 600
_LEAST_WINDOWS = 3
# For f0 below 0.2, 0.5, 1 and 2 Hz and above: the limits on the spread of f0, as a share, and of the amplitude.
_BANDS, _FREQUENCY_SPREAD, _AMPLITUDE_SPREAD = (
    (0.2, 0.5, 1, 2),
    (0.25, 0.2, 0.15, 0.1, 0.05),
    (3.0, 2.5, 2.0, 1.78, 1.58),
)


@dataclass(frozen=True)
class HvResult:
    """`curves` has a row for each window that was `kept`; `mean` and `sigma` (log10) are over those."""

    frequency: Floats
    curves: Floats
    kept: Bools
    mean: Floats
    sigma: Floats
    peaks: list[dict[str, Any]]


@dataclass(frozen=True)
class HvRules:
    """`window` is in s. A window is dropped if it holds a gap, or a second of it is `transient` times the usual amplitude."""

    window: float = 60.0
    smoothing: float = 40.0
    fmin: float = 0.2
    fmax: float = 20.0
    transient: float = 5.0

    def _quiet(self, components: dict[str, Floats], dt: float, size: int, whole: Bools) -> Bools:
        second = min(max(round(1 / dt), 1), size)
        quiet = []
        for values in components.values():
            windows = abs(filtered(values, dt, self.fmin))[: len(values) // size * size].reshape(-1, size)
            level = windows[:, : size // second * second].reshape(len(windows), -1, second).mean(axis=2)
            usual = np.median(level[whole])
            quiet.append((level.max(axis=1) <= self.transient * usual) & (level.mean(axis=1) > 0.05 * usual))
        return np.all(quiet, axis=0)

    def measure(self, record: Record) -> HvResult:
        components, dt = record.components(), record.dt
        size = round(self.window / dt)
        if len(components) < 3:
            raise Unusable(tr("has no partner: H/V needs two horizontals and the vertical"))
        if record.is_lopsided():
            raise Unusable(tr(FAULTY_CHANNEL))
        if record.duration < _LEAST_WINDOWS * self.window:
            raise Unusable(
                tr(
                    "is shorter than {count} windows of {length:g} s; shorten --window",
                    count=_LEAST_WINDOWS,
                    length=self.window,
                )
            )
        low, high = max(self.fmin, 2 / self.window), min(self.fmax, 0.4 / dt)
        if high < 2 * low:
            raise Unusable(tr("is sampled too slowly for the frequencies asked for"))
        whole = np.ones(len(components["UD"]) // size, bool)
        for start, end in record.gaps:
            whole[round(start / dt) // size : (round(end / dt) - 1) // size + 1] = False
        if whole.sum() < _LEAST_WINDOWS and record.gaps:
            raise Unusable(tr("has gaps in nearly every window; shorten --window"))
        kept = whole & self._quiet(components, dt, size, whole)
        if kept.sum() < _LEAST_WINDOWS:
            raise Unusable(
                tr("has transients in nearly every window; raise --transient, or shorten --window")
            )
        padded = fft.next_fast_len(2 * size, True)
        east, north, up = (
            abs(fft.rfft(taper(x[: len(kept) * size].reshape(-1, size)[kept], size // 20), padded))
            for x in components.values()
        )
        f = np.geomspace(low, high, _POINTS)
        horizontal, vertical = (
            konno_ohmachi(x, 1 / (padded * dt), f, self.smoothing)
            for x in (np.sqrt((east**2 + north**2) / 2), up)
        )
        logs = np.log10(horizontal / vertical)
        mean, sigma = 10 ** logs.mean(axis=0), logs.std(axis=0, ddof=1)
        peaks = [
            self._judge(f, 10**logs, mean=mean, spread=10**sigma, index=index)
            for index in _peak_indices(mean)
        ]
        counts = {"windows": int(kept.sum()), "windows_rejected": int((~kept).sum())}
        return HvResult(
            frequency=f,
            curves=10**logs,
            kept=kept,
            mean=mean,
            sigma=sigma,
            peaks=[{"order": order, **peak, **counts} for order, peak in enumerate(peaks, 1)],
        )

    def _judge(self, f: Floats, curves: Floats, mean: Floats, spread: Floats, index: int) -> dict[str, Any]:
        f0, height, band = f[index], mean[index], np.searchsorted(_BANDS, f[index], "right")
        near = (f >= f0 / 2) & (f <= 2 * f0)
        scatter = float(np.std(f[near][curves[:, near].argmax(axis=1)], ddof=1))
        reliable = {
            "R1": f0 > 10 / self.window,
            "R2": self.window * len(curves) * f0 > 200,
            "R3": spread[near].max() < (2 if f0 > 0.5 else 3),
        }
        clear = {
            "C1": (mean[(f >= f0 / 4) & (f <= f0)] < height / 2).any(),
            "C2": (mean[(f >= f0) & (f <= 4 * f0)] < height / 2).any(),
            "C3": height > 2,
            "C4": all(
                abs(f[near][np.argmax(bound[near])] / f0 - 1) <= 0.05
                for bound in (mean * spread, mean / spread)
            ),
            "C5": scatter < _FREQUENCY_SPREAD[band] * f0,
            "C6": spread[index] < _AMPLITUDE_SPREAD[band],
        }
        status = ["unreliable"] * (not all(reliable.values())) + ["unclear"] * (
            sum(map(bool, clear.values())) < 5
        )
        return {
            "frequency": f0,
            "amplitude": height,
            "frequency_sigma": scatter,
            "sesame_reliable": sum(map(bool, reliable.values())),
            "sesame_clear": sum(map(bool, clear.values())),
            "sesame_failed": " ".join(name for name, met in (reliable | clear).items() if not met),
            "status": ";".join(status) or "ok",
        }


def _peak_indices(mean: Floats) -> list[int]:
    """Peaks above 2 that stand out by half; failing those, the highest one."""
    found = find_peaks(np.log(mean), np.log(2), prominence=np.log(1.5))[0]
    tops = find_peaks(mean)[0]
    return found.tolist() or ([int(tops[np.argmax(mean[tops])])] if len(tops) else [])
