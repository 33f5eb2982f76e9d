"""Polygons laid over the mesh."""

import numpy as np
import shapely

from siteamp_geo.arrays import Floats, Ints, Labels
from siteamp_geo.spatial.cells import Cells, Frame

_TILE = 32


def _clip(polygons: Labels, frame: Frame) -> tuple[Labels, Ints]:
    clipped = shapely.intersection(polygons, shapely.box(*frame.bounds))
    kept = np.flatnonzero(shapely.area(clipped) > 0)
    return clipped[kept], kept


def overlap_areas(polygons: Labels, frame: Frame) -> tuple[Ints, Ints, Floats]:
    """Every overlap of a valid polygon with a cell: the cell's key, the polygon's index, the cell's share."""
    found = [(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0))]
    pending = [(frame, polygons, np.arange(len(polygons)))]
    while pending:  # halving the frame keeps each clip small, however detailed the polygons are
        part, shapes, index = pending.pop()
        shapes, kept = _clip(shapes, part)
        if not len(kept):
            continue
        whole = shapely.area(shapes) > (1 - 1e-12) * shapely.area(shapely.box(*part.bounds))
        if whole.any():
            keys = part.cells_at(*np.indices((part.height, part.width)).reshape(2, -1)).keys
            found += [(keys, np.full(len(keys), own), np.ones(len(keys))) for own in index[kept[whole]]]
            if whole.all():
                continue
            shapes, kept = shapes[~whole], kept[~whole]
        if (side := max(part.height, part.width)) > _TILE:
            pending += [(tile, shapes, index[kept]) for tile in part.tiles(-(-side // 2))]
            continue
        cells = part.cells_at(*np.indices((part.height, part.width)).reshape(2, -1))
        boxes = shapely.box(*cells.corners())
        shape, box = shapely.STRtree(boxes).query(shapes, predicate="intersects")
        shapely.prepare(shapes)
        share = np.ones(len(box))
        cut = ~shapely.contains(shapes[shape], boxes[box])
        share[cut] = shapely.area(shapely.intersection(shapes[shape[cut]], boxes[box[cut]])) / np.prod(
            part.pixel
        )
        real = share > 1e-6  # a shared edge leaves a sliver of rounding
        found.append((cells.keys[box[real]], index[kept][shape[real]], share[real]))
    keys, indices, shares = (np.concatenate(column) for column in zip(*found, strict=True))
    return keys, indices, shares


def covered_cells(polygons: Labels, frame: Frame) -> tuple[Cells, Floats]:
    """The cells that valid polygons reach into, and the share of each that they cover."""
    keys, _, shares = overlap_areas(polygons, frame)
    keys, index = np.unique(keys, return_inverse=True)
    return Cells.from_keys(keys, frame.split), np.minimum(np.bincount(index, shares), 1)


def polygon_at(cells: Cells, polygons: Labels, reach: float = 0.02) -> Ints:
    """Index of the polygon at each cell's centre, else the nearest within `reach` degrees, else -1."""
    result = np.full(len(cells), -1)
    parts, owner = shapely.get_parts(polygons, return_index=True)
    tree = shapely.STRtree(parts)
    shapely.prepare(parts)
    for tile, members in cells.tiles(128):
        lon, lat = cells[members].centres()
        for candidate in tree.query(shapely.box(*tile.bounds)):
            result[members[shapely.intersects_xy(parts[candidate], lon, lat)]] = owner[candidate]
    offshore = np.flatnonzero(result < 0)
    point, part = tree.query_nearest(
        shapely.points(*cells[offshore].centres()), max_distance=reach, all_matches=False
    )
    result[offshore[point]] = owner[part]
    return result
