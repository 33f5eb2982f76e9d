"""A table's positions, however it gives them, as `lon` and `lat` in JGD2011."""

import numpy as np
import shapely
from pyproj import CRS

from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.cell_values import MISSING_NUMBERS, clean_code
from siteamp_geo.io.gis.vectors import geometry_in_degrees
from siteamp_geo.io.tables.table import Table
from siteamp_geo.language import tr
from siteamp_geo.spatial.datum import DATUM_CODES, is_jgd, is_tokyo, parse_crs, to_degrees

_PAIRS = (("lon", "lat"), ("easting", "northing"), ("x", "y"))


def stated_systems(table: Table) -> list[tuple[CRS, Bools]]:
    """Each CRS that the table's own column or headers name, and its rows. Unknown names are rejected."""
    if "crs" not in table:
        return [(parse_crs(table.datum), ~table.bad)] if table.datum else []
    cells, systems = table.frame["crs"], []
    codes = {} if "座標系" in table.headers["crs"] else DATUM_CODES  # its numbers are those of zones
    for word in cells.unique():
        if name := codes.get(clean_code(word), word) or table.datum:
            rows = np.asarray(cells == word)
            try:
                systems.append((parse_crs(name), rows))
            except InputError:
                table.reject(
                    rows,
                    "crs",
                    tr("is not a known CRS. Write 日本測地系, 世界測地系 or a code such as EPSG:6677."),
                )
    return systems


def _conversion_note(name: str, crs: CRS, east: str) -> str:
    if crs.is_projected:
        return tr(
            "{name}: positions converted from {crs}, with {east} pointing east.",
            name=name,
            crs=crs.name,
            east=east,
        )
    if is_tokyo(crs):
        return tr("{name}: positions converted from the Tokyo datum.", name=name)
    return tr("{name}: positions converted from {crs}.", name=name, crs=crs.name)


def _convert(
    table: Table, pair: tuple[str, str], *, x: Floats, y: Floats, stated: CRS | None
) -> tuple[Floats, Floats]:
    known = np.isfinite(x + y)
    if not known.any():
        return x, y
    low, high = np.minimum(abs(x), abs(y))[known], np.maximum(abs(x), abs(y))[known]
    headers = tr("{east} and {north}", east=table.headers[pair[0]], north=table.headers[pair[1]])
    option = parse_crs(table.intake.crs or "jgd2011")
    crs = stated or option
    japan = bool(((low > 20) & (low < 46) & (high > 122) & (high < 154)).all())  # as degrees, in either order
    metres = bool(np.median(high) > 360) or (pair == ("x", "y") and option.is_projected and not japan)
    if crs.is_geographic and option.is_projected and (metres or pair == ("easting", "northing")):
        if is_tokyo(crs) != is_tokyo(option):
            raise InputError(
                tr(
                    "{name}: says that {headers} are on the datum {stated}, but --crs is {option}. Make them "
                    "agree.",
                    name=table.name,
                    headers=headers,
                    stated=crs.name,
                    option=option.name,
                )
            )
        crs = option
    if pair == ("easting", "northing") and japan:
        raise InputError(
            tr(
                "{name}: {headers} look like degrees. Rename them lon and lat.",
                name=table.name,
                headers=headers,
            )
        )
    if metres and crs.is_geographic:
        raise InputError(
            tr(
                "{name}: {headers} are not degrees. If they are metres, name their CRS with --crs, such as "
                "EPSG:6677 for plane rectangular zone IX.",
                name=table.name,
                headers=headers,
            )
        )
    if metres and pair == ("x", "y") and crs.axis_info[0].direction == "north":
        raise InputError(
            tr(
                "{name}: {headers} are ambiguous in {crs}: surveyors point X north, and GIS programs east. "
                "Rename them northing and easting.",
                name=table.name,
                headers=headers,
                crs=crs.name,
            )
        )
    if not metres and crs.is_projected and pair != ("easting", "northing"):
        crs = crs.geodetic_crs or crs
    if not metres and pair == ("easting", "northing") and crs.is_geographic:
        raise InputError(
            tr(
                "{name}: {headers} need a projected --crs, such as EPSG:6677 for plane rectangular zone IX.",
                name=table.name,
                headers=headers,
            )
        )
    if not is_jgd(crs):
        table.intake.note(_conversion_note(table.name, crs, table.headers[pair[0]]))
    lon, lat = to_degrees(x, y, crs)
    if crs.is_projected and (area := crs.area_of_use):
        away = (lon < area.west - 3) | (lon > area.east + 3) | (lat < area.south - 3) | (lat > area.north + 3)
        if area.west < area.east and away.any():
            raise InputError(
                tr(
                    "{name}: {headers} lie far outside the area of {crs}. Check the zone, and which column "
                    "points east.",
                    name=table.name,
                    headers=headers,
                    crs=crs.name,
                )
            )
    return np.where(np.isnan(x), np.nan, lon), np.where(np.isnan(y), np.nan, lat)


def _check_degrees(table: Table, lon: Floats, lat: Floats, pair: tuple[str, str]) -> None:
    table.reject(
        (abs(lat) > 90) & (abs(lat) <= 180) & (abs(lon) <= 90),
        pair[1],
        tr("is not a latitude: longitude and latitude look swapped. Exchange them."),
    )


def add_positions(table: Table) -> None:
    """Give the table lon and lat from its points, else from a pair of its columns; leave it if it has neither."""
    shapes = table.sheet.geometry
    pairs = [pair for pair in _PAIRS if pair[0] in table and pair[1] in table]
    pair = min(pairs, key=lambda pair: bool(table.empty(pair[0]).all()), default=None)
    if shapes is not None and not shapely.is_missing(shapes).all():
        points = shapely.centroid(geometry_in_degrees(table.sheet, table.name, table.intake))
        points[shapely.is_empty(points)] = None
        lon, lat, pair = shapely.get_x(points), shapely.get_y(points), ("lon", "lat")
    elif pair:
        lon, lat = table.numbers(pair[0]).copy(), table.numbers(pair[1]).copy()
        unknown = np.isin(lon, MISSING_NUMBERS) & (lon == lat)  # one alone may be a true distance
        lon[unknown] = lat[unknown] = np.nan
        table.reject(
            (lon == 0) & (lat == 0), pair[0], tr("is the position 0, 0. Leave unknown positions empty.")
        )
        systems = stated_systems(table)
        if pair != ("easting", "northing") and not (np.maximum(abs(lon), abs(lat)) > 360).any():
            _check_degrees(table, lon, lat, pair)
        left = ~table.bad
        for crs, where in (*systems, (None, left)):
            rows = where & left
            lon[rows], lat[rows] = _convert(table, pair, x=lon[rows], y=lat[rows], stated=crs)
            left &= ~rows
        for field, own, other in ((pair[0], lon, lat), (pair[1], lat, lon)):
            table.reject(
                np.isnan(own) & ~np.isnan(other),
                field,
                tr("is empty, which leaves half a position. Fill it in."),
            )
        table.reject(abs(lon) > 180, pair[0], tr("is not a longitude. Give degrees."))
        table.reject(abs(lat) > 90, pair[1], tr("is not a latitude. Give degrees."))
    elif ("lon" in table) != ("lat" in table):
        raise InputError(
            tr("{name}: has only one of the columns lon and lat. Add or rename the other.", name=table.name)
        )
    else:
        return
    spare = [field for pair in _PAIRS[1:] for field in (*pair, "crs")]
    table.frame = table.frame.drop(columns=spare, errors="ignore").assign(lon=lon, lat=lat)
