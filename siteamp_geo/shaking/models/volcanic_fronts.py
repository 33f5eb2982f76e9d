"""The distance to a volcanic front, behind which the hot mantle damps the waves of deep earthquakes."""

from functools import cache

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats
from siteamp_geo.resources import DATA

_RADIUS = 6371.0  # km


def _directions(lon: Floats, lat: Floats) -> Floats:
    """Unit vectors (3, n) on a sphere."""
    x, y = np.radians(lon), np.radians(lat)
    return np.array([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])


@cache
def _vertices(plate: str) -> Floats:
    table = pd.read_csv(DATA / "gmm_volcanic_fronts.csv", comment="#")
    return _directions(*table[table["plate"] == plate][["lon", "lat"]].to_numpy().T).T


def front_distance(plate: str, lon: Floats, lat: Floats) -> Floats:
    """In km, positive on the side of the trench. The front runs straight on beyond its ends."""
    vertices, places = _vertices(plate), _directions(lon, lat)
    rights = np.cross(vertices[1:], vertices[:-1])
    rights /= np.linalg.norm(rights, axis=1)[:, None]

    def along(vector: Floats) -> Floats:
        return np.einsum("i,ij", vector, places)

    sine = np.full(len(lon), np.inf)  # of the angle to the nearest point so far
    for index, right in enumerate(rights):
        start, end, across = vertices[index], vertices[index + 1], along(right)
        past_start = along(np.cross(start, right)) >= 0 if index else True
        before_end = along(np.cross(end, right)) <= 0 if index < len(rights) - 1 else True
        sine = np.where(past_start & before_end & (abs(across) < abs(sine)), across, sine)
        if index:
            corner = np.copysign(np.sqrt(abs(1 - along(start) ** 2)), along(right + rights[index - 1]))
            sine = np.where(abs(corner) < abs(sine), corner, sine)
    return _RADIUS * np.arcsin(np.clip(sine, -1, 1))
