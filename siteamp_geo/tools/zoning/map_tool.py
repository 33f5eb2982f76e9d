from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from siteamp_geo import progress
from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.zoning.meshes import read_mesh
from siteamp_geo.io.zoning.models import read_model, read_peak_line
from siteamp_geo.report.maps import dots
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.layers import Layers
from siteamp_geo.runtime.run import Run
from siteamp_geo.spatial.cells import Bounds, Cells, grown
from siteamp_geo.tools import options as o
from siteamp_geo.tools.zoning.map_outputs import MapOutputs
from siteamp_geo.tools.zoning.map_sites import position_of, read_measurements
from siteamp_geo.tools.zoning.map_velocities import Velocities
from siteamp_geo.zoning.model import PUBLISHED, Model, published

PRODUCTS = (
    Product("flags.tif", "Flags", load=False),
    Product("avs30_sigma.tif", "AVS30 sigma (log10)", load=False),
    Product("arv_sigma.tif", "ARV sigma (log10)", load=False),
    Product("vsbar_sigma.tif", "Vs-bar sigma (log10)", load=False),
    Product("peak_amp_sigma.tif", "Peak amplification sigma (log10)", load=False),
    Product("avs30_ratio.tif", "AVS30 ratio between models"),
    Product("relative_arv.tif", "Relative ARV"),
    Product("relative_amp.tif", "Relative peak amplification"),
    Product("vsbar.tif", "Vs-bar (m/s)"),
    Product("peak_amp.tif", "Peak amplification (Eq. 7)"),
    Product("avs30.tif", "AVS30 (m/s)"),
    Product("arv.tif", "ARV"),
)
ModelName = Annotated[
    str,
    About(
        "Model: fm2003, mm1995, given (the mesh's own AVS30) or a folder from `fit`",
        choices=(*PUBLISHED, "given"),
        accepts=("folder",),
    ),
]


def _read(run: Run, name: str, elevation_floor: float | None, distance_cap: float | None) -> Model | None:
    """The model of that name; None for the mesh's own AVS30."""
    return None if name == "given" else read_model(name, run).with_limits(elevation_floor, distance_cap)


def _for_avs30(run: Run, model: Model | None) -> Model | None:
    if model is None or "avs30" in model.targets:
        return model
    run.warn(f"The {model.name} is of Vs-bar only, so AVS30 is by {PUBLISHED['fm2003']}.")
    return published("fm2003").with_limits(model.limits.elevation_floor, model.limits.distance_cap)


def _source(model: Model | None) -> str:
    return "the mesh's own column" if model is None else PUBLISHED.get(model.name, f"the {model.name}")


def _in_box(
    cells: Cells, frame: pd.DataFrame, bbox: Bounds, points: Floats, name: str
) -> tuple[Cells, pd.DataFrame, Bools]:
    """The cells in the box and those of the `points`, and which are in the box.

    Sites count wherever they lie, or a cell's value would depend on the box.
    """
    inside = cells.within(bbox)
    if not inside.any():
        raise InputError(f"{name}: has no cell inside --bbox (west, south, east, north).")
    needed, index = inside.copy(), cells.index_at(*points.T)
    needed[index[index >= 0]] = True
    return cells[needed], frame[needed].reset_index(drop=True), inside[needed]


@tool(
    "Amplification maps",
    *PRODUCTS,
)
def map(
    run: Run,
    mesh: o.Mesh,
    *,
    output: o.OutputFolder,
    model: ModelName = "fm2003",
    sites: Annotated[
        Path | None,
        About(
            "Sites: a table from `sites`; gives Vs-bar, and conditions a fitted model",
            accepts=o.TABLE,
        ),
    ] = None,
    vsb: o.Vsb = 600.0,
    arv: o.ArvRelation = "fm2003",
    reference_vs: Annotated[
        float | None,
        About(
            "Reference velocity: ground of this AVS30 has ARV 1; by default the relation's own, about 600",
            unit="m/s",
            limits=(100, 1500),
        ),
    ] = None,
    relative_to: Annotated[
        str | None,
        About(
            "Relative to: a site's name, or lon,lat; also writes the amplification relative to it",
        ),
    ] = None,
    condition: Annotated[
        Literal["auto", "yes", "no"],
        About(
            "Condition on the sites: auto does so for a fitted model, and leaves a published one as it is",
            advanced=True,
        ),
    ] = "auto",
    reach: Annotated[
        float,
        About(
            "Reach of a site: without a fitted model, Vs-bar is nodata farther from every site",
            unit="km",
            limits=(0.1, 5000),
            advanced=True,
        ),
    ] = 5.0,
    thickness: Annotated[
        Path | None,
        About(
            "Sediment thickness: H of Vs-bar = 4 H f",
            unit="m",
            accepts=("raster",),
            advanced=True,
        ),
    ] = None,
    frequency: Annotated[
        Path | None,
        About(
            "Frequency raster: f of Vs-bar = 4 H f",
            unit="Hz",
            accepts=("raster",),
            advanced=True,
        ),
    ] = None,
    frequencies: o.Frequencies = None,
    peak_line: o.PeakLineFile = None,
    fill: Annotated[
        Literal["none", "slope"],
        About(
            "Fill: slope gives land without a value the USGS slope proxy, flagged",
            advanced=True,
        ),
    ] = "none",
    compare: Annotated[
        str | None,
        About(
            "Compare with: a second model; also writes AVS30 over that model's",
            choices=(*PUBLISHED, "given"),
            accepts=("folder",),
            advanced=True,
        ),
    ] = None,
    given_sigma: Annotated[
        float,
        About(
            "Sigma of given velocities: assumed for a mesh's own AVS30, and for 4 H f from rasters",
            unit="log10",
            limits=(0.001, 1),
            advanced=True,
        ),
    ] = 0.14,
    elevation_floor: o.ElevationFloor = None,
    distance_cap: o.DistanceCap = None,
    as_published: o.AsPublished = False,
    bbox: o.Bbox = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Map AVS30, ARV, Vs-bar and the Eq. 7 peak, with their uncertainty.

    Vs-bar comes from thickness and frequency rasters if both are given, else from a fitted model, else from
    the sites. With a fitted model, the sites' residuals are kriged: the map moves towards each measurement,
    and returns to the model far from them.
    """
    if frequency and not thickness:
        raise InputError("Vs-bar = 4 H f needs --thickness together with --frequency.")
    chosen = _read(run, model, elevation_floor, distance_cap)
    avs30_model = _for_avs30(run, chosen)
    other = _for_avs30(run, _read(run, compare, elevation_floor, distance_cap)) if compare else None
    line = read_peak_line(peak_line, run)
    measured = read_measurements(run, sites, frequencies, thickness)
    if thickness and not frequency and measured["f0"].isna().all():
        raise InputError(
            "--thickness has no frequency to go with it. Give --frequency, --frequencies, or sites with f0."
        )
    reference = position_of(relative_to, measured) if relative_to else None
    if condition == "yes" and not len(measured):
        raise InputError("--condition yes needs --sites.")
    fitted = chosen is not None and model not in PUBLISHED
    conditioning = len(measured) > 0 and (condition == "yes" or (condition == "auto" and fitted))
    progress.advance("Reading the mesh", 0.02)
    needed = ["avs30" if name == "given" else "landform" for name in (model, compare) if name]
    lon, lat = measured["lon"].to_numpy(), measured["lat"].to_numpy()
    points = np.vstack([np.column_stack([lon, lat]), *([reference] if reference else [])])
    cells, frame = read_mesh(mesh, run, *needed, bbox=grown(bbox, *points.T) if bbox else None)
    shown: Bools | slice = slice(None)
    if bbox:
        cells, frame, shown = _in_box(cells, frame, bbox, points, mesh.name)

    progress.advance("Estimating", 0.25)
    velocities = Velocities(run, cells, frame)
    avs30 = trend = velocities.avs30(avs30_model, given_sigma)
    if fill == "slope":
        velocities.fill_by_slope(trend)
    if np.isnan(trend.value[shown]).all():
        lacking = "a class and an elevation (`mesh --elevation`)" if chosen else "an avs30 above 0"
        raise InputError(f"{mesh.name}: no cell gets an AVS30. It needs land with {lacking}.")
    run.count("Land cells", velocities.land[shown].sum(), np.isfinite(trend.value[shown]).sum())
    if conditioning:
        avs30 = velocities.conditioned(trend, "avs30", measured)
    elif measured["avs30"].notna().any():
        run.note("The sites' AVS30 does not change this map; --condition yes would bend it towards them.")
    vsbar, vsbar_uses_sites = None, False
    if thickness and frequency:
        vsbar = velocities.vsbar_from_rasters(thickness, frequency, given_sigma)
    elif chosen and "vsbar" in chosen.targets:
        vsbar, vsbar_uses_sites = velocities.modelled(chosen, "vsbar"), conditioning
        if conditioning:
            vsbar = velocities.conditioned(vsbar, "vsbar", measured)
    elif len(measured):
        vsbar, vsbar_uses_sites = velocities.vsbar_from_sites(trend.value, measured, reach), True
    if not vsbar_uses_sites and measured["vsbar"].notna().any():
        run.note("The sites' Vs-bar does not change this map.")

    progress.advance("Writing rasters", 0.45)
    layers = Layers(run, cells[shown], model=chosen.name if chosen else model)
    outputs = MapOutputs(layers, cells, avs30.flags, shown)
    overlay = dots(lon, lat)
    outputs.avs30(avs30, _source(avs30_model), overlay if conditioning else None)
    outputs.arv(avs30, arv, reference_vs, as_published)
    progress.advance("Writing rasters", 0.7)
    if vsbar:
        outputs.peak(vsbar, vsb, line, overlay if vsbar_uses_sites else None)
    if relative_to and reference:
        outputs.relative(relative_to, reference)
    if compare:
        outputs.ratio(velocities.avs30(other, given_sigma), Path(compare).name)
    outputs.finish(velocities.land, frame.get("landform"))
