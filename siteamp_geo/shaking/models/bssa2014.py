"""Boore, Stewart, Seyhan & Atkinson (2014), for crustal earthquakes: with Japan's attenuation, and no basin term."""

from collections.abc import Iterator, Sequence
from types import SimpleNamespace

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.shaking.models.model import LN_GRAVITY, Estimate, Model, Range, coefficients, ramp
from siteamp_geo.shaking.models.rupture import Places, Rupture


def _on_rock(k: SimpleNamespace, rupture: Rupture, rjb_squared: Floats) -> Floats:
    """ln of the motion at 760 m/s, in g or cm/s."""
    above = rupture.magnitude - k.mh
    style = {"strike-slip": k.e1, "normal": k.e2, "reverse": k.e3}[rupture.mechanism]
    source = style + (k.e6 * above if above > 0 else k.e4 * above + k.e5 * above**2)
    r = np.sqrt(rjb_squared + k.h**2)
    return source + (k.c1 + k.c2 * (rupture.magnitude - 4.5)) * np.log(r) + (k.c3 + k.dc3) * (r - 1)


def _equation(rupture: Rupture, places: Places, measures: Sequence[str]) -> Iterator[Estimate]:
    squared, ln_rjb = places.rjb**2, np.log(np.maximum(places.rjb, 1))
    strength = np.log1p(np.exp(_on_rock(coefficients("bssa2014", "pga"), rupture, squared)) / 0.1)
    stiffness, soft = np.minimum(places.avs30, 760) - 360, 1 - ramp(places.ln_avs30, np.log(225), np.log(300))
    large = min(max(rupture.magnitude - 4.5, 0), 1)
    for measure in measures:
        k = coefficients("bssa2014", measure)
        linear = k.c * (np.minimum(places.ln_avs30, np.log(k.vc)) - np.log(760))
        nonlinear = k.f4 * (np.exp(k.f5 * stiffness) - np.exp(k.f5 * 400)) * strength
        far = ramp(ln_rjb, np.log(k.r1), np.log(k.r2))
        phi = k.phi1 + (k.phi2 - k.phi1) * large + k.dphi_r * far - k.dphi_v * soft
        tau = k.tau1 + (k.tau2 - k.tau1) * large
        median = _on_rock(k, rupture, squared) + linear + nonlinear + LN_GRAVITY * (measure != "pgv")
        yield median, np.sqrt(phi**2 + tau**2)


MODEL = Model(
    name="bssa2014",
    equation=_equation,
    component="rotd50",
    distance="rjb",
    needs=frozenset({"mechanism"}),
    ranges={"crustal": Range(magnitude=(3.0, 8.5), depth=(0, 30), distance=(0, 400), avs30=(150, 1500))},
)
