from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from siteamp_geo import progress
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.columns import ANY_SOIL, SoilCurves
from siteamp_geo.ground.shallow import ShallowRules
from siteamp_geo.ground.spt import N_CAP
from siteamp_geo.io.gis.raster_output import Band
from siteamp_geo.io.logs.ground_tables import read_deep_template, read_soil_curves
from siteamp_geo.io.logs.profiles import read_profiles
from siteamp_geo.io.shaking.sources import read_source
from siteamp_geo.report import styles
from siteamp_geo.report.maps import Overlay
from siteamp_geo.report.motion_figures import spectra_figure
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.attenuation import intensity_from_pgv
from siteamp_geo.shaking.fourier import Radiator
from siteamp_geo.shaking.measures import MOTION_FLAGS, MotionFlag, sa_name
from siteamp_geo.shaking.scenario import EXTRAS, HIGHEST_FREQUENCY, Method, frequency_grid
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.tools import options as o
from siteamp_geo.tools.shaking import motion_files as files
from siteamp_geo.tools.shaking.scenario_job import Borings, Job
from siteamp_geo.waves.random_vibration import PeakMeter

_DOUBTFUL = (
    MotionFlag.NOT_CONVERGED
    | MotionFlag.STRAIN_BEYOND_RANGE
    | MotionFlag.CURVE_HELD
    | MotionFlag.LOG_GAP
    | MotionFlag.DEPTH_ASSUMED
)
_COLUMN_STYLE = styles.Style("Column used", "", (0.5,), ("#e4e4e4", "#0072b2"), ("generic", "a boring"))


def _named(job: Job, what: str, rows: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The measures and the extras by name. Warns of columns that are not to be trusted."""
    measures = {"pga": rows[0], "pgv": rows[1], "intensity": intensity_from_pgv(rows[1])}
    measures |= {
        sa_name(period): row for period, row in zip(job.method.meter.periods, rows[2:], strict=False)
    }
    extras = dict(zip(EXTRAS, rows[-len(EXTRAS) :], strict=True))
    extras["flags"] = extras["flags"].astype(np.uint16)
    for flag in _DOUBTFUL:
        if count := np.count_nonzero(extras["flags"] & flag):
            job.run.warn(
                f"{count:,} of {rows.shape[1]:,} {what} are flagged, and their motion is doubtful: {MOTION_FLAGS[flag]}."
            )
    return measures, extras


def _map_cells(
    job: Job, cells: Cells, avs30: Floats, reach: float, overlay: Overlay, kind: str
) -> list[Section]:
    lon, lat = cells.centres()
    log = job.borings.nearest(lon, lat, avs30, reach)
    with progress.part(0.02, 0.8):
        measures, extras = _named(job, "cells", job.compute("cells", lon, lat, avs30, log))
    progress.advance("Writing rasters", 0.8)
    layers, maps = files.MotionMap(
        cells,
        measures,
        extras["flags"],
        {"model": "finite fault, equivalent-linear, random vibration", "spectrum": kind},
    ).write(job.run, overlay)
    pictures = [layers.write("peak_strain", styles.STRAIN, extras["peak_strain"], overlay)]
    layers.write_bands("column", [Band("column", "", (log + 1).astype(np.float32))], _COLUMN_STYLE)
    if len(job.borings.sites):
        job.run.write_table(
            "columns.csv", job.borings.sites.assign(column=np.arange(len(job.borings.sites)) + 1)
        )
        pictures.append(layers.sheet.values(_COLUMN_STYLE, log + 1.0, overlay))
    text = f"{np.count_nonzero(log >= 0):,} cells use a nearby boring, and the others the generic column of their AVS30. column.tif holds the boring's number in columns.csv, or 0."
    return [maps, Section("Soil columns", text, pictures)]


def _at_sites(
    job: Job, places: pd.DataFrame, avs30: Path | None, reach: float, overlay: Overlay, kind: str
) -> list[Section]:
    logs = job.borings.sites
    own = job.borings.own(job.run, places)
    places = files.with_raster_avs30(job.run, places.fillna(logs.reindex(own).set_axis(places.index)), avs30)
    lon, lat, velocity = places[["lon", "lat", "avs30"]].to_numpy().T
    log = np.where(own >= 0, own, job.borings.nearest(lon, lat, velocity, reach))
    places = files.with_status(
        job.run,
        places.assign(avs30=places["avs30"].fillna(logs["avs30"].reindex(log).set_axis(places.index))),
        bool(avs30),
    )
    ready = (places["status"] == "").to_numpy()
    lon, lat, velocity = places[ready][["lon", "lat", "avs30"]].to_numpy().T
    with progress.part(0.85 if avs30 else 0.02, 0.9):
        measures, extras = _named(job, "sites", job.compute("sites", lon, lat, velocity, log[ready]))
    used = np.where(
        own >= 0, "own", np.array([*(f"boring:{name}" for name in logs["site"]), "generic"])[log]
    )[ready]
    table = files.site_table(places, {**measures, **extras, "column": used, "spectrum": kind})
    spectra = (
        [Section("Spectra at the sites", pictures=[spectra_figure(table[ready])])] if ready.any() else []
    )
    return [files.write_sites(job.run, table, overlay, bool(avs30)), *spectra]


def _warn_of_idle_curves(run: Run, curves: SoilCurves, borings: Borings) -> None:
    used = set(borings.columns.curve.ravel()) if borings.columns else set()
    if idle := [soil for i, soil in enumerate(curves.soils) if i not in used and soil != ANY_SOIL]:
        run.warn(f"No log has a nonlinear layer of {some(idle)}, so those curves are not used.")
    if ANY_SOIL not in curves.soils:
        run.note(
            f"The curves have no soil {ANY_SOIL}, so other soils and the generic column follow the hyperbola."
        )


@tool(
    "Scenario response spectra",
    Product("peak_strain.tif", "Peak shear strain", load=False),
    *files.PRODUCTS,
)
def scenario(
    run: Run,
    source: files.SourceFile,
    *,
    output: o.OutputFolder,
    avs30: files.Avs30Raster = None,
    sites: files.MotionSites = None,
    profiles: o.OptionalProfiles = None,
    periods: o.Periods = None,
    bedrock_depth: Annotated[
        str | None,
        About(
            "Bedrock depth: a number or a raster, to 3.4 km/s rock; by default from AVS30",
            unit="m",
            accepts=("raster",),
        ),
    ] = None,
    bbox: o.Bbox = None,
    cell: o.Cell = None,
    deep_layers: Annotated[
        Path | None,
        About(
            "Deep layers: a template of the deep column",
            accepts=("file",),
            advanced=True,
        ),
    ] = None,
    deep_factor: Annotated[
        float | None,
        About(
            "Flat deep factor: in place of a deep column; the paper's is 1.75",
            limits=(0.1, 10),
            advanced=True,
        ),
    ] = None,
    soil_curves: Annotated[
        Path | None,
        About(
            "Soil curves: tabulated G/G0 and damping, in place of the hyperbola",
            accepts=("file",),
            advanced=True,
        ),
    ] = None,
    linear: Annotated[bool, About("Linear soil: no softening", advanced=True)] = False,
    reach: Annotated[
        float,
        About(
            "Reach of a boring: places this near use its log, if their AVS30 is alike",
            unit="km",
            limits=(0, 100),
            advanced=True,
        ),
    ] = 0.5,
    water_table: Annotated[
        float,
        About(
            "Water table: where a log gives none",
            unit="m",
            limits=(0, 1000),
            advanced=True,
        ),
    ] = 2.0,
    min_damping: Annotated[
        float,
        About("Soil damping at small strain", limits=(0.001, 0.2), advanced=True),
    ] = 0.02,
    max_damping: Annotated[
        float,
        About("Soil damping added at large strain", limits=(0, 0.4), advanced=True),
    ] = 0.18,
    friction_cap: Annotated[
        float, About("Cap on the friction angle", unit="degrees", limits=(15, 85), advanced=True)
    ] = 45.0,
    strain_ratio: Annotated[float, About("Effective over peak strain", limits=(0.1, 1), advanced=True)] = 0.6,
    tolerance: Annotated[
        float,
        About(
            "Tolerance: the relative change of strain at which the iteration stops",
            limits=(1e-6, 0.2),
            advanced=True,
        ),
    ] = 0.01,
    iterations: Annotated[int, About("Most iterations", limits=(1, 1000), advanced=True)] = 60,
    sub_event: Annotated[
        Literal["brune", "haskell"] | None,
        About(
            "Sub-event spectrum: brune, unless --as-published",
            advanced=True,
        ),
    ] = None,
    spectrum: o.Spectrum = "pseudo",
    damping: o.Damping = 0.05,
    peak_factor: Annotated[
        Literal["dk85", "clh56"],
        About(
            "Peak factor: Der Kiureghian's as in the paper, or Cartwright & Longuet-Higgins's as in SMSIM",
            advanced=True,
        ),
    ] = "dk85",
    boore_joyner: Annotated[
        bool,
        About(
            "Boore–Joyner correction: for oscillators whose period nears the duration",
            advanced=True,
        ),
    ] = False,
    points: Annotated[int, About("Number of frequencies", limits=(256, 16384), advanced=True)] = 512,
    as_published: o.AsPublished = False,
    n_cap: o.NCap = N_CAP,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Compute response spectra of a scenario earthquake, with nonlinear soil.

    A finite fault's Fourier spectrum passes through a linear deep column and an equivalent-linear shallow one;
    random vibration gives PGA, PGV and the spectrum (Sato et al.). With --profiles and no --sites, the borings
    are the sites. A run that is stopped resumes when it is started again with the same inputs.
    """
    if not (avs30 or sites or profiles):
        raise InputError("Give --avs30, --sites or --profiles.")
    if deep_factor and (bedrock_depth or deep_layers):
        raise InputError(
            "--deep-factor replaces the deep column, so it goes without --bedrock-depth and --deep-layers."
        )
    chosen = np.unique(periods or o.DEFAULT_PERIODS)
    if chosen[0] < 0.05:
        raise InputError(
            f"--periods must be 0.05 s or longer: the spectrum ends at {HIGHEST_FREQUENCY:g} Hz."
        )
    quake = read_source(source, run)
    if np.isnan(quake.jma_magnitude):
        quake = replace(quake, jma_magnitude=quake.magnitude)
        run.note("The source gives no JMA magnitude, so the duration uses Mw.")
    curves = SoilCurves(min_damping, max_damping)
    rules = ShallowRules(
        read_soil_curves(soil_curves, curves, run) if soil_curves else curves,
        water_table,
        friction_cap,
        linear,
    )
    shape = sub_event or ("haskell" if as_published else "brune")
    # A lightly damped oscillator, and the notches of Haskell's spectrum, need a finer grid.
    grid = frequency_grid(
        chosen, int(points * max(1, 0.05 / damping) * (2 if shape == "haskell" or as_published else 1))
    )
    radiator = Radiator.of(quake, grid, shape, as_published)
    meter = PeakMeter(grid, chosen, damping, spectrum == "absolute", boore_joyner, peak_factor, as_published)
    method = Method(
        radiator,
        rules,
        deep_factor or read_deep_template(deep_layers, run),
        meter,
        strain_ratio,
        tolerance,
        iterations,
    )
    with progress.part(0, 0.02):
        borings = Borings.of(run, read_profiles(profiles, run, n_cap) if profiles else [], rules)
    if soil_curves:
        _warn_of_idle_curves(run, rules.curves, borings)
    job, kind = (
        Job(run, method, borings, bedrock_depth, workers, scheduler),
        o.spectrum_label(spectrum, damping),
    )
    run.note(
        f"Motion is that of one horizontal component; spectra are {kind}; intensity is estimated from PGV. Liquefaction and basin edges are not modelled."
    )
    if not (deep_factor or bedrock_depth):
        run.note(
            "The bedrock depth is estimated from AVS30, which understates deep basins and so long periods; --bedrock-depth gives it."
        )
    places = files.read_places(run, sites) if sites else borings.sites
    if not (avs30 or len(places)):
        raise InputError("No log can serve as a column: each is empty, or starts too deep.")
    overlay = files.fault_overlay(quake)
    sections = (
        _map_cells(job, *files.read_cells(run, avs30, cell, bbox), reach, overlay, kind) if avs30 else []
    )
    run.write_report(sections + (_at_sites(job, places, avs30, reach, overlay, kind) if len(places) else []))
