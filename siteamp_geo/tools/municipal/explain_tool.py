import re
from pathlib import Path
from typing import Annotated

import numpy as np

from siteamp_geo.credits import credit_lines
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.cell_values import normal, parse_cell
from siteamp_geo.io.municipal.basis import FILE, read_basis, read_cell
from siteamp_geo.language import tr
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard.explanation import explanation
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.datum import parse_crs, to_degrees


def _position(text: str, crs: str | None) -> tuple[float, float]:
    try:
        x, y = (parse_cell(part, "angle", comma=None) for part in re.split(r"\s*[,、]\s*|\s+", normal(text)))
    except ValueError:
        x = y = np.nan
    if not np.isfinite(x + y):
        raise InputError(tr("--at must be longitude,latitude, such as 139.724,35.808."))
    if crs:
        lon, lat = to_degrees(np.array([x]), np.array([y]), parse_crs(crs))
        return float(lon[0]), float(lat[0])
    if abs(y) > 90:
        raise InputError(
            tr("--at takes the longitude first. Is {position} meant?", position=f"{y:.9g},{x:.9g}")
        )
    return x, y


@tool("Explain a place")
def explain(
    run: Run,
    folder: Annotated[Path, About("Town map: the output folder of `town`", accepts=("folder",))],
    *,
    at: Annotated[
        str, About("Position: longitude,latitude in degrees; with --crs, easting,northing", kind="point")
    ],
    crs: Annotated[
        str | None,
        About("CRS of the position: an EPSG code, or tokyo for the old datum", kind="crs", advanced=True),
    ] = None,
) -> None:
    """Say why one place on a town's map has its intensity.

    It gives the landform and its source, each equation with its numbers, the borings that moved the cell, the
    uncertainty, the earthquake, and each flag in words.
    """
    lon, lat = _position(at, crs)
    if not (folder / FILE).is_file():
        raise InputError(tr("{name}: is not a folder that `siteamp town` wrote.", name=folder))
    basis = read_basis(folder, run)
    place = Cells.holding(np.array([lon]), np.array([lat]), basis.split)
    if (cell := read_cell(folder, place, run)) is None:
        raise InputError(
            tr(
                "{position} lies outside the map of {place}.",
                position=f"{lon:.9g},{lat:.9g}",
                place=basis.place,
            )
        )
    parts = [
        *explanation(basis, cell, place),
        (tr("Sources and credits"), credit_lines(run.credits, terms=True)),
    ]
    run.text = "\n\n".join("\n  ".join([heading, *lines]) for heading, lines in parts if lines) + "\n"
