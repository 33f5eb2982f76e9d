"""The people of census cells, shared among the pieces of a town's land.

A census cell's people live evenly on its land. A boundary does not tell whether the sea or the next town lies
beyond it, so the part of a cell outside it counts as land only where the map, or the census, shows land there.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.errors import some
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.hazard import nesting
from siteamp_geo.shaking.hazard.districts import Pieces
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.geodesy import cartesian

_WHOLE = 1 - 1e-4


@dataclass(frozen=True)
class Census:
    """`people` in each of `cells`; NaN where the figure is withheld. A cell that is absent has nobody."""

    cells: Cells
    people: Floats


@dataclass(frozen=True)
class Beyond:
    """The map's cells that lie wholly outside the boundary: those with a value, and those known to be water."""

    land: Cells
    water: Cells


def _among(cells: Cells, others: Cells) -> Bools:
    """Which of `cells` lie in one of `others`, which are no smaller."""
    return nesting.highest(others, np.zeros(len(others)), cells) >= 0


def _beside(cells: Cells, others: Cells) -> Bools:
    """Which of `cells` lie in or next to one of `others`, which are no smaller."""
    step = -(-cells.split // others.split)
    moves = product((-step, 0, step), repeat=2)
    moved = (Cells(cells.row + up, cells.column + right, cells.split) for up, right in moves)
    return np.any([_among(own, others) for own in moved], axis=0)


def _totals(cells: Cells, amounts: Floats, larger: Cells) -> Floats:
    """The sum of `amounts` in each of the `larger` cells."""
    totals = np.zeros(len(larger) + 1)
    for index, holder, share in nesting.holders(cells, larger.split):
        totals += np.bincount(larger.find(holder) + 1, amounts[index] * share, len(totals))
    return totals[1:]


def _land_outside(crossing: Cells, pieces: Pieces, beyond: Beyond, neighbours: Cells) -> Floats:
    """The land outside the boundary in each of the `crossing` census cells, counted in the pieces' cells."""
    small = nesting.parts(crossing, pieces.cells.split)
    outside = 1 - np.append(np.bincount(pieces.cell, pieces.share), 0)[pieces.cells.find(small)]
    # A cell of the map that the boundary cuts has a value whatever lies beyond, so its neighbours tell.
    cut = _among(small, _holding(pieces.cells, beyond.land.split))
    mapped = np.where(cut, _beside(small, beyond.land), _among(small, beyond.land))
    by_map = _totals(small, outside * mapped, crossing)
    by_census = _totals(small, outside * ~_among(small, beyond.water), crossing)
    return np.where((by_map < 1 - _WHOLE) & _beside(crossing, neighbours), by_census, by_map)


def _holding(cells: Cells, split: int) -> Cells:
    return nesting.distinct(np.concatenate([own.keys for _, own, _ in nesting.holders(cells, split)]), split)


def _warn_of_gaps(census: Census, own: Cells, remarks: Remarks) -> None:
    def first_meshes(cells: Cells) -> set[int]:
        return set(np.unique(cells.row // (80 * cells.split) * 100 + cells.column // (80 * cells.split)))

    if absent := sorted(first_meshes(own) - first_meshes(census.cells)):
        remarks.warn(
            tr(
                "The population table has no row in the first-level mesh {codes}, so nobody is counted there. If people live there, add that mesh's rows.",
                codes=some(absent),
            )
        )
    if hidden := np.count_nonzero(np.isnan(census.people) & (own.find(census.cells) >= 0)):
        remarks.warn(
            tr("The population of {count:,} mesh cells is not given, and counts as 0.", count=hidden)
        )


def share_people(
    census: Census, pieces: Pieces, dry: Bools, beyond: Beyond, remarks: Remarks
) -> Floats | None:
    """The people on each piece; None if the census has no cell in the town.

    The pieces' cells are no larger than the census's or the map's. `dry` tells which of them are not water.
    """
    own = _holding(pieces.cells, census.cells.split)
    inside = own.find(census.cells) >= 0
    if not inside.any():
        remarks.warn(
            tr("No cell of the population table lies within the boundary, so no people are counted.")
        )
        return None
    _warn_of_gaps(census, own, remarks)
    people = np.append(np.nan_to_num(census.people), 0)[census.cells.find(own)]
    covered = np.bincount(pieces.cell, pieces.share)
    land, outside = _totals(pieces.cells, covered * dry, own), np.zeros(len(own))
    full = (pieces.cells.split / own.split) ** 2
    crossing = (_totals(pieces.cells, covered, own) < _WHOLE * full) & (people > 0)
    if crossing.any():
        neighbours = census.cells[~inside & (census.people > 0)]
        outside[crossing] = _land_outside(own[crossing], pieces, beyond, neighbours)
    here = people * np.divide(land, land + outside, out=np.ones(len(own)), where=land + outside > 0)
    remarks.note(
        tr(
            "The people of a mesh cell are shared among its land by area, with none on known water. Beyond the boundary, a cell counts as land only where the map has values or the next cells are inhabited, and else as sea. Of the {crossing:,.0f} people in cells that cross the boundary, {counted:,.0f} are counted inside it.",
            crossing=people[crossing].sum(),
            counted=here[crossing].sum(),
        )
    )
    ashore = np.flatnonzero(land > 0)
    if (afloat := (land == 0) & (here > 0)).any() and len(ashore):
        nearest = KDTree(cartesian(*own[ashore].centres())).query(cartesian(*own[afloat].centres()))[1]
        np.add.at(here, ashore[nearest], here[afloat])
        remarks.note(
            tr(
                "{count:,.0f} people of mesh cells that are all water on the map are counted on the nearest land.",
                count=here[afloat].sum(),
            )
        )
    density, per_cell = np.divide(here, land, out=np.zeros(len(own)), where=land > 0), np.zeros(len(dry))
    for index, holder, share in nesting.holders(pieces.cells, own.split):
        per_cell[index] += density[own.find(holder)] * share
    return (per_cell * dry)[pieces.cell] * pieces.share
