"""The intensity in a motion.tif, with its flags and what it says of its earthquake."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from siteamp_geo.arrays import Ints
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.rasters import check_range, open_raster
from siteamp_geo.language import mark, tr
from siteamp_geo.shaking.hazard.earthquake import TAG, Earthquake
from siteamp_geo.shaking.places import CellMotion
from siteamp_geo.spatial.cells import Bounds, Cells


def _earthquake(tags: Mapping[str, str], name: str, intake: Intake) -> Earthquake:
    earthquake = Earthquake.from_tags(tags)
    if not earthquake.label:
        earthquake = replace(earthquake, name=name)
        intake.warn(
            tr(
                "{name}: does not describe its earthquake, so the sheet shows only this name. Compute it again to have the magnitude and the fault shown.",
                name=name,
            )
        )
    corrected = "intensity" not in tags.get("uncorrected", "").split()
    return replace(earthquake, correction=tags.get("correction", "") if corrected else "")


def _flags(path: Path, tags: Mapping[str, str], cells: Cells, intake: Intake) -> Ints | None:
    """Those of the flags.tif beside the motion, if it is of the same run."""
    if not (beside := path.with_name("flags.tif")).is_file():
        return None
    with open_raster(beside, intake) as raster:
        own = raster.dataset.tags()
        if any(own.get(key) != tags.get(key) for key in ("command", "options", TAG)):
            return None
        return np.nan_to_num(raster.sample(cells)).astype(np.uint16)


def read_intensity(given: Path, bounds: Bounds, intake: Intake) -> tuple[Earthquake, CellMotion]:
    """The part within `bounds` of a motion.tif, or of the one in a folder. It may have no cells."""
    path = given / "motion.tif" if given.is_dir() else given
    if given.is_dir() and not path.is_file():
        raise InputError(
            tr("{folder}: has no motion.tif. Run `shake` or `scenario` with --avs30.", folder=given)
        )
    name = path.resolve().parent.name if path.name == "motion.tif" else path.stem
    with open_raster(path, intake, "motion") as raster:
        tags, bands = raster.dataset.tags(), raster.dataset.descriptions
        if "intensity" not in bands:
            raise InputError(
                tr(
                    "{name}: has no band named intensity. Give the output of `shake`, `scenario` or `correct`.",
                    name=given,
                )
            )
        cells, values = raster.cells(raster.split, bounds, bands.index("intensity") + 1)
    check_range(values, low=-20, high=10, what=mark("an instrumental intensity"), name=str(given))
    flags = _flags(path, tags, cells, intake) if len(cells) else np.zeros(0, np.uint16)
    if flags is None:
        flags = np.zeros(len(cells), np.uint16)
        intake.warn(tr("{name}: its own flags.tif is not beside it, so its flags are not shown.", name=name))
    return _earthquake(tags, name, intake), CellMotion(cells, {"intensity": values.astype(np.float32)}, flags)
