"""Small cells within larger ones. Cells of 50 m do not nest in those of 125 m, so one may lie in up to four."""

from collections.abc import Iterator

import numpy as np

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.spatial.cells import Cells


def _along(index: Ints, fine: int, coarse: int) -> list[tuple[Ints, Floats]]:
    first = index * coarse // fine
    share = np.minimum(((first + 1) * fine - index * coarse) / coarse, 1)
    return [(first, share), (first + 1, 1 - share)]


def holders(cells: Cells, split: int) -> Iterator[tuple[Ints, Cells, Floats]]:
    """The larger cells that `cells` lie in, as indices of `cells`, the larger cell of each, and its share in it."""
    if cells.split % split == 0:
        yield np.arange(len(cells)), cells.coarsened(split), np.ones(len(cells))
        return
    for row, up in _along(cells.row, cells.split, split):
        for column, across in _along(cells.column, cells.split, split):
            index = np.flatnonzero(up * across)
            yield index, Cells(row[index], column[index], split), (up * across)[index]


def parts(cells: Cells, split: int) -> Cells:
    """The distinct smaller cells that lie wholly or partly in `cells`."""
    if split % cells.split == 0:
        return cells if split == cells.split else cells.refined(split)[0]
    side = -(-split // cells.split)
    up, right = np.divmod(np.arange(side**2, dtype=np.int32), side)
    row, column = cells.row[:, None] * split // cells.split, cells.column[:, None] * split // cells.split
    return distinct(Cells((row + up).ravel(), (column + right).ravel(), split).keys, split)


def distinct(keys: Ints, split: int) -> Cells:
    ordered = np.sort(keys)
    return Cells.from_keys(ordered[np.diff(ordered, prepend=-1) != 0], split)


def highest(source: Cells, values: Floats, target: Cells) -> Ints:
    """For each of `target`, the index of the cell of `source` over it that has the highest value; -1 for none."""
    best = np.full(len(target), -1)
    if not len(source):
        return best
    ranked = np.append(np.nan_to_num(values, nan=-1e9), -np.inf)  # the last one answers for -1
    for index, larger, _ in holders(target, source.split):
        found = source.find(larger)
        better = ranked[found] > ranked[best[index]]
        best[index[better]] = found[better]
    return best
