"""Morikawa & Fujiwara (2013), the model of Japan's national hazard maps.

    log Y = a (M − 16)² + b X + c − log(X + d 10^(M/2)) + pd log(D1400 / 300) + ps log(AVS30 / 350) + γ Xvf (H − 30)

M is Mw, held at 8.2. The last term is that of anomalous intensity: Xvf is the distance to the volcanic front.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.shaking.models.model import Estimate, Model, Range, coefficients
from siteamp_geo.shaking.models.rupture import Places, Rupture
from siteamp_geo.shaking.source import FAULT_TYPES

_LN10 = float(np.log(10))
_COLUMNS = {"crustal": ("b1", "c1"), "interface": ("b2", "c2"), "intraslab": ("b3", "c3")}


def _anomaly(rupture: Rupture, places: Places) -> Floats | float:
    """Xvf (H − 30). In the south-west it starts at a depth of 60 km, and grows only to 75 km from the front."""
    south_west = rupture.plate == "philippine"
    if rupture.fault_type == "crustal" or rupture.depth < (60 if south_west else 30):
        return 0.0
    return np.minimum(places.front_distance(rupture.plate), 75 if south_west else np.inf) * (
        rupture.depth - 30
    )


def _equation(rupture: Rupture, places: Places, measures: Sequence[str]) -> Iterator[Estimate]:
    magnitude, anomaly = min(rupture.magnitude, 8.2), _anomaly(rupture, places)
    ln_depth = np.log(np.maximum(places.d1400(), 1))
    weak = rupture.fault_type == "intraslab" and rupture.plate == "philippine" and rupture.depth < 80
    for measure in measures:
        k = coefficients("mf2013", measure)
        b, c = (getattr(k, name) for name in _COLUMNS[rupture.fault_type])
        source = (
            k.a * (magnitude - 16) ** 2 + c + k.ph * weak + getattr(k, f"gamma_{rupture.plate}") * anomaly
        )
        path = _LN10 * b * places.rrup - np.log(places.rrup + k.d * 10 ** (magnitude / 2))
        deep = k.pd * (np.maximum(ln_depth, np.log(k.d_min)) - np.log(300))
        shallow = k.ps * (np.minimum(places.ln_avs30, np.log(k.vs_max)) - np.log(350))
        yield _LN10 * source + path + deep + shallow, _LN10 * k.sigma


MODEL = Model(
    name="mf2013",
    equation=_equation,
    component="vector",
    distance="rrup",
    needs=frozenset({"deep", "plate"}),
    ranges=dict.fromkeys(
        FAULT_TYPES, Range(magnitude=(5.5, 9.1), depth=(0, 120), distance=(0, 200), avs30=(100, 2000))
    ),
)
