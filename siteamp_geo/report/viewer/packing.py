"""Cells and outlines, made small enough to travel inside the page. viewer.html unpacks them."""

import base64
import json
import zlib

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Ints
from siteamp_geo.spatial.cells import Cells

_TILE = 256
STEPS_PER_DEGREE = 100_000  # outlines are kept to about a metre


def _deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def packed_json(value: object) -> str:
    return _deflated(json.dumps(value, separators=(",", ":"), allow_nan=False).encode())


def _packed_grid(grid: Ints) -> str:
    """Each row less the row above, modulo the type's range: all the lowest bytes first, then the next."""
    steps = np.diff(grid, axis=0, prepend=np.zeros_like(grid[:1])).astype(grid.dtype.newbyteorder("<"))
    return _deflated(steps.reshape(-1, 1).view(np.uint8).T.tobytes())


def tiles(cells: Cells, indices: list[Ints]) -> list[dict[str, object]]:
    """The occupied tiles, each with a grid of where its cells are, and a grid for each of `indices`."""
    found: list[dict[str, object]] = []
    for frame, members in cells.tiles(_TILE):
        own = cells[members]
        (line, sample), (top, left) = frame.pixels_of(own), cells.frame.pixels_of(own[:1])
        grids = []
        for values in (np.ones(len(own), np.uint8), *(index[members] for index in indices)):
            grid = np.zeros((frame.height, frame.width), values.dtype)
            grid[line, sample] = values
            grids.append(_packed_grid(grid))
        found.append(
            {
                "line": int(top[0] - line[0]),
                "sample": int(left[0] - sample[0]),
                "height": int(frame.height),
                "width": int(frame.width),
                "occupied": grids[0],
                "grids": grids[1:],
            }
        )
    return found


def polygons(geometry: BaseGeometry) -> list[shapely.Polygon]:
    """The polygons in `geometry`, without the lines and points that clipping leaves beside them."""
    if isinstance(geometry, shapely.Polygon):
        return [] if geometry.is_empty else [geometry]
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in polygons(part)]


def rings(parts: list[shapely.Polygon]) -> list[list[int]]:
    """Each ring as steps east and north from the vertex before. Holes run the other way round."""
    found = []
    for ring in shapely.get_rings(shapely.orient_polygons(np.array(parts, object))):
        line = shapely.linestrings(shapely.get_coordinates(ring) * STEPS_PER_DEGREE)
        vertices = np.rint(shapely.get_coordinates(line.simplify(1, preserve_topology=False))).astype(int)
        found.append(np.diff(vertices, axis=0, prepend=0).ravel().tolist())
    return found


def district(name: str, parts: list[shapely.Polygon]) -> dict[str, object]:
    """Its outline, and a place for its name inside its largest part."""
    largest = max(parts, key=lambda part: part.area)
    centre = largest.centroid
    place = centre if shapely.contains_xy(largest, centre.x, centre.y) else largest.point_on_surface()
    return {
        "name": str(name),
        "rings": rings(parts),
        "at": [round(place.x, 6), round(place.y, 6)],
        "size": float(f"{largest.area**0.5:.3g}"),
    }
