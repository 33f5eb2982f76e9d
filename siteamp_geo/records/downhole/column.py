"""The logged column between a site's two sensors, and its transfer functions."""

from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.ground.profile import Profile
from siteamp_geo.ground.soils import densities
from siteamp_geo.waves.transfer import transfer_functions


@dataclass(frozen=True)
class SensorColumn:
    """Layers down to the sensor (m, m/s, kg/m³). `vs` and `density` end with the ground that holds it."""

    thickness: Floats
    vs: Floats
    density: Floats

    @classmethod
    def of(cls, profile: Profile, depth: float = np.nan) -> "SensorColumn":
        """For a log that starts at the surface. The sensor is at `depth`, or else where the log ends."""
        depth = depth if np.isfinite(depth) else profile.logged_depth
        count = max(int(np.sum(profile.top < depth)), 1)
        layers = np.append(np.arange(count), np.count_nonzero(profile.top <= depth) - 1)
        return cls(
            np.diff(np.append(profile.top[:count], depth)), profile.vs[layers], densities(profile)[layers]
        )

    @property
    def travel_time(self) -> float:
        return float(np.sum(self.thickness / self.vs[:-1]))

    @property
    def profile(self) -> Profile:
        return Profile.from_layers(np.append(self.thickness, np.inf), self.vs)

    def transfer(
        self, frequency: Floats, damping: float, base_damping: float | None = None
    ) -> tuple[Floats, Floats]:
        """The sizes of the within and outcrop functions."""
        dampings = np.append(
            np.full(len(self.thickness), damping), damping if base_damping is None else base_damping
        )
        within, outcrop = transfer_functions(frequency, self.thickness, self.vs, self.density, dampings)
        return abs(within), abs(outcrop)
