"""The motion under the soil that would give the ensemble's spectrum at the surface of ordinary, linear ground."""

from dataclasses import dataclass, replace

import numpy as np

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.ground.columns import Columns, SoilCurves
from siteamp_geo.shaking.bedrock.spread import Rupture
from siteamp_geo.shaking.measures import MotionFlag, sa_name
from siteamp_geo.shaking.models import predict
from siteamp_geo.shaking.source import Source
from siteamp_geo.waves.equivalent_linear import equivalent_linear
from siteamp_geo.waves.inverse_vibration import compatible_power
from siteamp_geo.waves.random_vibration import Grid, PeakMeter

MATCHED_PERIODS = np.array([0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 7, 10])  # s
DEEP_VS = 1400.0  # m/s; the models know the deep structure by the depth to this


@dataclass(frozen=True, kw_only=True)
class BaseMotion:
    """Outcrop `power` at the engineering base, its `duration` (s), and the models' `flags`.

    `scale` turns each peak that random vibration gives into the models' own, which one power spectrum cannot all meet.
    """

    power: Floats
    duration: Floats
    scale: Floats
    flags: Ints


@dataclass(frozen=True)
class Ensemble:
    """The `source` has its fault type. The `meter` measures what the models give: 5 % pseudo-acceleration."""

    source: Source
    grid: Grid
    rupture: Rupture
    meter: PeakMeter

    @classmethod
    def of(cls, source: Source, meter: PeakMeter) -> "Ensemble":
        return cls(source, meter.grid, Rupture.of(source), replace(meter, damping=0.05, absolute=False))

    def under(
        self, ordinary: Columns, *, lon: Floats, lat: Floats, avs30: Floats, deep: Floats
    ) -> BaseMotion:
        """The motion under the `ordinary` columns of `avs30`. `deep` is the depth in m to `DEEP_VS`, or NaN."""
        wanted = ["pga", "pgv", *map(sa_name, self.meter.periods)]
        matched = list(map(sa_name, MATCHED_PERIODS))
        measures = list(dict.fromkeys(wanted + matched))
        found = predict(
            "ensemble", self.source, lon, lat, avs30, measures, fault_type=self.source.fault_type, deep=deep
        )
        peaks, spectra = (
            np.column_stack([found.median[name] for name in names]).astype(float) / 100
            for names in (wanted, matched)
        )
        duration = self.rupture.duration(self.source.surface_points(lon, lat))
        surface = compatible_power(replace(self.meter, periods=MATCHED_PERIODS), spectra, duration)
        gain = equivalent_linear(
            self.grid, np.ones_like(surface), duration, ordinary.stiff(), SoilCurves()
        ).power
        return BaseMotion(
            power=surface / gain,
            duration=duration,
            scale=peaks / self.meter(surface, duration),
            flags=found.flags & MotionFlag.OUTSIDE_MODEL.value,
        )
