"""A town on the basin: its districts and its people."""

import numpy as np
import pandas as pd
import shapely

from siteamp_geo.synthetic.basin import PLANE, Basin

NAME = "合成市"  # Synthetic City
_CENTRES = {
    "港": (1, 6),
    "西浜": (-7, 9),
    "東浜": (8, 10),
    "中央": (0, 13),
    "西台": (-7, 17),
    "東台": (6, 18),
    "北": (-1, 22),
}
_SEA, _LOWLAND = 0, 10  # J-SHIS codes; lowland has those from 10 up


def districts(basin: Basin) -> pd.DataFrame:
    """Polygons that part the land within 12 km of the town's middle."""
    land = shapely.coverage_union_all(shapely.box(*basin.cells[basin.codes != _SEA].corners()))
    turn = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    radius = 11 + 0.9 * np.sin(3 * turn) + 0.4 * np.cos(7 * turn)
    rim = PLANE.unproject(np.column_stack([radius * np.cos(turn), 13.5 + radius * np.sin(turn)]))
    town = land & shapely.Polygon(np.column_stack(rim))
    centres = shapely.multipoints(np.column_stack(PLANE.unproject(np.array(list(_CENTRES.values()), float))))
    parts = shapely.get_parts(shapely.voronoi_polygons(centres, extend_to=town, ordered=True))
    shapes = [shapely.MultiPolygon(list(shapely.get_parts(part & town))) for part in parts]
    return pd.DataFrame({"name": list(_CENTRES), "city": NAME, "geometry": shapes})


def population(basin: Basin) -> pd.DataFrame:
    """Most people live on the lowland, towards the coast."""
    land = basin.codes != _SEA
    _, y = PLANE.project(*basin.cells[land].centres()).T
    expected = np.where(basin.codes[land] >= _LOWLAND, 160, 50) * np.exp(-y / 14)
    return pd.DataFrame(
        {"mesh": basin.cells[land].codes, "population": np.random.default_rng(11).poisson(expected)}
    )
