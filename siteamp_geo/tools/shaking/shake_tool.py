from typing import Annotated, Literal

import numpy as np

from siteamp_geo import progress
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.shaking.sources import read_source
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.attenuation import MAGNITUDE_CAP, base_pgv, intensity_from_pgv, range_flags
from siteamp_geo.shaking.measures import MotionFlag
from siteamp_geo.shaking.source import Source
from siteamp_geo.tools import options as o
from siteamp_geo.tools.shaking import motion_files as files
from siteamp_geo.zoning import amplification
from siteamp_geo.zoning.amplification import ARV_RELATIONS, AVS30_RANGE


def _assumed_type(run: Run, source: Source) -> str:
    guess = (
        "intraslab"
        if source.depth > 60
        else "interface"
        if source.depth > 25 or source.magnitude >= 7.8
        else "crustal"
    )
    run.warn(
        f"The source gives no fault type; from its depth and size it is taken as {guess}. --fault-type sets it."
    )
    return guess


def _motion(
    source: Source, fault_type: str, relation: str, lon: Floats, lat: Floats, avs30: Floats
) -> dict[str, Floats]:
    parts = np.array_split(np.arange(len(lon)), len(lon) // 200_000 + 1)
    distance = np.concatenate(
        [source.fault_distance(source.surface_points(lon[part], lat[part])) for part in parts]
    )
    pgv = base_pgv(source.magnitude, source.centre_depth, distance, fault_type) * amplification.arv(
        avs30, relation
    )
    flags = ((avs30 < AVS30_RANGE[0]) | (avs30 > AVS30_RANGE[1])) * MotionFlag.ARV_HELD
    flags += range_flags(source.centre_depth, distance)
    return {"pgv": pgv, "intensity": intensity_from_pgv(pgv), "fault_distance": distance, "flags": flags}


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
        raise InputError("Give --avs30, --sites, or both.")
    quake = read_source(source, run)
    kind = fault_type or quake.fault_type or _assumed_type(run, quake)
    run.note(
        f"PGV by Si & Midorikawa (1999) for a fault of the type {kind}, centred {quake.centre_depth:.0f} km deep; ARV by {ARV_RELATIONS[arv].source}; intensity by Fujimoto & Midorikawa (2005)."
    )
    if quake.magnitude > MAGNITUDE_CAP:
        run.note(f"The magnitude is held at {MAGNITUDE_CAP}, the largest in the relation's data.")
    overlay, sections = files.fault_overlay(quake), []
    if avs30:
        progress.advance("Computing cells", 0.1)
        cells, velocity = files.read_cells(run, avs30, cell, bbox)
        result = _motion(quake, kind, arv, *cells.centres(), velocity)
        measures = {name: result[name] for name in ("pgv", "intensity")}
        sections.append(
            files.MotionMap(
                cells, measures, result["flags"], {"model": f"Si & Midorikawa 1999, {kind}; ARV {arv}"}
            ).write(run, overlay)[1]
        )
    if sites:
        places = files.with_raster_avs30(run, files.read_places(run, sites), avs30)
        places = files.with_status(run, places, bool(avs30))
        lon, lat, velocity = places[places["status"] == ""][["lon", "lat", "avs30"]].to_numpy().T
        sections.append(
            files.write_sites(
                run,
                files.site_table(places, _motion(quake, kind, arv, lon, lat, velocity)),
                overlay,
                bool(avs30),
            )
        )
    run.write_report(sections)
