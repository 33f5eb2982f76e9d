"""What a published map is laid over: the boundary, its districts, its people and its relief."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely
from rasterio.enums import Resampling
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.gis.rasters import check_range, open_raster
from siteamp_geo.io.sheets.schema import Schema, load_schema
from siteamp_geo.io.sheets.sheet import Sheet
from siteamp_geo.io.tables.named_shapes import Features, read_features
from siteamp_geo.io.tables.reader import read_sheet, table_of
from siteamp_geo.io.zoning.meshes import keyed_cells
from siteamp_geo.language import mark, tr
from siteamp_geo.shaking.hazard.districts import Named, polygonal
from siteamp_geo.shaking.hazard.residents import Census
from siteamp_geo.spatial.cells import Bounds, padded

_ESTAT_TOTAL = re.compile(r"T\d{6}001")  # the first item of any of e-Stat's tables
_RELIEF_PIXELS = 2500  # along a side: more than a sheet can print


def read_polygons(path: Path, intake: Intake) -> Features:
    """A layer's polygons, made valid."""
    features = read_features(path, intake)
    shapes = features.shapes.copy()
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    polygons = replace(features, shapes=np.array([*map(polygonal, shapes)], object))
    polygons = polygons.where(shapely.area(polygons.shapes) > 0)
    if not polygons.rows:
        raise InputError(
            tr("{name}: has no polygon. Give a layer of the area to be mapped.", name=features.name)
        )
    if broken.any():
        rows = some(np.array(features.rows)[broken])
        intake.note(tr("{name}: invalid polygons were mended, in row {rows}.", name=features.name, rows=rows))
    if others := sorted(set(features.rows) - set(polygons.rows)):
        intake.warn(
            tr("{name}: row {rows} is no polygon, and is left out.", name=features.name, rows=some(others))
        )
    return polygons


def place_of(boundary: Features) -> str:
    """What to call the land: its few names, else the city of its wards, else its file."""
    names = list(dict.fromkeys(filter(None, boundary.names(boundary.name_field()))))
    if 1 <= len(names) <= 3:
        return ", ".join(names)
    cities = set(boundary.fields.get("city", ())) or set(boundary.fields.get("N03_003", ()))
    return (cities.pop() if len(cities) == 1 else "") or Path(boundary.name).stem


def own_districts(boundary: Features, field: str | None, place: str) -> list[Named]:
    """The boundary's rows as districts. Those without a name go by that of the `place`."""
    names = boundary.names(boundary.name_field(field))
    return [(name or place, shape) for name, shape in zip(names, boundary.shapes, strict=True)]


def read_districts(path: Path, field: str | None, land: BaseGeometry, intake: Intake) -> list[Named]:
    """The polygons that meet the `land`, each with its name, or else the number of its row."""
    layer = read_polygons(path, intake)
    shapely.prepare(land)
    near = layer.where(shapely.intersects(land, layer.shapes))
    intake.count(tr("Rows of {name}", name=layer.name), len(layer.rows), len(near.rows))
    if beyond := len(layer.rows) - len(near.rows):
        intake.note(
            tr(
                "{name}: polygons outside the boundary are left out ({count:,}).",
                name=layer.name,
                count=beyond,
            )
        )
    found = layer.name_field(field)
    if found is None and len(layer.fields) > 1:
        raise InputError(
            tr(
                "{name}: choose the column of district names with --district-field. Its columns are: {found}.",
                name=layer.name,
                found=some(layer.fields, 12),
            )
        )
    found = found or next(iter(layer.fields), None)
    if found:
        intake.note(
            tr("{name}: the districts are named by the column {field}.", name=layer.name, field=found)
        )
    names = near.names(found)
    if nameless := [row for row, name in zip(near.rows, names, strict=True) if not name]:
        intake.warn(
            tr(
                "{name}: row {rows} has no name, and goes by its number.",
                name=layer.name,
                rows=some(nameless),
            )
        )
    return [(name or f"#{row}", own) for name, row, own in zip(names, near.rows, near.shapes, strict=True)]


def _from_estat(sheet: Sheet, schema: Schema, name: str) -> Schema:
    """e-Stat heads its items by number, names them in a second row, and writes * for what it withholds."""
    total = next((i for i, header in enumerate(sheet.headers) if _ESTAT_TOTAL.fullmatch(header)), None)
    if total is None or not len(sheet.rows) or sheet.headers[0] != "KEY_CODE":
        return schema
    item = sheet.labels.pop(total, "")  # a short second row passes for one of units
    if not sheet.columns[0][0].as_py():
        item = str(sheet.columns[total][0].as_py()).strip()
        sheet.columns, sheet.rows = {i: column[1:] for i, column in sheet.columns.items()}, sheet.rows[1:]
    if item and "人口" not in item:
        raise InputError(
            tr("{name}: its first item is {item}. Give e-Stat's table of population.", name=name, item=item)
        )
    counts = [
        {"*": "", "-": "0"}.get(text, text) for text in sheet.columns[total].cast(pa.string()).to_pylist()
    ]
    sheet.columns[total] = pa.chunked_array([counts], pa.string())
    return schema.naming("population", sheet.headers[total])


def read_census(path: Path, intake: Intake) -> Census:
    name, schema = split_layer(path)[0].name, load_schema("population")
    sheet = read_sheet(path, schema, intake, all_columns=True)
    table = table_of(sheet, name, _from_estat(sheet, schema, name), intake)
    table.need_column("population")
    if table.headers["population"] == "T001142001":
        intake.credits.add("estat")
    cells, frame = keyed_cells(table)
    return Census(cells, frame["population"].to_numpy(float))


def read_relief(path: Path, bounds: Bounds, intake: Intake) -> tuple[Floats, Bounds] | None:
    """Heights in and around `bounds`, north up, and their outer edges."""
    margin = 2 + 40 * max(bounds[2] - bounds[0], bounds[3] - bounds[1])  # km: about half their size
    with open_raster(path, intake, "elevation") as raster:
        frame = raster.frame(1, padded(bounds, margin))
        if frame.height and frame.width:
            own = round(frame.pixel[0] / raster.pixel[0])
            samples = max(min(own, _RELIEF_PIXELS // max(frame.height, frame.width)), 1)
            heights = raster.read(frame, Resampling.bilinear, samples=samples)
            check_range(heights, low=-11000, high=9000, what=mark("an elevation in m"), name=raster.name)
            if np.isfinite(heights).any():
                return heights.astype(np.float32), frame.bounds
    intake.warn(
        tr("{name}: has no height near the boundary, so the sheet shows no relief.", name=raster.name)
    )
    return None
