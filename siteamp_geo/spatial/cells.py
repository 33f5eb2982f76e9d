"""A sparse set of mesh cells. Japan is mostly sea, so nothing here builds the full grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.spatial import meshcode

Bounds = tuple[float, float, float, float]


def _column_bits(split: int) -> int:
    return 17 if split > meshcode.QUARTER else 15


@dataclass(frozen=True)
class Frame:
    """A rectangle of cells, as a north-up raster sees it. `top` is one past its northmost row."""

    top: int
    left: int
    height: int
    width: int
    split: int

    @classmethod
    def covering(cls, bounds: Bounds, split: int) -> "Frame":
        """The smallest frame that covers west, south, east, north."""
        per_row, per_column = meshcode.ROWS_PER_DEGREE * split, meshcode.COLUMNS_PER_DEGREE * split
        west, south = max(bounds[0], meshcode.WEST), max(bounds[1], 6.675)
        east, north = min(bounds[2], 179.9875), min(bounds[3], 66.65)
        left, bottom = int((west - meshcode.WEST) * per_column + 1e-4), int(south * per_row + 1e-4)
        right = int(np.ceil((east - meshcode.WEST) * per_column - 1e-4))
        top = int(np.ceil(north * per_row - 1e-4))
        return cls(top, left, max(top - bottom, 0), max(right - left, 0), split)

    @property
    def bounds(self) -> Bounds:
        rows, columns = (
            np.array([self.top - self.height, self.top]),
            np.array([self.left, self.left + self.width]),
        )
        lon, lat = meshcode.position(rows, columns, self.split)
        return float(lon[0]), float(lat[0]), float(lon[1]), float(lat[1])

    @property
    def pixel(self) -> tuple[float, float]:
        """Width and height of a cell in degrees."""
        return 1 / (meshcode.COLUMNS_PER_DEGREE * self.split), 1 / (meshcode.ROWS_PER_DEGREE * self.split)

    def part(self, line: int, sample: int, size: int) -> "Frame":
        """The square of `size` cells whose north-west pixel is (line, sample), cut to this frame."""
        height, width = min(size, self.height - line), min(size, self.width - sample)
        return Frame(self.top - line, self.left + sample, height, width, self.split)

    def tiles(self, size: int) -> list["Frame"]:
        return [
            self.part(i, j, size) for i in range(0, self.height, size) for j in range(0, self.width, size)
        ]

    def cells_at(self, line: Ints, sample: Ints) -> "Cells":
        return Cells(
            (self.top - 1 - line).astype(np.int32), (self.left + sample).astype(np.int32), self.split
        )

    def pixels_of(self, cells: "Cells") -> tuple[Ints, Ints]:
        return self.top - 1 - cells.row, cells.column - self.left


@dataclass(frozen=True)
class Cells:
    """Cells of one size, by row and column (see `meshcode`)."""

    row: Ints
    column: Ints
    split: int

    @classmethod
    def from_codes(cls, codes: Ints) -> "Cells":
        """Cells of valid codes of one length."""
        split = meshcode.split_of(codes[0]) or 1
        row, column, _ = meshcode.decode(codes, split)
        return cls(row, column, split)

    @classmethod
    def from_keys(cls, keys: Ints, split: int) -> "Cells":
        bits = _column_bits(split)
        return cls((keys >> bits).astype(np.int32), (keys & (2**bits - 1)).astype(np.int32), split)

    @classmethod
    def holding(cls, lon: Floats, lat: Floats, split: int) -> "Cells":
        """The cell of each point; row and column 0, which no mesh has, for a point outside the system."""
        inside = meshcode.covered(lon, lat)
        return cls(
            *meshcode.locate(np.where(inside, lon, meshcode.WEST), np.where(inside, lat, 0), split), split
        )

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, index: Ints | Bools | slice) -> "Cells":
        return Cells(self.row[index], self.column[index], self.split)

    @property
    def name(self) -> str:
        return meshcode.CELL_NAMES[self.split]

    @property
    def codes(self) -> Ints:
        return meshcode.encode(self.row, self.column, self.split)

    @property
    def keys(self) -> Ints:
        """One integer for each cell, cheaper than its code."""
        kind = "int64" if self.split > meshcode.QUARTER else "int32"
        return (self.row.astype(kind) << _column_bits(self.split)) | self.column

    def centres(self) -> tuple[Floats, Floats]:
        return meshcode.position(self.row + 0.5, self.column + 0.5, self.split)

    def corners(self) -> tuple[Floats, Floats, Floats, Floats]:
        """West, south, east and north edges."""
        west, south = meshcode.position(self.row, self.column, self.split)
        east, north = meshcode.position(self.row + 1, self.column + 1, self.split)
        return west, south, east, north

    @cached_property
    def frame(self) -> Frame:
        top, left = int(self.row.max()) + 1, int(self.column.min())
        return Frame(top, left, top - int(self.row.min()), int(self.column.max()) + 1 - left, self.split)

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.keys, kind="stable").astype(np.int32)
        return self.keys[order], order

    def find(self, others: "Cells") -> Ints:
        """Index here of each of `others`, which are of the same size; -1 where it is absent."""
        keys, order = self._sorted
        wanted = others.keys
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, order[place], -1)

    def index_at(self, lon: Floats, lat: Floats) -> Ints:
        """Index of the cell that holds each point; -1 where there is none."""
        return self.find(Cells.holding(lon, lat, self.split))

    def within(self, bounds: Bounds) -> Bools:
        """Whether each cell overlaps west, south, east, north."""
        frame = Frame.covering(bounds, self.split)
        line, sample = frame.pixels_of(self)
        return (line >= 0) & (line < frame.height) & (sample >= 0) & (sample < frame.width)

    def coarsened(self, split: int) -> "Cells":
        """The larger cell that holds each cell's centre. Only 50 m cells can straddle larger ones, of 125 m."""
        row, column = ((2 * own + 1) * split // (2 * self.split) for own in (self.row, self.column))
        return Cells(row, column, split)

    def refined(self, split: int) -> tuple["Cells", Ints]:
        """All smaller cells inside these, and the index of each one's parent."""
        if split % self.split:
            quarters = Cells.from_keys(np.unique(self.coarsened(meshcode.QUARTER).keys), meshcode.QUARTER)
            smaller = quarters.refined(split)[0]
            parent = self.find(smaller.coarsened(self.split))
            return smaller[parent >= 0], parent[parent >= 0]
        factor = split // self.split
        up, right = np.divmod(np.arange(factor**2, dtype=np.int32), factor)
        row, column = (
            (self.row[:, None] * factor + up).ravel(),
            (self.column[:, None] * factor + right).ravel(),
        )
        return Cells(row, column, split), np.repeat(np.arange(len(self)), factor**2)

    def tiles(self, size: int) -> Iterator[tuple[Frame, Ints]]:
        """The occupied square tiles of the frame, each with the indices of its cells."""
        line, sample = self.frame.pixels_of(self)
        across = -(-self.frame.width // size)
        tile = line // size * across + sample // size
        order = np.argsort(tile.astype(np.min_scalar_type(tile.max())), kind="stable").astype(np.int32)
        counts = np.bincount(tile)
        for number, end in zip(np.flatnonzero(counts), np.cumsum(counts[counts > 0]), strict=True):
            down, right = divmod(int(number), across)
            yield self.frame.part(down * size, right * size, size), order[end - counts[number] : end]


def padded(bounds: Bounds, count: float) -> Bounds:
    """`bounds` with a margin of `count` cells of 1 km."""
    across, along = count / meshcode.COLUMNS_PER_DEGREE, count / meshcode.ROWS_PER_DEGREE
    return bounds[0] - across, bounds[1] - along, min(bounds[2] + across, 180), min(bounds[3] + along, 90)


def grown(bounds: Bounds, lon: Floats, lat: Floats) -> Bounds:
    """`bounds`, grown to hold the points and the cells next to theirs. Points off the mesh system do not count."""
    if not (known := meshcode.covered(lon, lat)).any():
        return bounds
    own = padded((lon[known].min(), lat[known].min(), lon[known].max(), lat[known].max()), 2)
    return min(own[0], bounds[0]), min(own[1], bounds[1]), max(own[2], bounds[2]), max(own[3], bounds[3])


def take(values: Floats, index: Ints) -> Floats:
    """`values[index]`, with NaN where the index is -1."""
    return np.where(index >= 0, values[index], np.nan)


def regrid_mean(source: Cells, values: Floats, target: Cells) -> Floats:
    """Carry values to other cells: the mean of smaller cells, or the value of the larger one."""
    if source.split <= target.split:
        return take(values, source.find(target.coarsened(source.split)))
    index = target.find(source.coarsened(target.split))
    known = (index >= 0) & np.isfinite(values)
    count = np.bincount(index[known], minlength=len(target))
    total = np.bincount(index[known], values[known], minlength=len(target))
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def dominant(keys: Ints, codes: Ints, areas: Floats, family: Ints) -> tuple[Ints, Ints]:
    """For each cell key, the code that covers most of it.

    Codes of one `family[code]` mean the same class, so their areas count together; the winning family's
    largest code is returned. A tie goes to the lower code.
    """
    count = len(family)
    pairs, inverse = np.unique(keys.astype(np.int64) * count + codes, return_inverse=True)
    area = np.bincount(inverse, areas)
    key, code = np.divmod(pairs, count)
    _, shared = np.unique(key * count + family[code], return_inverse=True)
    order = np.lexsort((-area, -np.bincount(shared, area)[shared], key))
    first = order[np.diff(key[order], prepend=-1) != 0]
    return key[first], code[first]
