from pathlib import Path
from typing import Annotated, Literal

from siteamp_geo import progress
from siteamp_geo.errors import InputError
from siteamp_geo.io.shaking.sources import read_source
from siteamp_geo.language import tr
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard import Earthquake
from siteamp_geo.shaking.hazard.beneath import DEPTH, DEPTHS, DISTANCE, DISTANCES, MAGNITUDES, Beneath
from siteamp_geo.shaking.quick import quick_motion, quick_table
from siteamp_geo.shaking.source import Source
from siteamp_geo.tools import options as o
from siteamp_geo.tools.shaking import motion_files as files

IntensityFormula = Annotated[
    Literal["fm2005", "mfm1999"],
    About(
        "Intensity formula: that of Fujimoto & Midorikawa (2005), or of Midorikawa et al. (1999), which older maps use",
        advanced=True,
    ),
]


def _earthquake(
    run: Run, source: Path | None, beneath: float | None, distance: float, depth: float
) -> Source | Beneath:
    if source and beneath is None:
        if (distance, depth) != (DISTANCE, DEPTH):
            raise InputError(tr("--beneath-distance and --beneath-depth go only with --beneath."))
        return read_source(source, run)
    if source or beneath is None:
        raise InputError(tr("Give either SOURCE or --beneath, such as --beneath 6.9."))
    earthquake = Beneath(beneath, distance, depth)
    run.announce(earthquake.assumption())
    return earthquake


@tool(
    "Quick shaking map",
    *files.PRODUCTS,
    needs=(("source", "beneath"), ("avs30", "sites")),
)
def shake(
    run: Run,
    source: Annotated[Path | None, files.SOURCE] = None,
    *,
    output: o.OutputFolder,
    beneath: Annotated[
        float | None,
        About(
            "Earthquake beneath every place: its JMA magnitude, usually 6.9; in place of a source",
            unit="Mj",
            limits=MAGNITUDES,
        ),
    ] = None,
    avs30: files.Avs30Raster = None,
    sites: files.MotionSites = None,
    fault_type: Annotated[
        Literal["crustal", "interface", "intraslab"] | None,
        About(
            "Fault type: by default the source file's",
        ),
    ] = None,
    arv: o.ArvRelation = "fm2003",
    intensity_formula: IntensityFormula = "fm2005",
    beneath_distance: Annotated[
        float, About("Distance to the fault beneath", unit="km", limits=DISTANCES, advanced=True)
    ] = DISTANCE,
    beneath_depth: Annotated[
        float, About("Depth of the centre of the fault beneath", unit="km", limits=DEPTHS, advanced=True)
    ] = DEPTH,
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
    quake = _earthquake(run, source, beneath, distance=beneath_distance, depth=beneath_depth)
    run.earthquakes = [Earthquake.of(quake, fault_type=fault_type, relation=arv, formula=intensity_formula)]
    overlay, sections = None if isinstance(quake, Beneath) else files.fault_overlay(quake), []
    if avs30:
        progress.advance(tr("Computing cells"), 0.1)
        cells, velocity = files.read_cells(run, avs30, cell, bbox)
        motion = quick_motion(
            quake, *cells.centres(), velocity, fault_type=fault_type, relation=arv, formula=intensity_formula
        )
        run.take(motion.remarks)
        sections.append(files.write_map(run, motion.on(cells), overlay)[1])
    if sites:
        table, remarks = quick_table(
            quake,
            files.read_places(run, sites),
            avs30_at=files.avs30_lookup(run, avs30),
            fault_type=fault_type,
            relation=arv,
            formula=intensity_formula,
        )
        run.take(remarks)
        sections.append(files.write_sites(run, table, overlay, bool(avs30)))
    run.write_report(sections)
