"""A folder that `fetch` wrote, read as the makings of a mesh."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from siteamp_geo import progress
from siteamp_geo.arrays import Floats, Labels
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.fetch_record import FILE, Record, read_sources
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.raster_output import check_grid
from siteamp_geo.io.gis.rasters import check_cells
from siteamp_geo.io.gis.vectors import geometry_in_degrees
from siteamp_geo.io.sheets.schema import Field, Schema
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.io.tables.table import Table
from siteamp_geo.io.zoning.crosswalks import read_crosswalk
from siteamp_geo.io.zoning.geography import Elevations, read_rivers
from siteamp_geo.io.zoning.meshes import fill_regions, keyed_cells
from siteamp_geo.language import tr
from siteamp_geo.spatial.cells import Bounds, Cells, Frame
from siteamp_geo.spatial.overlay import covered_cells, polygon_at
from siteamp_geo.spatial.regions import region_of_prefecture
from siteamp_geo.zoning import open_landforms
from siteamp_geo.zoning.landform_mesh import Geography, cells_in_box
from siteamp_geo.zoning.open_landforms import SCHEMES, OpenLandforms, Polygons

BOUNDARY, LANDFORMS, JSHIS, ELEVATION = "boundary.gpkg", "landform.gpkg", "jshis.csv", "elevation.tif"
POPULATION, RIVERS, BORINGS = "population.csv", "rivers.gpkg", "borings"
_LAYER = Schema("fetched", "", tuple(map(Field, ("code", "source", "prefecture", "synthetic"))))
_OF_A_MESH = ("gsi_landform", "gsi_elevation", "jshis", "w05")


def is_fetched(path: Path) -> bool:
    return (path / FILE).is_file()


@dataclass(frozen=True)
class Fetched:
    """`shapes` are the polygons of the boundary, and `regions` the E, C or W of each, or ""."""

    folder: Path
    record: Record
    shapes: Labels
    regions: pd.Categorical
    intake: Intake

    @classmethod
    def read(cls, folder: Path, intake: Intake) -> "Fetched":
        record = read_sources(folder)
        if not (record and record["place"] and (folder / BOUNDARY).is_file()):
            raise InputError(
                tr(
                    "{name}: is not a place that `siteamp fetch` wrote, or a part of it is lost. Fetch it again.",
                    name=folder,
                )
            )
        intake.uses(folder / FILE)
        table, shapes = _layer(folder / BOUNDARY, intake)
        regions = [region_of_prefecture(name) or "" for name in table.texts("prefecture").astype(str)]
        return cls(folder, record, shapes, pd.Categorical(regions), intake)

    def file(self, name: str) -> Path | None:
        return self.folder / name if (self.folder / name).exists() else None

    def cells(self, split: int, bbox: Bounds | None = None) -> tuple[Cells, Floats]:
        """Every cell that holds some of the place, and the share of it that does."""
        frame = Frame.covering(tuple(shapely.total_bounds(self.shapes)), split)
        check_grid(frame, BOUNDARY)
        check_cells(int(shapely.area(self.shapes).sum() / np.prod(frame.pixel)), BOUNDARY)
        cells, share = covered_cells(self.shapes, frame)
        if not len(cells):
            raise InputError(tr("{name}: has no cell on the Japanese mesh.", name=BOUNDARY))
        inside = cells_in_box(cells, bbox, BOUNDARY) if bbox else slice(None)
        return cells[inside], share[inside]

    def _jshis(self, path: Path) -> open_landforms.Table:
        table = read_table(path, "mesh", self.intake)
        table.need_column("landform_code")
        cells, frame = keyed_cells(table)
        avs30 = frame["avs30"].where(frame["avs30"] > 0).to_numpy()
        return open_landforms.Table(cells, frame["landform_code"].array, avs30)

    def landforms(self) -> OpenLandforms:
        progress.advance(tr("Reading landforms"), 0.1)
        polygons = {}
        if path := self.file(LANDFORMS):
            table, shapes = _layer(path, self.intake)
            for name in SCHEMES:
                if (own := (table.texts("source") == name).to_numpy() & (shapely.area(shapes) > 0)).any():
                    codes = pd.Categorical(table.texts("code").astype(str)[own])
                    polygons[name] = Polygons(shapes[own], codes)
        for source in self.record["sources"]:
            lost = [name for name in source["files"] if not self.file(name)]
            if source["id"] in _OF_A_MESH and (source["status"] != "ok" or lost):
                self.intake.warn(
                    tr(
                        "{service}: is missing from the fetched data, wholly or in part, so the map is coarser there or has gaps. Fetch the place again.",
                        service=tr(str(source.get("service", source["id"]))),
                    )
                )
        return OpenLandforms(
            polygons=polygons,
            jshis=self._jshis(path) if (path := self.file(JSHIS)) else None,
            crosswalks={name: read_crosswalk(name, self.intake) for name in dict.fromkeys(SCHEMES.values())},
        )

    def regions_at(self, cells: Cells, frame: pd.DataFrame) -> pd.Categorical:
        """By the prefecture, which is surer than the built-in dividing lines."""
        if len(self.regions.categories) == 1:
            return fill_regions(self.regions.take(np.zeros(len(cells), np.int32)), cells)
        return fill_regions(self.regions.take(polygon_at(cells, self.shapes, reach=180)), cells)

    def geography(self, elevation: list[Path] | None = None, rivers: list[Path] | None = None) -> Geography:
        """The user's own `elevation` comes before the fetched one, and their `rivers` in place of the fetched."""
        heights = Elevations.read([*(elevation or []), *filter(None, [self.file(ELEVATION)])], self.intake)
        lines = rivers or [*filter(None, [self.file(RIVERS)])]
        return Geography(
            elevation=heights.mean if heights.sources else None,
            coarse_elevation=heights.coarse,
            rivers=read_rivers(lines, self.intake) if lines else None,
            regions=self.regions_at,
        )


def _layer(path: Path, intake: Intake) -> tuple[Table, Labels]:
    table = read_table(path, _LAYER, intake)
    return table, geometry_in_degrees(table.sheet, table.name, intake)
