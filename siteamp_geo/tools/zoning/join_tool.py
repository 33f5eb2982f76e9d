from pathlib import Path
from typing import Annotated

from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.tables.labels import class_label
from siteamp_geo.io.zoning.meshes import read_mesh
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o
from siteamp_geo.zoning.joining import checked_join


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
    joined = checked_join(table, cells, frame, sites.name)
    run.take(joined.remarks)
    run.write_table(output.name, joined.sites)
