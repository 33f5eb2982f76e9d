"""What a sheet shows."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.spatial.cells import Bounds, Cells


@dataclass(frozen=True, kw_only=True)
class SheetContent:
    """Positions are in degrees. Texts are printed as they are, so they must be in the language in force."""

    place: str
    title: str | None = None  # in place of the usual one
    cells: Cells
    intensity: Floats  # instrumental, one for each cell; NaN where there is none
    water: Bools | None = None  # these cells are shown as water, whatever their intensity
    land: BaseGeometry  # the map is clipped to it
    districts: Sequence[tuple[str, BaseGeometry]] = ()
    relief: tuple[Floats, Bounds] | None = None  # heights in m, north up, and their outer edges
    earthquakes: Sequence[str] = ()
    faults: Sequence[tuple[Floats, Floats]] = ()  # longitudes and latitudes of each outline, or of a point
    borings: tuple[Floats, Floats] | None = None
    method: Sequence[str] = ()
    credits: Sequence[str] = ()
    date: datetime.date
    synthetic: bool = False
