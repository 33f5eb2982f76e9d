"""The area and the people of each district in each class of intensity."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.hazard import nesting
from siteamp_geo.shaking.hazard.districts import Districts, Pieces
from siteamp_geo.shaking.hazard.maximum import Strongest
from siteamp_geo.shaking.hazard.residents import Beyond, Census, share_people
from siteamp_geo.shaking.intensity import CLASSES, class_index
from siteamp_geo.spatial.cells import take

WATER, NO_VALUE = "water", "no_value"
KINDS = (*(own.name for own in CLASSES), WATER, NO_VALUE)
_WATER, _NO_VALUE = KINDS.index(WATER), KINDS.index(NO_VALUE)


@dataclass(frozen=True)
class Exposure:
    """`map` has every cell that holds some of the town, and no value on `water`.

    `origin` is the index of each in the map that was given, or -1, and `areas` its km² within the boundary.
    `summary` has district, intensity_class, area_km2 and population.
    """

    map: Strongest
    water: Bools
    origin: Ints
    areas: Floats
    summary: pd.DataFrame
    remarks: Remarks


def _kinds(intensity: Floats, water: Bools) -> Ints:
    index = class_index(intensity)
    return np.select([water, index < 0], [_WATER, _NO_VALUE], index).astype(np.int8)


def _whole_people(people: Floats) -> Ints:
    """Rounded so that the sum stays: the largest remainders go up."""
    whole = np.floor(people + 1e-9).astype(np.int64)
    whole[np.argsort(whole - people, kind="stable")[: round(people.sum()) - whole.sum()]] += 1
    return whole


def _by_row(pieces: Pieces, kinds: Ints, amounts: Floats, districts: Districts) -> Floats:
    row = pieces.district * len(KINDS) + kinds[pieces.cell]
    return np.bincount(row, amounts, len(districts.named) * len(KINDS))


def _people(
    census: Census, districts: Districts, pieces: Pieces, *, kinds: Ints, beyond: Beyond, remarks: Remarks
) -> Floats | None:
    if census.cells.split > pieces.cells.split:
        finer = districts.pieces(census.cells.split)
        index = nesting.highest(pieces.cells, np.where(kinds < _WATER, kinds, -1.0), finer.cells)
        pieces, kinds = finer, np.append(kinds, _NO_VALUE)[index]
    people = share_people(census, pieces, dry=kinds != _WATER, beyond=beyond, remarks=remarks)
    return None if people is None else _by_row(pieces, kinds, people, districts)


def _warn_of_gaps(shown: Strongest, areas: Floats, kinds: Ints, remarks: Remarks) -> None:
    lacking = np.unique(shown.lacking[shown.lacking >= 0])
    names = some(shown.earthquakes[number].label for number in lacking)
    if not (kinds < _WATER).any():
        raise InputError(
            tr(
                "No place within the boundary has a value from every earthquake: the map of {names} lacks it. Compute each motion for the whole area.",
                names=names,
            )
            if names
            else tr("No motion has a value within the boundary. Check the boundary and the motions' extent.")
        )
    if names:
        remarks.warn(
            tr(
                "The map of {names} lacks {area:,.3f} km² that another covers. The largest intensity is not known there, so that land has no value. Compute each motion for the whole area.",
                names=names,
                area=areas[shown.lacking >= 0].sum(),
            )
        )
    if blank := areas[kinds == _NO_VALUE].sum():
        percent = 100 * blank / areas.sum()
        (remarks.warn if percent > 1 else remarks.note)(
            tr(
                "{area:,.3f} km² ({percent:.1f} %) within the boundary have no intensity, and are listed as {word}.",
                area=blank,
                percent=percent,
                word=NO_VALUE,
            )
        )


def exposure(
    strongest: Strongest, districts: Districts, *, water: Bools | None = None, census: Census | None = None
) -> Exposure:
    """Cells are clipped by area. `water` tells which of the map's cells are known to be water."""
    remarks, pieces = Remarks(), districts.pieces(strongest.cells.split)
    water = np.zeros(len(strongest.cells), bool) if water is None else np.asarray(water, bool)
    if not (len(pieces.cells) and len(strongest.cells)):
        raise InputError(
            tr("No motion has a value within the boundary. Check the boundary and the motions' extent.")
        )
    origin = strongest.cells.find(pieces.cells)
    wet = (origin >= 0) & water[origin]
    on_land = np.where(wet, -1, origin)
    shown = Strongest(
        cells=pieces.cells,
        intensity=take(strongest.intensity, on_land),
        earthquake=np.where(on_land < 0, -1, strongest.earthquake[on_land]),
        flags=np.where(on_land < 0, 0, strongest.flags[on_land]),
        earthquakes=strongest.earthquakes,
        lacking=np.where(on_land < 0, -1, strongest.lacking[on_land]),
    )
    kinds, areas = _kinds(shown.intensity, wet), np.bincount(pieces.cell, pieces.areas)
    _warn_of_gaps(shown, areas, kinds, remarks)
    people = None
    if census:
        outside = np.ones(len(water), bool)
        outside[origin[origin >= 0]] = False
        valued = np.isfinite(strongest.intensity)  # not by one map alone: a coarse one reaches out to sea
        beyond = Beyond(strongest.cells[outside & valued & ~water], strongest.cells[outside & water])
        people = _people(census, districts, pieces, kinds=kinds, beyond=beyond, remarks=remarks)
    area = _by_row(pieces, kinds, pieces.areas, districts)
    rows = np.flatnonzero(area)
    summary = pd.DataFrame(
        {
            "district": [districts.named[row // len(KINDS)][0] for row in rows],
            "intensity_class": [KINDS[row % len(KINDS)] for row in rows],
            "area_km2": area[rows],
            "population": pd.array(
                [None] * len(rows) if people is None else _whole_people(people[rows]), "Int64"
            ),
        }
    )
    return Exposure(map=shown, water=wet, origin=origin, areas=areas, summary=summary, remarks=remarks)
