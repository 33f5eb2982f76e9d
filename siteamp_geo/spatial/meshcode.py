"""JIS X 0410 mesh codes of 1 km (8 digits), 500 m (9), 250 m (10) and 125 m (11), and our own of 50 m (12).

A cell is a (row, column) pair counted north from the equator and east from 100° E. `split` is the number
of cells along one side of a 1 km cell: 1, 2, 4, 8 or 20. The digits that come from the row and those that come
from the column simply add, so both directions are table look-ups in integers.

A cell of 50 m (1.5″ × 2.25″) has no standard code. Ours is the 250 m code, then the row and the column within
that cell, from 0 to 4, from the south-west.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.language import tr

SPLITS = {"1km": 1, "500m": 2, "250m": 4, "125m": 8, "50m": 20}
QUARTER = 4  # the split of 250 m, in which all finer cells nest
CELL_NAMES = {split: name for name, split in SPLITS.items()}
DIGITS = {1: 8, 2: 9, 4: 10, 8: 11, 20: 12}
ROWS_PER_DEGREE, COLUMNS_PER_DEGREE, WEST = 120, 80, 100.0
_ROWS, _COLUMNS = 8000, 6400  # 1 km cells up to 66.67° N and 180° E
_FIRST_ROW = 800  # codes south of 6.67° N would begin with a zero
# A decimal such as 35.7 lies on a cell's edge, but its nearest double may fall just short of it.
_EDGE = 1e-8


@cache
def _digits(split: int) -> tuple[Ints, Ints]:
    """The part of the code that each row, and each column, contributes."""
    parts = []
    for count, places, quadrant in ((_ROWS, (10**6, 1000, 10), 2), (_COLUMNS, (10**4, 100, 1), 1)):
        km, inner = np.divmod(np.arange(count * split, dtype=np.int64), split)
        code = km // 80 * places[0] + km % 80 // 10 * places[1] + km % 10 * places[2]
        for half in {1: (), 2: (1,), 4: (2, 1)}[split]:
            code = code * 10 + (inner // half % 2) * quadrant + (quadrant == 1)
        parts.append(code)
    return parts[0], parts[1]


@cache
def _inner_cells(split: int) -> tuple[Ints, Ints]:
    """Row and column within a first-order mesh for each tail of a code; -1 where there is none."""
    by_row, by_column = _digits(split)
    side = 80 * split
    rows = np.full(10 ** (DIGITS[split] - 4), -1, np.int16)
    columns = rows.copy()
    tails = by_row[:side, None] + by_column[None, :side]
    rows[tails], columns[tails] = np.indices((side, side))
    return rows, columns


def covered(lon: Floats, lat: Floats) -> Bools:
    """Whether the mesh has a cell at each point."""
    return (lon >= WEST) & (lon < 179.999) & (lat >= _FIRST_ROW / ROWS_PER_DEGREE) & (lat < 66.666)


def locate(lon: Floats, lat: Floats, split: int) -> tuple[Ints, Ints]:
    """Row and column of the cell that holds each point. A cell holds its south and west edges."""
    row = lat * (ROWS_PER_DEGREE * split) + _EDGE
    column = lon * (COLUMNS_PER_DEGREE * split) + (_EDGE - WEST * COLUMNS_PER_DEGREE * split)
    return row.astype(np.int32), column.astype(np.int32)


def position(row: Floats, column: Floats, split: int) -> tuple[Floats, Floats]:
    """Longitude and latitude of the south-west corner; add 0.5 to both arguments for the centre."""
    return WEST + column / (COLUMNS_PER_DEGREE * split), row / (ROWS_PER_DEGREE * split)


def encode(row: Ints, column: Ints, split: int) -> Ints:
    if split > QUARTER:
        (row, up), (column, right) = np.divmod(row, split // QUARTER), np.divmod(column, split // QUARTER)
        parent = encode(row, column, QUARTER)
        return 10 * parent + 2 * up + right + 1 if split == 8 else 100 * parent + 10 * up + right
    by_row, by_column = _digits(split)
    return by_row.take(row) + by_column.take(column)


def decode(codes: Ints, split: int) -> tuple[Ints, Ints, Bools]:
    """Row, column and validity of each code. Invalid codes give meaningless cells."""
    if split > QUARTER:
        side = split // QUARTER
        parent, tail = np.divmod(codes, 10 if split == 8 else 100)
        up, right = np.divmod(tail.astype(np.int32) - (split == 8), 2 if split == 8 else 10)
        row, column, valid = decode(parent, QUARTER)
        return row * side + up, column * side + right, valid & (up >= 0) & (up < side) & (right < side)
    rows, columns = _inner_cells(split)
    head = codes // len(rows)
    tail = codes - head * len(rows)
    row, column = rows.take(tail), columns.take(tail)
    valid = (head >= 1000) & (head <= 9999) & (row >= 0)
    first = head.astype(np.int32)
    north = first // 100
    east = first - north * 100
    return north * (80 * split) + row, east * (80 * split) + column, valid & (east < 80)


def split_of(code: int) -> int | None:
    """The split that a code's length implies, or None."""
    return next((split for split, digits in DIGITS.items() if len(str(int(code))) == digits), None)


def mesh_code(lon: ArrayLike, lat: ArrayLike, cell: str = "1km") -> Ints:
    """Mesh codes of points given in degrees (JGD2011). `cell` is "1km", "500m", "250m", "125m" or "50m"."""
    x, y = np.asarray(lon, float), np.asarray(lat, float)
    if cell not in SPLITS:
        raise InputError(
            tr("cell must be one of {choices}, not {cell!r}.", choices=", ".join(SPLITS), cell=cell)
        )
    if x.size and not covered(np.array([x.min(), x.max()]), np.array([y.min(), y.max()])).all():
        raise InputError(
            tr("Mesh codes cover 100–180° E and 6.67–66.67° N. Are longitude and latitude swapped?")
        )
    return encode(*locate(x, y, SPLITS[cell]), SPLITS[cell])


def mesh_centre(codes: ArrayLike) -> tuple[Floats, Floats]:
    """Longitude and latitude, in degrees, of the centres of cells that are all of one size."""
    numbers = np.asarray(codes).astype(np.int64, copy=False)
    split = (split_of(int(numbers.flat[0])) if numbers.size else None) or 1
    row, column, valid = decode(numbers, split)
    if not valid.all():
        raise InputError(
            tr(
                "{code} is not a mesh code of {digits} digits.",
                code=numbers[~valid].flat[0],
                digits=DIGITS[split],
            )
        )
    return position(row + 0.5, column + 0.5, split)
