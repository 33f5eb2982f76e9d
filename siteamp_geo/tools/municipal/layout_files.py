"""The folder layout/: the sheet in parts, which the QGIS panel loads and makes into an editable print layout."""

import json
from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.transform import from_bounds

from siteamp_geo.io.gis.raster_output import CRS, Band, RasterWriter
from siteamp_geo.io.municipal.sheet_plan import sheet_plan
from siteamp_geo.report.page import Section
from siteamp_geo.report.sheet import SheetContent
from siteamp_geo.report.sheet.ground import WATER_COLOUR, Hillshade
from siteamp_geo.report.sheet.islands import polygons
from siteamp_geo.report.sheet.views import View
from siteamp_geo.report.sheet.wording import title_of
from siteamp_geo.runtime.run import Run

FORMAT = 1
_OPACITY = 0.07  # of the relief; more would take 5- a third of the way to the colour of 5+
_PIXEL, _BEYOND = 0.4, 5  # mm


def _write_features(
    run: Run, path: Path, content: SheetContent, borings: Sequence[tuple[str, float, float]]
) -> list[str]:
    """Returns the names of the layers, which are those that have a feature."""
    outlines = [np.column_stack(fault) for fault in content.faults]
    layers = {
        "boundary": [(content.place, polygons(content.land))],
        "districts": [(name, polygons(outline)) for name, outline in content.districts],
        "faults": [("", shapely.LineString(own)) for own in outlines if np.ptp(own, axis=0).any()],
        "epicentres": [("", shapely.Point(own[0])) for own in outlines if not np.ptp(own, axis=0).any()],
        "borings": [(label, shapely.Point(lon, lat)) for label, lon, lat in borings],
    }
    layers = {name: rows for name, rows in layers.items() if rows}
    for name, rows in layers.items():
        frame = gpd.GeoDataFrame(rows, columns=["name", "geometry"], crs=CRS)
        # Every QGIS opens this version without a warning.
        run.marked(frame).to_file(path, layer=name, index=False, dataset_options={"VERSION": "1.2"})
    return list(layers)


def _write_relief(path: Path, view: View, hills: Hillshade, tags: dict[str, str]) -> None:
    """Black and white, nearly transparent, to lie over the classes."""
    box = view.frame.inset(-_BEYOND, -_BEYOND, -_BEYOND)
    height, width = int(box.height / _PIXEL), int(box.width / _PIXEL)
    light, _ = hills.over(box, (height, width))
    corners = np.array([[box.left, box.bottom], [box.right, box.top]])
    bounds = (corners - view.room.centre) / view.mm_per_degree + view.group.centre
    bands = [*[255 * (light > 0)] * 3, np.rint(255 * _OPACITY * np.abs(light).clip(0, 1))]
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=height,
        width=width,
        count=4,
        dtype="uint8",
        crs=CRS,
        transform=from_bounds(*bounds.ravel(), width, height),
        photometric="RGB",
        alpha="YES",
        compress="DEFLATE",
    ) as raster:
        raster.write(np.array(bands, np.uint8))
        raster.update_tags(**tags)


def write_layout_files(
    run: Run, content: SheetContent, tables: Sequence[Section], borings: Sequence[tuple[str, float, float]]
) -> None:
    """sheet.json names the other files. Its texts are in the language in force."""
    plan, views = sheet_plan(content)
    relief = []
    for number, view in enumerate(views, 1):
        if (hills := Hillshade(view, content.relief)).shown:
            relief.append(f"relief_{number}.tif")
            _write_relief(run.stage.path(f"layout/{relief[-1]}"), view, hills, run.provenance())
    water = content.water is not None and bool(np.any(content.water))
    if water:
        band = Band("water", "", np.where(np.asarray(content.water, bool), np.uint16(1), np.uint16(0xFFFF)))
        RasterWriter(content.cells).write(run.stage.path("layout/water.tif"), [band], run.provenance())
    sheet = {
        "format": FORMAT,
        "title": title_of(content),
        "credits": list(content.credits),
        "features": _write_features(run, run.stage.path("layout/features.gpkg"), content, borings),
        "relief": relief,
        "water": WATER_COLOUR if water else None,
        "tables": [
            {"title": own.heading, "columns": list(own.table), "rows": own.table.to_numpy().tolist()}
            for own in tables
            if own.table is not None
        ],
        **plan,
    }
    run.write_text("layout/sheet.json", json.dumps(sheet, ensure_ascii=False) + "\n")
