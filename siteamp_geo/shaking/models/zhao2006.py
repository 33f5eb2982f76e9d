"""Zhao et al. (2006), from Japanese records, with five classes of site.

    ln Y = a M + b X − ln(X + c exp(d M)) + e (H − 15) + C_site + terms of the fault type

It has no PGV, which is taken as Sa(0.5 s) / 20 (Bommer & Alarcón 2006).
"""

from collections.abc import Iterator, Sequence
from types import SimpleNamespace

import numpy as np

from siteamp_geo.shaking.models.model import Estimate, Model, Range, coefficients
from siteamp_geo.shaking.models.rupture import Places, Rupture

_CLASS_TOPS = (200, 300, 600, 1100)  # m/s, from soft soil to rock; hard rock is above


def _source(k: SimpleNamespace, rupture: Rupture) -> float:
    m = rupture.magnitude
    own = {
        "crustal": k.fr * (rupture.mechanism == "reverse") + k.qc * (m - 6.3) ** 2 + k.wc,
        "interface": k.si + k.qi * (m - 6.3) ** 2 + k.wi,
        "intraslab": k.ss + k.ps * (m - 6.5) + k.qs * (m - 6.5) ** 2 + k.ws,
    }
    return k.a * m + k.e * (min(max(rupture.depth, 15), 125) - 15) + own[rupture.fault_type]


def _equation(rupture: Rupture, places: Places, measures: Sequence[str]) -> Iterator[Estimate]:
    site_class, x = np.searchsorted(_CLASS_TOPS, places.avs30), places.rrup
    slab = np.log(np.maximum(x, 0.1)) if rupture.fault_type == "intraslab" else 0.0
    for measure in measures:
        k = coefficients("zhao2006", "sa_0.5" if measure == "pgv" else measure)
        level = _source(k, rupture) - np.log(20) * (measure == "pgv")
        site = np.array([k.c4, k.c3, k.c2, k.c1, k.ch]) + level
        path = k.b * x - np.log(x + k.c * np.exp(k.d * rupture.magnitude)) + k.ssl * slab
        yield site[site_class] + path, float(np.hypot(k.sigma, getattr(k, f"tau_{rupture.fault_type}")))


MODEL = Model(
    name="zhao2006",
    equation=_equation,
    component="geometric_mean",
    distance="rrup",
    needs=frozenset({"mechanism"}),
    ranges={
        kind: Range(magnitude=(5.0, 8.3), depth=depth, distance=(0, 300), avs30=(100, 2000))
        for kind, depth in {"crustal": (0, 25), "interface": (0, 50), "intraslab": (15, 162)}.items()
    },
    longest=5.0,
)
