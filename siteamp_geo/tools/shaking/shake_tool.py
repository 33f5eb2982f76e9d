from typing import Annotated, Literal

from siteamp_geo import progress
from siteamp_geo.errors import InputError
from siteamp_geo.io.shaking.sources import read_source
from siteamp_geo.language import tr
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.quick import quick_motion, quick_table
from siteamp_geo.tools import options as o
from siteamp_geo.tools.shaking import motion_files as files


@tool(
    "Quick shaking map",
    *files.PRODUCTS,
)
def shake(
    run: Run,
    source: files.SourceFile,
    *,
    output: o.OutputFolder,
    avs30: files.Avs30Raster = None,
    sites: files.MotionSites = None,
    fault_type: Annotated[
        Literal["crustal", "interface", "intraslab"] | None,
        About(
            "Fault type: by default the source file's",
        ),
    ] = None,
    arv: o.ArvRelation = "fm2003",
    bbox: o.Bbox = None,
    cell: o.Cell = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Map PGV and JMA intensity by attenuation and ARV.

    PGV on 600 m/s ground is by Si & Midorikawa (1999), for the larger horizontal component.
    """
    if not (avs30 or sites):
        raise InputError(tr("Give --avs30, --sites, or both."))
    quake = read_source(source, run)
    overlay, sections = files.fault_overlay(quake), []
    if avs30:
        progress.advance(tr("Computing cells"), 0.1)
        cells, velocity = files.read_cells(run, avs30, cell, bbox)
        motion = quick_motion(quake, *cells.centres(), velocity, fault_type=fault_type, relation=arv)
        run.take(motion.remarks)
        sections.append(files.write_map(run, motion.on(cells), overlay)[1])
    if sites:
        table, remarks = quick_table(
            quake,
            files.read_places(run, sites),
            avs30_at=files.avs30_lookup(run, avs30),
            fault_type=fault_type,
            relation=arv,
        )
        run.take(remarks)
        sections.append(files.write_sites(run, table, overlay, bool(avs30)))
    run.write_report(sections)
