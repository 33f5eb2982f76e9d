"""How much of each cell the polygons of each code cover, by sampling. It is far quicker than clipping them."""

import numpy as np
import shapely
from affine import Affine
from rasterio.features import rasterize

from siteamp_geo.arrays import Floats, Ints, Labels
from siteamp_geo.spatial.cells import Cells

_SIDE = 1280  # samples along a tile


def code_shares(cells: Cells, polygons: Labels, codes: Ints) -> tuple[Ints, Ints, Floats]:
    """For each code that occurs in a cell: the cell's index, the code, and its share of the cell.

    Samples are some 10 m apart, and further in cells over 125 m. `codes` count from 0.
    """
    samples, count = int(np.clip(100 // cells.split, 5, 16)), int(codes.max(initial=0)) + 2
    tree, found = (
        shapely.STRtree(polygons),
        [(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0, np.float32))],
    )
    for tile, members in cells.tiles(_SIDE // samples) if len(cells) else ():
        if not len(near := np.sort(tree.query(shapely.box(*tile.bounds)))):
            continue
        west, _, _, north = tile.bounds
        pixels = rasterize(
            zip(polygons[near], codes[near] + 1, strict=True),
            out_shape=(tile.height * samples, tile.width * samples),
            transform=Affine(tile.pixel[0] / samples, 0, west, 0, -tile.pixel[1] / samples, north),
            dtype="uint16",
        )
        line, sample = tile.pixels_of(cells[members])
        own = pixels.reshape(tile.height, samples, tile.width, samples)[line, :, sample, :]
        pairs = np.arange(len(members))[:, None, None] * count + own
        hits = np.bincount(pairs.ravel(), minlength=len(members) * count).reshape(-1, count)[:, 1:]
        index, code = np.nonzero(hits)
        found.append((members[index], code, (hits[index, code] / samples**2).astype(np.float32)))
    index, code, share = (np.concatenate(column) for column in zip(*found, strict=True))
    return index, code, share
