"""JMA's classes of seismic intensity: their limits, the rounding that comes before them, and their colours."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.language import mark, tr


class IntensityClass(NamedTuple):
    """`name` is JMA's own code, as in its XML bulletins. The class holds from `limit`, that value included."""

    name: str
    limit: float
    colour: str


CLASSES = (
    IntensityClass("0", -np.inf, "#ffffff"),  # JMA gives 0 no colour
    IntensityClass("1", 0.5, "#f2f2ff"),
    IntensityClass("2", 1.5, "#00aaff"),
    IntensityClass("3", 2.5, "#0041ff"),
    IntensityClass("4", 3.5, "#fae696"),
    IntensityClass("5-", 4.5, "#ffe600"),
    IntensityClass("5+", 5.0, "#ff9900"),
    IntensityClass("6-", 5.5, "#ff2800"),
    IntensityClass("6+", 6.0, "#a50021"),
    IntensityClass("7", 6.5, "#b40068"),
)
_HALVES = {"5-": mark("5−"), "5+": mark("5+"), "6-": mark("6−"), "6+": mark("6+")}
LABELS = tuple(_HALVES.get(own.name, own.name) for own in CLASSES)
# The highest unrounded intensity of each class but the last. JMA rounds to two decimals and then drops the
# second, so a class begins 0.005 below its limit; a further 1e-6 covers what a 32-bit raster does to 4.495.
EDGES = tuple(round(above.limit - 0.005 - 1e-6, 6) for above in CLASSES[1:])


def class_index(intensity: ArrayLike) -> Ints:
    """The place in `CLASSES` of each instrumental intensity; -1 for NaN."""
    values = np.asarray(intensity, float)
    return np.where(np.isnan(values), -1, np.searchsorted(EDGES, values))


def reported(intensity: ArrayLike) -> Floats:
    """Instrumental intensity as JMA gives it: rounded to two decimals, and the second dropped."""
    values, index = np.asarray(intensity, float), class_index(intensity)
    limits = 10 * np.array([*(own.limit for own in CLASSES), np.inf])
    # On a class's very edge the sum may round either way. The class decides.
    tenths = np.floor(10 * (values + CLASSES[1].limit - EDGES[0]))
    return np.clip(tenths, limits[index], limits[index + 1] - 1) / 10


def class_label(intensity: float) -> str:
    """The class of an intensity, as it is written in the language in force."""
    return tr(LABELS[int(class_index(intensity))])


def with_class(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with the `intensity_class` of its `intensity`, if it has that column."""
    if "intensity" not in table:
        return table
    names = np.array([*(own.name for own in CLASSES), ""])
    return table.assign(intensity_class=names[class_index(table["intensity"])])
