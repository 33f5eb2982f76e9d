"""From the strongest shaking to all that a municipality is handed: rasters, tables, the sheet and the report's map."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from siteamp_geo import progress
from siteamp_geo.arrays import Bools, Ints
from siteamp_geo.credits import credit_lines
from siteamp_geo.io.shaking import town_layers
from siteamp_geo.io.tables.named_shapes import Features
from siteamp_geo.language import tr
from siteamp_geo.report import styles
from siteamp_geo.report.page import Section
from siteamp_geo.report.sheet import SheetContent, draw_sheet
from siteamp_geo.report.sheet.wording import CAVEATS, title_of
from siteamp_geo.report.viewer import Categories, Layer, Viewer
from siteamp_geo.runtime.declaration import Product
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard import Strongest
from siteamp_geo.shaking.hazard.districts import NO_DISTRICT, Districts, part_land
from siteamp_geo.shaking.hazard.exposure import exposure
from siteamp_geo.spatial.cells import take
from siteamp_geo.tools.municipal.layout_files import write_layout_files
from siteamp_geo.tools.municipal.published_rasters import earthquake_key, write_rasters
from siteamp_geo.tools.municipal.summary_tables import write_summary

PRODUCTS = (
    Product("intensity_flags.tif", "Flags of the motion", load=False),
    Product("earthquake.tif", "Strongest earthquake", load=False),
    Product("intensity_class.tif", "Intensity class", load=False),
    Product("intensity.tif", "Largest intensity"),
    Product("summary.csv", "Area and people by district"),
)


def _read_districts(
    run: Run, boundary: Features, path: Path | None, field: str | None, place: str
) -> Districts:
    land = shapely.union_all(boundary.shapes)
    if path:
        districts = part_land(land, town_layers.read_districts(path, field, land, run))
    else:
        districts = part_land(land, town_layers.own_districts(boundary, field, place))
    run.take(districts.remarks)
    return districts


def _carried(layer: Layer | Categories, origin: Ints) -> Layer | Categories:
    if isinstance(layer, Layer):
        return replace(layer, values=take(layer.values, origin))
    return replace(layer, codes=np.where(origin < 0, np.int8(-1), layer.codes[origin]))


def _earthquakes(key: pd.DataFrame, lines: Sequence[str]) -> Section:
    table = {
        tr("Number in earthquake.tif"): key["earthquake"],
        tr("Assumed earthquake"): lines,
        tr("Strongest on (km²)"): key["area_km2"],
    }
    return Section(tr("Assumed earthquakes"), table=pd.DataFrame(table))


def write_publication(
    run: Run,
    strongest: Strongest,
    *,
    place: str,
    boundary: Path | Features,
    districts: Path | None = None,
    district_field: str | None = None,
    population: Path | None = None,
    elevation: Path | None = None,
    title: str | None = None,
    water: Bools | None = None,
    borings: Sequence[tuple[str, float, float]] | None = None,
    method: Sequence[str] = (),
    layers: Sequence[Layer | Categories] = (),
) -> list[Section]:
    """Write everything but the report, and return its sections. Progress runs from 0 to 1.

    `water` and the `layers`, which join the report's map, have a value for each cell of `strongest`. `borings` are
    a label, a longitude and a latitude each. `method` tells how the ground was estimated; the motion's is added.
    """
    progress.advance(tr("Laying the districts over the map"), 0)
    outline = boundary if isinstance(boundary, Features) else town_layers.read_polygons(boundary, run)
    town = _read_districts(run, outline, path=districts, field=district_field, place=place)
    census = town_layers.read_census(population, run) if population else None
    relief = town_layers.read_relief(elevation, town.land.bounds, run) if elevation else None
    result = exposure(strongest, town, water=water, census=census)
    run.take(result.remarks)
    shown, quakes = result.map, strongest.earthquakes
    run.place, run.earthquakes = place, quakes

    progress.advance(tr("Writing the maps and tables"), 0.45)
    own_layers, key = write_rasters(run, shown), earthquake_key(shown, result.areas)
    run.write_table("earthquakes.csv", key)
    points = list(borings or ())
    content = SheetContent(
        place=place,
        title=title,
        cells=shown.cells,
        intensity=shown.intensity,
        water=result.water,
        land=town.land,
        districts=[own for own in town.named if own[0] != NO_DISTRICT],
        relief=relief,
        earthquakes=[own.describe() for own in quakes],
        faults=[outline for own in quakes for outline in own.outlines()],
        borings=(np.array([own[1] for own in points]), np.array([own[2] for own in points]))
        if points
        else None,
        method=[*method, *dict.fromkeys(filter(None, (own.describe_method() for own in quakes)))],
        credits=credit_lines(run.credits, terms=False),
        date=datetime.date.today(),
        synthetic=run.synthetic,
    )
    tables = write_summary(run, result.summary, title_of(content), list(content.earthquakes))

    progress.advance(tr("Drawing the sheet"), 0.6)
    draw_sheet(content, run.stage.path("sheet.pdf"), run.stage.path("sheet.png"))
    write_layout_files(run, content, tables, points)
    viewer = Viewer(
        cells=shown.cells,
        layers=[
            Layer(styles.INTENSITY, shown.intensity, 1),
            *(_carried(layer, result.origin) for layer in layers),
            *own_layers,
        ],
        districts=content.districts,
        land=town.land,
        points=points,
    )
    links = {
        "sheet.pdf": tr("The A3 sheet, for print (PDF)"),
        "sheet.png": tr("The A3 sheet, as a picture (PNG)"),
        "summary.xlsx": tr("The table by district (Excel)"),
    }
    overview = Section(title_of(content), points=[*map(tr, CAVEATS)], links=links, viewer=viewer)
    return [overview, _earthquakes(key, content.earthquakes), *tables]
