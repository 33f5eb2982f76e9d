"""What `correct` starts from: a motion folder of `shake` or `scenario`, and earlier residuals."""

from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.gis.rasters import open_raster
from siteamp_geo.io.shaking.ground_rasters import read_avs30_cells
from siteamp_geo.io.shaking.motions import motion_schema, residuals_in
from siteamp_geo.io.sheets.schema import Schema, load_schema
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.io.tables.table import Table
from siteamp_geo.language import tr
from siteamp_geo.runtime.destination import command_of
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.measures import measures_in, unit_of_measure
from siteamp_geo.shaking.places import CellMotion
from siteamp_geo.shaking.stations import Theory
from siteamp_geo.spatial.cells import Cells


def _refuse_corrected(path: Path) -> NoReturn:
    raise InputError(
        tr(
            "{path}: is corrected already, and a second correction would undo the first and hide its error. Give the folder that `shake` or `scenario` wrote, with all stations in one table.",
            path=path,
        )
    )


def _read_own_table(run: Run, path: Path, schema: Schema) -> Table:
    crs, run.crs = run.crs, None  # --crs is for the observations; our own tables are in JGD2011
    table = read_table(path, schema, run)
    run.crs = crs
    return table


def _read_ground(run: Run, path: Path, cells: Cells, tags: Mapping[str, str]) -> Floats | None:
    """The AVS30 beside a motion of those `tags`, if it is of the same run."""
    if not path.is_file():
        return None
    with open_raster(path, run, "avs30") as raster:
        own = raster.dataset.tags()
        same = all(own.get(key) == tags.get(key) for key in ("command", "options", "inputs"))
        return raster.sample(cells).astype(np.float32) if same else None


def _read_raster(run: Run, path: Path, sites: pd.DataFrame | None) -> CellMotion:
    """The map, if it is of the same run as the `sites` beside it."""
    with open_raster(path, run, "motion") as raster:
        tags = raster.dataset.tags()
        if "correction" in tags:
            _refuse_corrected(path)
        bands = {
            name: number
            for number, name in enumerate(raster.dataset.descriptions, 1)
            if unit_of_measure(name or "") is not None
        }
        if not bands:
            raise InputError(
                tr(
                    "{name}: has no band named pga, pgv, intensity or sa_*. Give the output of `shake` or `scenario`.",
                    name=path.name,
                )
            )
        had_sites = "options" not in tags or any(
            f'"{key}":' in tags["options"] for key in ("sites", "profiles")
        )
        if sites is not None and not (had_sites and set(bands) == set(measures_in(sites))):
            raise InputError(
                tr(
                    "{folder}: its motion.tif and motion.csv are of different runs. Delete the older, or run again with both --avs30 and --sites.",
                    folder=path.parent,
                )
            )
        cells = raster.cells(raster.split, band=min(bands.values()))[0]
        measures = {name: raster.sample(cells, number).astype(np.float32) for name, number in bands.items()}
    flags = np.zeros(len(cells), np.uint16)
    beside = path.with_name("flags.tif")
    if beside.is_file() and command_of(beside) != tags.get("command"):
        run.warn(
            tr("{path} is another command's, so the motion's own flags are not carried over.", path=beside)
        )
    elif beside.is_file():
        with open_raster(beside, run, "flags") as raster:
            flags = np.nan_to_num(raster.sample(cells)).astype(np.uint16)
    return CellMotion(
        cells,
        measures,
        flags,
        {key: tags[key] for key in ("model", "spectrum", "earthquake") if key in tags},
        avs30=_read_ground(run, path.with_name("motion_avs30.tif"), cells, tags),
    )


def read_theory(run: Run, folder: Path, avs30: Path | None = None) -> Theory:
    """`avs30` is a raster of the motion's ground, for a folder that does not carry it."""
    table, raster = folder / "motion.csv", folder / "motion.tif"
    if not (table.is_file() or raster.is_file()):
        raise InputError(
            tr(
                "{folder}: has neither motion.csv nor motion.tif. Give the folder that `shake` or `scenario` wrote.",
                folder=folder,
            )
        )
    sites = None
    if table.is_file():
        rows = _read_own_table(run, table, motion_schema())
        rows.need_values("site")
        rows.need_column("lon")
        sites = rows.plain()
        if "correction" in sites:
            _refuse_corrected(table)
    theory = Theory(sites, _read_raster(run, raster, sites) if raster.is_file() else None)
    if avs30 is None:
        return theory
    split = theory.raster.cells.split if theory.raster else None
    return theory.on_ground(*read_avs30_cells(avs30, split, None, run), avs30.name)


def read_earlier(run: Run, paths: list[Path]) -> dict[str, pd.DataFrame]:
    """The residuals of earlier corrections, by their folder and file; each file once."""
    tables: dict[str, pd.DataFrame] = {}
    for path in dict.fromkeys(
        (path / "residuals.csv" if path.is_dir() else path).resolve() for path in paths
    ):
        if not path.is_file():
            raise InputError(
                tr("{folder}: has no residuals.csv. Give a folder that `correct` wrote.", folder=path.parent)
            )
        name = f"{path.parent.name}/{path.name}"
        name = f"{name} ({len(tables) + 1})" if name in tables else name
        tables[name] = residuals_in(_read_own_table(run, path, load_schema("station_residuals")))
    return tables
