from pathlib import Path
from typing import Annotated

from siteamp_geo.errors import InputError, some
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.tables.labels import class_label
from siteamp_geo.io.zoning.meshes import read_mesh
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run, tally
from siteamp_geo.tools import options as o
from siteamp_geo.zoning.joining import join_sites
from siteamp_geo.zoning.landforms import LANDFORMS

_PLACES = {
    "water": "on water",
    "off_mesh": "off the mesh",
    "no_class": "on cells without a class",
    "no_position": "without a position",
}


@tool(
    "Join sites to the mesh",
)
def join(
    run: Run,
    sites: Annotated[
        Path,
        About(
            "Sites: a table from `sites`, or any with positions",
            accepts=o.TABLE,
        ),
    ],
    mesh: o.Mesh,
    *,
    output: o.OutputTable,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Give each site the columns of its mesh cell.

    Sites on water or off the mesh stay in the table, marked in join_status. Where a log plainly contradicts
    its cell, landform_suggested names a neighbouring class that fits. To adopt it, put it in a column
    landform_override and join again.
    """
    table = read_sites(sites, run, all_columns=True)
    cells, frame = read_mesh(mesh, run, "landform")
    if "landform_override" in table:
        table["landform_override"] = table["landform_override"].map(class_label)
    joined = join_sites(table, cells, frame)
    if unknown := set(joined["landform"]) - {"", *LANDFORMS, *frame["landform"].cat.categories}:
        raise InputError(
            f"{sites.name}, column landform_override: {some(sorted(unknown))} is not a class of the mesh. Correct it."
        )
    run.note(f"Sites: {len(joined):,}. Join: {tally(joined['join_status'])}.")
    if shadowed := [name for name in frame if f"site_{name}" in joined and f"site_{name}" not in table]:
        run.note(f"The column {some(shadowed)} now holds the cell's value; the site's own is in site_<name>.")
    for status, place in _PLACES.items():
        if len(names := joined["site"][joined["join_status"] == status]):
            run.warn(f"Sites {place}: {some(names)}.")
    if "landform_suggested" in joined and len(names := joined["site"][joined["landform_suggested"] != ""]):
        run.note(f"A neighbouring class fits the log far better (see landform_suggested): {some(names)}.")
    run.write_table(output.name, joined)
