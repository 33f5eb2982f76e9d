"""Elevations, rivers and regions, brought to mesh cells."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from siteamp_geo.arrays import Bools, Floats, Labels
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.rasters import Raster, check_range, is_raster, open_raster
from siteamp_geo.io.gis.vectors import geometry_in_degrees
from siteamp_geo.io.sheets.schema import Field, Schema, load_schema
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.io.tables.table import Table
from siteamp_geo.io.zoning.meshes import keyed_cells, regions_of
from siteamp_geo.language import mark, sentences, tr
from siteamp_geo.spatial.cells import Bounds, Cells, regrid_mean
from siteamp_geo.spatial.datum import parse_crs
from siteamp_geo.spatial.meshcode import QUARTER
from siteamp_geo.spatial.overlay import polygon_at

_SYNTHETIC = Field("synthetic")
RIVER_SCHEMA = Schema("rivers", "", (Field("W05_003", aliases=("区間種別",)), _SYNTHETIC))
_FIRST_CLASS = ("1", "2", "5", "6")  # 国土数値情報 W05: first-class rivers, lake reaches included
ELEVATION = mark("an elevation in m")
ElevationSource = Path | Raster | tuple[Cells, Floats]


@dataclass(frozen=True)
class Elevations:
    """Sources of elevation in order of preference: rasters, open or by path, and tables already read."""

    sources: list[ElevationSource]
    intake: Intake

    @classmethod
    def read(cls, paths: list[Path], intake: Intake) -> "Elevations":
        sources: list[ElevationSource] = []
        for path in paths:
            if is_raster(path):
                sources.append(path)
                continue
            table = read_table(path, "mesh", intake)
            table.need_column("elevation")
            cells, frame = keyed_cells(table, may_be_tokyo=True)
            sources.append((cells, frame["elevation"].to_numpy()))
        return cls(sources, intake)

    def _open(self, source: Path | Raster) -> AbstractContextManager[Raster]:
        if isinstance(source, Raster):
            return nullcontext(source)
        return open_raster(source, self.intake, "elevation")

    def mean(self, cells: Cells) -> Floats:
        """Mean elevation in m of each cell, from the first source that has it."""
        result = np.full(len(cells), np.nan)
        for source in self.sources:
            if not len(missing := np.flatnonzero(np.isnan(result))):
                break
            if not isinstance(source, tuple):
                with self._open(source) as raster:
                    result[missing] = check_range(
                        raster.sample(cells[missing]),
                        low=-500,
                        high=9000,
                        what=ELEVATION,
                        name=raster.name,
                    )
            else:
                result[missing] = regrid_mean(*source, cells[missing])
        return result

    def _is_coarse(self, source: ElevationSource, split: int) -> bool:
        if isinstance(source, tuple):
            return split > max(source[0].split, QUARTER)
        with self._open(source) as raster:
            return raster.is_coarse(split)

    def coarse(self, cells: Cells) -> Bools:
        """Whether each cell has its elevation from a source that is coarser than itself."""
        fine = list(takewhile(lambda source: not self._is_coarse(source, cells.split), self.sources))
        if len(fine) == len(self.sources):
            return np.zeros(len(cells), bool)
        return np.isnan(Elevations(fine, self.intake).mean(cells))

    def land(self, split: int, bbox: Bounds) -> Cells:
        """The cells inside `bbox` that have an elevation."""
        keys = []
        for source in self.sources:
            if not isinstance(source, tuple):
                with self._open(source) as raster:
                    keys.append(raster.cells(split, bbox)[0].keys)
            else:
                cells = source[0][np.isfinite(source[1]) & source[0].within(bbox)]
                cells = cells.coarsened(split) if cells.split >= split else cells.refined(split)[0]
                keys.append(cells[cells.within(bbox)].keys)
        return Cells.from_keys(np.unique(np.concatenate(keys)), split)


def rivers_in(table: Table) -> Labels:
    """River lines or areas in degrees. Of 国土数値情報's W05, only the first-class rivers count."""
    intake = table.intake
    if "W05_003" in table and table.sheet.crs is None:
        table.sheet.crs = parse_crs("jgd2000")
        intake.note(
            tr(
                "{name}: has no CRS, and is taken to be in JGD2000, as 国土数値情報 W05 is.",
                name=table.name,
            )
        )
    shapes = geometry_in_degrees(table.sheet, table.name, intake)
    used = shapely.length(shapes) > 0
    if "W05_003" in table and (major := used & table.texts("W05_003").isin(_FIRST_CLASS).to_numpy()).any():
        used = major
        intake.note(
            tr(
                "{name}: only first-class rivers count (W05_003 of {codes}).",
                name=table.name,
                codes=", ".join(_FIRST_CLASS),
            )
        )
    elif "W05_003" in table:
        intake.warn(tr("{name}: has no first-class river, so all of its rivers count.", name=table.name))
    intake.count(tr("Rivers of {name}", name=table.name), len(shapes), used.sum())
    if not used.any():
        raise InputError(tr("{name}: has no lines. Give a layer of rivers.", name=table.name))
    return shapes[used]


def read_rivers(paths: list[Path], intake: Intake) -> Labels:
    """The rivers of all files, as `rivers_in` gives them."""
    return np.concatenate([rivers_in(read_table(path, RIVER_SCHEMA, intake)) for path in paths])


def polygons_of(table: Table, remedy: str) -> Labels:
    """A layer's areas in degrees. The lines and points that clipping leaves among them become empty polygons."""
    shapes = geometry_in_degrees(table.sheet, table.name, table.intake)
    areas = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)
    table.reject(shapely.is_missing(shapes) | ~areas.any(), "", sentences(tr("is not a polygon."), remedy))
    for index in np.flatnonzero(
        areas & (shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION)
    ):
        parts = shapely.get_parts(shapely.get_parts(shapes[index]))
        shapes[index] = shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])
    if (~areas & ~table.bad).any():
        table.intake.note(
            tr(
                "{name}: lines and points among the polygons, as clipping leaves them, have no area and are passed over.",
                name=table.name,
            )
        )
    shapes[~areas] = shapely.Polygon()
    return shapes


def read_regions(path: Path, field: str | None, cells: Cells, intake: Intake) -> pd.Categorical:
    """The region of each cell from polygons of prefectures or districts; "" outside them."""
    table = read_table(path, load_schema("mesh").naming("region", field), intake, all_columns=True)
    name = "region" if field or "region" in table else "prefecture"
    table.need_column(name, remedy=tr("Name the column of prefectures or districts with --region-field."))
    table.need_values(name)
    shapes = polygons_of(table, tr("Give a layer of prefectures or districts."))
    match = load_schema("mesh").match(table.headers[name])
    shapes, labels = (
        shapes[~table.bad],
        regions_of(table.good()[name], bool(match and match.field.name == "prefecture")),
    )
    index = polygon_at(cells, shapely.make_valid(shapes, method="structure", keep_collapsed=False))
    if (index < 0).all():
        raise InputError(tr("{name}: covers no cell of the mesh. Check its CRS.", name=table.name))
    intake.note(
        tr(
            "Regions from {name}: {regions}.",
            name=table.name,
            regions=some(name for name in labels.categories if name),
        )
    )
    return pd.Categorical.from_codes(
        np.where(index >= 0, labels.codes[index], labels.categories.get_loc("")), labels.categories
    )
