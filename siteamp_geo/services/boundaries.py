"""Boundaries of municipalities: National Land Numerical Information N03, a ZIP for each prefecture and year."""

from datetime import date
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from siteamp_geo import progress
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.gis.vectors import geometry_in_degrees
from siteamp_geo.io.sheets.schema import load_schema
from siteamp_geo.io.tables.reader import read_sheet
from siteamp_geo.language import mark, tr
from siteamp_geo.services.land import CRS, Land, areas_of, prefectures_near
from siteamp_geo.services.places import Place
from siteamp_geo.services.sources import Service, Source
from siteamp_geo.services.web import zips
from siteamp_geo.services.web.client import Client, Form, Reply
from siteamp_geo.services.web.faults import BadReplyError, NotCachedError, ServiceError
from siteamp_geo.spatial.cells import Bounds

SERVICE = Service(
    "n03",
    mark("MLIT boundaries (N03)"),
    "https://nlftp.mlit.go.jp/ksj/gml/data/N03/N03-{year}/N03-{year}0101_{prefecture}_GML.zip",
    mark("Land of a neighbouring prefecture may be left out of the map."),
)
FILE = "boundary.gpkg"
_OLDEST = 2024  # the first edition at such an address
_LABELS = ["code", "name", "prefecture", "city"]
_NAME_COLUMNS = ("name", "名称", "名前", "地区名", "s_name", "n03_005", "n03_004")


def parse(body: bytes) -> gpd.GeoDataFrame:
    """A row for each polygon. Undecided land takes its prefecture's code, such as 12000."""
    files = zips.members(body, "n03-*[0-9].geojson")
    frame = gpd.read_file(next(iter(files.values())), use_arrow=True)
    frame = frame[frame.geometry.notna()]
    text = frame.reindex(columns=[f"N03_00{n}" for n in (1, 3, 4, 5, 7)]).astype("string").fillna("")
    prefecture, county, town, ward, code = (text[column].str.strip() for column in text)
    code = code.str.removesuffix(".0").str.zfill(5)
    west, south, east, north = frame.total_bounds
    stated = code[code != "00000"]
    if (
        stated.empty
        or not stated.str.fullmatch(r"\d{5}").all()
        or (prefecture == "").all()
        or (town == "").all()
    ):
        raise ValueError(frame.columns)
    if not (122 <= west < east <= 155 and 20 <= south < north <= 46):
        raise ValueError(frame.total_bounds)
    labels = {
        "code": code.mask(code == "00000", stated.iloc[0][:2] + "000"),
        "name": ward.where(ward != "", town),
        "prefecture": prefecture,
        "city": town.where(ward != "", county.where(county.str.endswith("市"), "")),  # older editions' way
    }
    return gpd.GeoDataFrame(labels, geometry=shapely.force_2d(frame.geometry.to_numpy()), crs=CRS)


FORM = Form(parse, megabytes=512)


def newest(client: Client, prefecture: str) -> tuple[int, Reply[gpd.GeoDataFrame]]:
    """A prefecture's newest edition in the cache, or else on the server, with its year."""
    years = range(max(date.today().year, _OLDEST + 1), _OLDEST - 1, -1)
    addresses = {year: SERVICE.address.format(year=year, prefecture=prefecture) for year in years}
    replies = []
    for year in sorted(years, key=lambda year: client.refresh or not client.cache.has(addresses[year])):
        reply = client.get(addresses[year], FORM, tr("Fetching boundaries"))
        if not (reply.absent or isinstance(reply.error, BadReplyError | NotCachedError)):
            return year, reply
        replies.append((year, reply))
    return min(replies, key=lambda pair: pair[1].absent)


def _prefecture(client: Client, code: str, source: Source) -> gpd.GeoDataFrame:
    year, reply = newest(client, code)
    pieces = source.take(reply)
    source.edition = " ".join(sorted({*source.edition.split(), f"{year}-01-01"}))
    return pieces.set_geometry(areas_of(pieces.geometry.to_numpy()), crs=CRS)


def _cut(rows: gpd.GeoDataFrame, shape: BaseGeometry) -> gpd.GeoDataFrame:
    rows = rows[rows.intersects(shape)]
    rows = rows.set_geometry(areas_of(rows.intersection(shape).to_numpy()), crs=CRS)
    return rows[~rows.is_empty]


def _dissolved(pieces: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return pieces.dissolve("code", as_index=False)[[*_LABELS, "geometry"]]


def _pieces_near(client: Client, shape: BaseGeometry, source: Source) -> gpd.GeoDataFrame:
    """The land of each prefecture that may reach into `shape`, until all of `shape` is accounted for."""
    found, failed, rest = [], [], shape
    candidates = prefectures_near(shape)
    for number, (code, part) in enumerate(candidates.items()):
        if rest.intersection(part).area > 1e-12:
            try:
                with progress.part(number / len(candidates), (number + 1) / len(candidates)):
                    found.append(_prefecture(client, code, source))
                rest = rest.difference(_cut(found[-1], shape).union_all())
            except ServiceError as error:
                failed.append((error, part))
    for problem, part in failed:
        if (unknown := rest.intersection(part)).area > 1e-12:
            source.lack(problem, unknown.bounds)
    if rest.area < shape.area * (1 - 1e-9):
        return pd.concat(found, ignore_index=True)
    if failed:
        raise failed[0][0]
    raise InputError(
        tr("That area has no land of Japan. Check its coordinates, and that longitude comes first.")
    )


def of_place(client: Client, place: Place, box: Bounds | None, source: Source) -> Land:
    pieces = _prefecture(client, place.code[:2], source)
    own = pieces[place.is_prefecture | (pieces["code"] == place.code) | (pieces["city"] == place.title)]
    if own.empty:
        raise InputError(
            tr(
                "{place} is not in the boundaries of {edition}. If it is newer, use --refresh, or give --bbox or a layer.",
                place=place,
                edition=source.edition,
            )
        )
    if box and (own := _cut(own, shapely.box(*box))).empty:
        raise InputError(tr("--bbox holds no land of {place}.", place=place))
    return Land(_dissolved(own), pieces)


def of_box(client: Client, box: Bounds, source: Source) -> Land:
    pieces = _pieces_near(client, shapely.box(*box), source)
    return Land(_dissolved(_cut(pieces, shapely.box(*box))), pieces)


def read_outline(path: Path, box: Bounds | None, intake: Intake) -> gpd.GeoDataFrame:
    """The user's polygons, each with its `name`: that of a column, or else the file's."""
    file = split_layer(path)[0]
    sheet = read_sheet(path, load_schema("mesh"), intake, all_columns=True)
    shapes = areas_of(shapely.force_2d(geometry_in_degrees(sheet, file.name, intake)))
    headers = [str(header).lower() for header in sheet.headers]
    column = next((headers.index(name) for name in _NAME_COLUMNS if name in headers), None)
    names = [None] * len(shapes) if column is None else sheet.columns[column].to_pylist()
    labels = [file.stem if name in (None, "") else str(name) for name in names]
    outline = gpd.GeoDataFrame({"name": labels}, geometry=shapes, crs=CRS)[~shapely.is_empty(shapes)]
    if outline.empty:
        raise InputError(tr("{name}: has no polygon. Give a layer of the area to be mapped.", name=file.name))
    if box and (outline := _cut(outline, shapely.box(*box))).empty:
        raise InputError(tr("--bbox holds no land of {place}.", place=file.name))
    return outline


def of_outline(client: Client, outline: gpd.GeoDataFrame, source: Source) -> Land:
    """The user's polygons, cut to the land. Each takes the code of the municipality that has most of it."""
    whole = outline.union_all()
    pieces = _pieces_near(client, whole, source)
    towns, rows = _dissolved(_cut(pieces, whole)), []
    for name, shape in zip(outline["name"], outline.geometry, strict=True):
        if not (parts := _cut(towns, shape)).empty:
            main = parts.iloc[np.argmax(shapely.area(parts.geometry.to_numpy()))]
            rows.append({**main[_LABELS], "name": name, "geometry": parts.union_all()})
    return Land(gpd.GeoDataFrame(rows, crs=CRS), pieces)
