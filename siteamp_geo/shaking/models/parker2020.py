"""Parker et al. (2020), for subduction earthquakes: with Japan's terms, and no basin term."""

from collections.abc import Iterator, Sequence
from types import SimpleNamespace

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.shaking.measures import period_of
from siteamp_geo.shaking.models.model import LN_GRAVITY, Estimate, Model, Range, coefficients, ramp
from siteamp_geo.shaking.models.rupture import Places, Rupture

# The magnitude above which motion grows more slowly.
_BREAKS = {
    "interface": {"pacific": 8.5, "philippine": 7.7},
    "intraslab": {"pacific": 7.65, "philippine": 7.55},
}
_LINEAR_FROM = 3.0  # s


def _saturation(rupture: Rupture) -> float:
    """The length in km that keeps the motion finite near the fault."""
    if rupture.fault_type == "interface":
        return 10 ** (0.252 * rupture.magnitude - 0.82)
    share = (rupture.magnitude - 4) / (_BREAKS["intraslab"][rupture.plate] - 4)
    return 3.12 * (35 / 3.12) ** min(share, 1)


def _on_rock(k: SimpleNamespace, rupture: Rupture, r: Floats, ln_r: Floats) -> Floats:
    """ln of the motion at 760 m/s, in g or cm/s."""
    slab = rupture.fault_type == "intraslab"
    c1, a0, c4, c5, c6 = (getattr(k, name + "_slab" * slab) for name in ("c1", "a0", "c4", "c5", "c6"))
    above = rupture.magnitude - _BREAKS[rupture.fault_type][rupture.plate]
    source = c6 * above if above > 0 else c4 * above + c5 * above**2
    if slab:
        source += k.c0_slab + k.d + k.m * (min(max(rupture.depth, 20), k.db) - k.db)
    else:
        source += getattr(k, f"c0_{rupture.plate}")
    spreading = 0.1 * rupture.magnitude
    return source - spreading * np.log(np.hypot(1, _saturation(rupture))) + (c1 + spreading) * ln_r + a0 * r


def _equation(rupture: Rupture, places: Places, measures: Sequence[str]) -> Iterator[Estimate]:
    r = np.sqrt(places.rrup**2 + _saturation(rupture) ** 2)
    ln_r, ln_v = np.log(r), places.ln_avs30
    strength = np.log1p(np.exp(_on_rock(coefficients("parker2020", "pga"), rupture, r, ln_r)) / 0.05)
    stiffness, below_270 = np.minimum(places.avs30, 760) - 200, np.minimum(ln_v - np.log(270), 0)
    far = ramp(np.log(np.maximum(places.rrup, 1)), np.log(200), np.log(500))
    soft_and_near = (1 - ramp(ln_v, np.log(200), np.log(500))) * (1 - far)
    for measure in measures:
        k = coefficients("parker2020", measure)
        site = k.s1 * below_270 + k.s2 * (np.clip(ln_v, np.log(270), np.log(k.v2)) - np.log(760))
        if (period_of(measure) or 0) < _LINEAR_FROM:
            site += k.f4 * (np.exp(k.f5 * stiffness) - np.exp(k.f5 * 560)) * strength
        within = k.phi1_squared + (k.phi2_squared - k.phi1_squared) * far + k.phiv_squared * soft_and_near
        yield (
            _on_rock(k, rupture, r, ln_r) + site + LN_GRAVITY * (measure != "pgv"),
            np.sqrt(within + k.tau**2),
        )


MODEL = Model(
    name="parker2020",
    equation=_equation,
    component="rotd50",
    distance="rrup",
    needs=frozenset({"plate"}),
    ranges={
        "interface": Range(magnitude=(4.5, 9.5), depth=(0, 40), distance=(20, 1000), avs30=(150, 2000)),
        "intraslab": Range(magnitude=(4.5, 8.5), depth=(20, 200), distance=(35, 1000), avs30=(150, 2000)),
    },
)
