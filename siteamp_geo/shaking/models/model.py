"""What every model has: a table of coefficients, a horizontal component, and a range."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.resources import DATA
from siteamp_geo.shaking.measures import period_of
from siteamp_geo.shaking.models.rupture import Places, Rupture

LN_GRAVITY = float(np.log(980.665))
Span = tuple[float, float]
Estimate = tuple[Floats, Floats | float]  # ln of the median in cm/s² or cm/s, and the sigma of ln
Equation = Callable[[Rupture, Places, Sequence[str]], Iterator[Estimate]]

# The peak of the horizontal vector over the geometric mean, by period (Shahi & Baker 2014).
_VECTOR = {
    0.1: 1.19,
    0.2: 1.21,
    0.3: 1.22,
    0.5: 1.23,
    1: 1.24,
    2: 1.24,
    3: 1.25,
    5: 1.26,
    7.5: 1.28,
    10: 1.29,
}


@cache
def _table(model: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"gmm_{model}.csv", comment="#", dtype={"measure": str}).set_index("measure")


@cache
def coefficients(model: str, measure: str) -> SimpleNamespace:
    """A row of a model's table. Between two periods, each coefficient is linear in the log of the period."""
    table = _table(model)
    if (period := period_of(measure)) is None:
        return SimpleNamespace(**{str(name): float(value) for name, value in table.loc[measure].items()})
    rows = table.drop(index=["pga", "pgv"], errors="ignore")
    known = np.log(rows.index.to_numpy(float))
    return SimpleNamespace(**{name: float(np.interp(np.log(period), known, rows[name])) for name in rows})


def ramp(values: Floats, low: float, high: float) -> Floats:
    """0 up to `low`, 1 from `high`, and linear between them."""
    return np.clip((values - low) / (high - low), 0, 1)


@dataclass(frozen=True, kw_only=True)
class Range:
    """What a model's data cover: Mw, the hypocentre's depth and the distance in km, and AVS30 in m/s."""

    magnitude: Span
    depth: Span
    distance: Span
    avs30: Span


@dataclass(frozen=True, kw_only=True)
class Model:
    """`equation` gives each measure of the model's own `component`: "geometric_mean", "rotd50" or "vector".

    `ranges` are by fault type. `distance` names the one of `Places` that it takes, and `needs` what else it takes
    beside the magnitude and AVS30. Its table ends at the period `longest`, in s.
    """

    name: str
    equation: Equation
    component: str
    distance: str
    needs: frozenset[str]
    ranges: Mapping[str, Range]
    longest: float = 10.0

    def over_geometric_mean(self, measure: str) -> float:
        """RotD50 is within a few per cent of the geometric mean. PGV goes as the spectrum at 1 s."""
        if self.component != "vector":
            return 1.0
        period = period_of(measure) or {"pga": 0.01, "pgv": 1.0}[measure]
        return float(np.interp(np.log(period), np.log(list(_VECTOR)), list(_VECTOR.values())))

    def outside(self, rupture: Rupture, places: Places) -> dict[str, Bools]:
        """For each quantity of its `Range`, the places at which that is outside it."""
        values = {
            "magnitude": np.full(len(places.lon), round(rupture.magnitude, 1)),
            "depth": np.full(len(places.lon), rupture.depth),
            "distance": getattr(places, self.distance),
            "avs30": places.avs30,
        }
        spans = vars(self.ranges[rupture.fault_type])
        return {name: (values[name] < low) | (values[name] > high) for name, (low, high) in spans.items()}
