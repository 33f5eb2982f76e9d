"""PGV by attenuation, and JMA intensity from PGV."""

import math

import numpy as np
from numpy.typing import ArrayLike

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.language import mark, tr
from siteamp_geo.shaking.measures import MotionFlag

MAGNITUDE_CAP = 8.3
FARTHEST = 300.0  # km; the reach of the relation's data
DEEPEST = 120.0  # km; the same in depth. Below some 240 km it even makes a deeper source shake harder
FORMULA_NAMES = {
    "fm2005": mark("Fujimoto & Midorikawa (2005)"),
    "mfm1999": mark("Midorikawa et al. (1999)"),
    "fm2005_geomean": mark("Fujimoto & Midorikawa (2005), with PGV × 1.15 as the larger component"),
    "mfm1999_geomean": mark("Midorikawa et al. (1999), with PGV × 1.15 as the larger component"),
}
MODEL_NAMES = {
    "mf2013": mark("Morikawa & Fujiwara (2013)"),
    "zhao2006": mark("Zhao et al. (2006)"),
    "bssa2014": mark("Boore et al. (2014)"),
    "parker2020": mark("Parker et al. (2020)"),
}
_LARGER_COMPONENT = 1.15  # of PGV, over the geometric mean of the two horizontals (Beyer & Bommer 2006)
_GEOMEAN = "_geomean"
_TYPE_TERMS = {"crustal": 0.0, "interface": -0.02, "intraslab": 0.12}


def base_pgv(magnitude: float, depth: float, distance: ArrayLike, fault_type: str = "crustal") -> Floats:
    """PGV in cm/s on ground of 600 m/s (Si & Midorikawa 1999). `depth` and `distance` to the fault are in km."""
    m, x = min(magnitude, MAGNITUDE_CAP), np.asarray(distance, float)
    return 10 ** (
        0.58 * m
        + 0.0038 * depth
        + _TYPE_TERMS[fault_type]
        - 1.29
        - np.log10(x + 0.0028 * 10 ** (0.5 * m))
        - 0.002 * x
    )


def range_flags(depth: float, distance: Floats) -> Ints:
    """The flags of a source too deep, or of places too far from it, for either method. Both are in km."""
    return (distance > FARTHEST) * MotionFlag.FAR + (depth > DEEPEST) * MotionFlag.DEEP_SOURCE


def for_geometric_mean(formula: str) -> str:
    """The formula's variant for a PGV that is the geometric mean of two horizontals."""
    return formula.removesuffix(_GEOMEAN) + _GEOMEAN


def component_factor(formula: str) -> float:
    """What PGV is multiplied by first: the formulas themselves take the larger horizontal component."""
    return _LARGER_COMPONENT if formula.endswith(_GEOMEAN) else 1.0


def intensity_from_pgv(pgv: ArrayLike, formula: str = "fm2005") -> Floats:
    """JMA instrumental intensity from PGV in cm/s, by Fujimoto & Midorikawa (2005).

    The two branches do not meet exactly; the weak one holds up to 4, so intensity never falls as PGV rises.
    The `formula` "mfm1999" is that of older maps: I = 2.68 + 1.72 log PGV (Midorikawa et al. 1999).
    """
    if formula not in FORMULA_NAMES:
        raise InputError(
            tr(
                "{flag} must be one of {choices}, not {value!r}.",
                flag="formula",
                choices=", ".join(name for name in FORMULA_NAMES if not name.endswith(_GEOMEAN)),
                value=formula,
            )
        )
    level = np.log10(pgv) + math.log10(component_factor(formula))
    if formula.startswith("mfm1999"):
        return 2.68 + 1.72 * level
    strong = 2.002 + 2.603 * level - 0.213 * level**2
    return np.where(strong >= 4, strong, np.minimum(2.165 + 2.262 * level, 4))
