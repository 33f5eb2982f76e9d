"""What `correct` starts from: a motion folder of `shake` or `scenario`."""

from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from siteamp_geo.errors import InputError
from siteamp_geo.io.gis.rasters import open_raster
from siteamp_geo.io.shaking.motions import motion_schema
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.language import tr
from siteamp_geo.runtime.destination import command_of
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.measures import measures_in, unit_of_measure
from siteamp_geo.shaking.places import CellMotion
from siteamp_geo.shaking.stations import Theory


def _refuse_corrected(path: Path) -> NoReturn:
    raise InputError(
        tr(
            "{path}: is corrected already, and a second correction would undo the first and hide its error. Give the folder that `shake` or `scenario` wrote, with all stations in one table.",
            path=path,
        )
    )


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
        cells, measures, flags, {key: tags[key] for key in ("model", "spectrum", "earthquake") if key in tags}
    )


def read_theory(run: Run, folder: Path) -> Theory:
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
        crs, run.crs = run.crs, None  # --crs is for the observations; our own table is in JGD2011
        rows = read_table(table, motion_schema(), run)
        run.crs = crs
        rows.need_values("site")
        rows.need_column("lon")
        sites = rows.plain()
        if "correction" in sites:
            _refuse_corrected(table)
    return Theory(sites, _read_raster(run, raster, sites) if raster.is_file() else None)
