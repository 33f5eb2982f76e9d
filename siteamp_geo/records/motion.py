"""Peak motion, JMA intensity and response spectra of a record."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from siteamp_geo.arrays import Floats
from siteamp_geo.language import tr
from siteamp_geo.records.record import GAL, SENSOR_NAMES, Record, Unusable
from siteamp_geo.records.signals import filtered
from siteamp_geo.records.survey import Survey
from siteamp_geo.remarks import Remarks
from siteamp_geo.waves.oscillator import response_spectrum, rotd50, rotd50_spectrum


def jma_intensity(components: list[Floats], dt: float) -> float:
    """JMA instrumental intensity, unrounded, from accelerations in cm/s².

    2 log a + 0.94, where the filtered vector exceeds a for 0.3 s in all.
    """
    count = len(components[0])
    size = fft.next_fast_len(count + int(10 / dt), True)
    f = np.maximum(fft.rfftfreq(size, dt), 1e-9)
    high_cut = np.polyval([0.000155, 0.00134, 0.009664, 0.0557, 0.241, 0.694, 1], (f / 10) ** 2)
    gain = np.sqrt((1 - np.exp(-((f / 0.5) ** 3))) / (f * high_cut))
    vector = np.sqrt(np.sum(fft.irfft(fft.rfft(components, size) * gain, size) ** 2, axis=0))
    rank = max(round(0.3 / dt), 1)
    return float(2 * np.log10(np.partition(vector, -rank)[-rank]) + 0.94)


@dataclass(frozen=True)
class MotionRules:
    """`component` is geomean, larger, rotd50 or each. Velocity is high-passed at `highpass` Hz."""

    periods: Floats
    component: str = "geomean"
    sensors: tuple[str, ...] = ("surface",)
    damping: float = 0.05
    absolute: bool = False
    highpass: float = 0.1
    between_samples: bool = False
    sampled_peaks: bool = False

    @property
    def _oscillator(self) -> dict[str, Any]:
        names = ("periods", "damping", "absolute", "between_samples", "sampled_peaks")
        return {name: getattr(self, name) for name in names}

    def _one(self, values: Floats, dt: float) -> Floats:
        peaks = [
            abs(series).max() for series in (values, filtered(values, dt, self.highpass, integrate=True))
        ]
        return np.append(peaks, response_spectrum(values, dt, **self._oscillator))

    def _combined(self, pair: list[Floats], dt: float) -> Floats:
        if self.component != "rotd50":
            each = np.array([self._one(values, dt) for values in pair])
            return each.max(axis=0) if self.component == "larger" else np.sqrt(each.prod(axis=0))
        east, north = (filtered(values, dt, self.highpass, integrate=True) for values in pair)
        return np.append(
            [rotd50(*pair), rotd50(east, north)],
            rotd50_spectrum(pair[0], pair[1], dt, **self._oscillator),
        )

    def measure(self, record: Record) -> list[dict[str, Any]]:
        """A row for each sensor and component; its `values` are PGA, PGV and the spectrum."""
        if record.unit != GAL:
            raise Unusable(tr("has an unknown unit; give --unit, or a StationXML as --stations"))
        rows = []
        for sensor in self.sensors:
            components = record.as_recorded(sensor)
            pair = [values for name, values in components.items() if name != "UD"]
            intensity = jma_intensity(list(components.values()), record.dt) if len(pair) == 2 else np.nan
            words = {
                "clipped": record.is_clipped(sensor=sensor),
                "lopsided": record.is_lopsided(sensor),
                "no_vertical": len(components) == len(pair) == 2,
                "one_horizontal": len(pair) == 1,
            }
            common = {
                "sensor": sensor,
                "intensity": intensity,
                "status": ";".join(word for word, met in words.items() if met) or "ok",
            }
            if self.component == "each":
                rows += [
                    {**common, "component": name, "values": self._one(values, record.dt)}
                    for name, values in components.items()
                ]
            elif len(pair) == 2:
                rows.append(
                    {**common, "component": self.component, "values": self._combined(pair, record.dt)}
                )
            elif pair:
                rows.append(
                    {**common, "component": next(iter(components)), "values": self._one(pair[0], record.dt)}
                )
        if not rows:
            raise Unusable(
                tr(
                    "has no horizontal component of the {sensor} sensor",
                    sensor=tr(SENSOR_NAMES[self.sensors[0]]),
                )
                if len(self.sensors) == 1
                else tr("has no horizontal component of the surface or borehole sensor")
            )
        return rows


@dataclass(frozen=True)
class Motions:
    """`table` has a row for each record, sensor and component."""

    table: pd.DataFrame
    remarks: Remarks


def observed_motion(survey: Survey, rules: MotionRules, spectral: list[str]) -> Motions:
    """PGA (cm/s²), PGV (cm/s), JMA intensity, and the spectrum (cm/s²) in the columns named by `spectral`."""
    remarks = Remarks()
    results, refused = survey.measure(rules.measure)
    survey.account(refused, remarks)
    table = pd.DataFrame(
        {"site": record.site, "lon": record.lon, "lat": record.lat, "event": record.event.name}
        | row
        | dict(zip(["pga", "pgv", *spectral], row["values"], strict=True))
        for record, rows in results
        for row in rows
    )
    numbers = ["lon", "lat", "pga", "pgv", "intensity", *spectral]
    return Motions(table[["site", *numbers, "event", "sensor", "component", "status"]], remarks)
