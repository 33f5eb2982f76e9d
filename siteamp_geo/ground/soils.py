"""Densities of soils."""

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.ground.profile import Profile
from siteamp_geo.ground.soil_names import SOIL_KINDS, soil_kind

__all__ = ["SOIL_KINDS", "densities", "density_from_vs", "soil_kind"]
_DENSITY = {"clay": 1600.0, "sand": 1800.0, "gravel": 2050.0}


def density_from_vs(vs: Floats) -> Floats:
    """Density in kg/m³ after Table 1 of Kokusho et al. (2008), with the soil guessed from Vs."""
    return np.array([1600.0, 1800, 2050, 2250, 2350, 2500, 2600])[
        np.searchsorted([150, 350, 500, 700, 1000, 1500], vs)
    ]


def densities(profile: Profile) -> Floats:
    """Each layer's density in kg/m³: as logged, else by its soil, else by its Vs."""
    by_soil = np.array([_DENSITY.get(soil_kind(name), np.nan) if name else np.nan for name in profile.soil])
    assumed = np.where(np.isnan(by_soil) | (profile.vs > 500), density_from_vs(profile.vs), by_soil)
    return np.where(np.isnan(profile.density), assumed, profile.density)
