"""The largest intensity that any of several earthquakes gives each cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.language import tr
from siteamp_geo.shaking.hazard import nesting
from siteamp_geo.shaking.hazard.earthquake import Earthquake
from siteamp_geo.shaking.places import CellMotion
from siteamp_geo.spatial.cells import Cells, take


@dataclass(frozen=True)
class Strongest:
    """For each cell: the largest `intensity`, the index of the `earthquake` that gave it, and that motion's `flags`.

    Where any earthquake has no value the largest is unknown, so the intensity is NaN and the earthquake -1. If
    another has a value there, `lacking` is the index of one that has none; elsewhere it is -1.
    """

    cells: Cells
    intensity: Floats
    earthquake: Ints
    flags: Ints
    earthquakes: tuple[Earthquake, ...]
    lacking: Ints

    def including(self, others: Cells) -> "Strongest":
        """With those of the distinct `others` that it lacks, which have no value."""
        new = others[self.cells.find(others) < 0]

        def grown(values: Floats, blank: float) -> Floats:
            return np.append(values, np.full(len(new), blank, values.dtype))

        return replace(
            self,
            cells=Cells.from_keys(np.append(self.cells.keys, new.keys), new.split),
            intensity=grown(self.intensity, np.nan),
            earthquake=grown(self.earthquake, -1),
            flags=grown(self.flags, 0),
            lacking=grown(self.lacking, -1),
        )


def _same(one: Cells, other: Cells) -> bool:
    return one is other or (one.split == other.split and np.array_equal(one.keys, other.keys))


def _finest(all_cells: list[Cells]) -> Cells:
    if all(_same(all_cells[0], other) for other in all_cells[1:]):
        return all_cells[0]
    split = max(cells.split for cells in all_cells)
    united = nesting.parts(all_cells[0], split)
    for cells in all_cells[1:]:
        united = nesting.distinct(np.append(united.keys, nesting.parts(cells, split).keys), split)
    return united


def _on(cells: Cells, motions: list[CellMotion]) -> tuple[Floats, Ints]:
    """The intensity and flags of one earthquake, whose maps may each cover a part."""
    intensity, flags = np.full(len(cells), np.nan, np.float32), np.zeros(len(cells), np.uint16)
    for motion in (motion for motion in motions if len(motion.cells)):
        values, bits = motion.measures["intensity"], motion.flags
        if not _same(motion.cells, cells):
            index = nesting.highest(motion.cells, values, cells)
            values, bits = take(values, index), bits[index]
        higher = np.isfinite(values) & ~(values <= intensity)
        intensity[higher], flags[higher] = values[higher], bits[higher]
    return intensity, flags


def strongest(motions: Sequence[tuple[Earthquake, CellMotion]]) -> Strongest:
    """On the finest of the motions' cells; if all have the same cells, on those, in their order.

    Maps of one and the same earthquake count as its parts. Of equal intensities, the earlier earthquake's counts.
    """
    if not motions:
        raise InputError(tr("{flag} is needed.", flag="MOTION"))
    maps: dict[Earthquake, list[CellMotion]] = {}
    for earthquake, motion in motions:
        maps.setdefault(earthquake, []).append(motion)
    cells = _finest([motion.cells for _, motion in motions])
    largest, flags = np.full(len(cells), -np.inf, np.float32), np.zeros(len(cells), np.uint16)
    which, lacking = np.full((2, len(cells)), -1, np.int16)
    for number, own in enumerate(maps.values()):
        intensity, bits = _on(cells, own)
        higher = intensity > largest
        largest[higher], flags[higher], which[higher] = intensity[higher], bits[higher], number
        lacking[np.isnan(intensity)] = number
    unknown = lacking >= 0
    lacking[which < 0] = -1
    largest[unknown], flags[unknown], which[unknown] = np.nan, 0, -1
    return Strongest(
        cells=cells,
        intensity=largest,
        earthquake=which,
        flags=flags,
        earthquakes=tuple(maps),
        lacking=lacking,
    )
