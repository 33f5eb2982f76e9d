from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from siteamp_geo import progress
from siteamp_geo.errors import some
from siteamp_geo.io.gis.raster_output import Band
from siteamp_geo.io.shaking.motions import measures_in, read_observed
from siteamp_geo.report import motion_figures as figures
from siteamp_geo.report import styles
from siteamp_geo.report.maps import Overlay, point_map
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.correction import Correction
from siteamp_geo.shaking.residuals import residual
from siteamp_geo.tools import options as o
from siteamp_geo.tools.shaking import motion_files as files
from siteamp_geo.tools.shaking.correct_inputs import (
    check_spectra,
    match_stations,
    read_theory,
    station_residuals,
    without_stations,
)


def _judge(
    run: Run, correction: Correction, theory: pd.DataFrame, observed: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """validation.csv and residuals.csv, with notes on what they show."""
    summary, each = [], []
    for name in progress.track(observed, "Leaving each station out", len(observed)):
        field, errors = correction.fields[name], correction.errors(name)
        summary.append(errors)
        each.append(correction.at_stations(name, theory[name]))
        listed = ", ".join(f"{row.method} {row.rmse:.3f}" for row in errors.itertuples())
        run.note(f"{name}, RMS error at {len(field.residuals)} stations: {listed}.")
        if len(field.nodes) < len(field.residuals):
            run.note(
                "Stations within 50 m of each other count as one corner, with the mean of their residuals."
            )
        if not len(field.layout.network.triangles):
            run.warn(
                "The stations are too few, or in a row, and make no triangle: the correction fades from them to their mean."
            )
    residuals = pd.concat(each)
    if correction.method == "triangles":
        fades = ", ".join(f"{name} {correction.fields[name].fade:.0f} km" for name in observed)
        run.note(
            f"Outside the triangles the correction fades to the event's mean, by a factor of e in: {fades}."
        )
    if len(odd := residuals["site"][residuals["outlier"]].unique()):
        run.warn(
            f"Far from what their neighbours suggest, but used: {some(odd)}. --exclude leaves stations out."
        )
    return pd.concat(summary), residuals


def _correct_raster(
    run: Run, raster: files.MotionMap, correction: Correction, name: str, overlay: Overlay
) -> Section:
    before = raster.measures[name].copy()
    sigmas, flags = correction.apply(
        *raster.cells.centres(),
        raster.measures,
        correction.stations["cell"] if correction.method == "triangles" else None,
    )
    raster.flags |= flags
    raster.tags["correction"] = correction.method
    raster.uncorrected = [key for key in raster.measures if not correction.covers(key)]
    layers, section = raster.write(run, None)
    section.pictures.insert(
        0,
        layers.sheet.values(
            styles.RESIDUAL.titled(f"Correction of {name}"),
            residual(name, raster.measures[name], before),
            overlay,
        ),
    )
    if sigmas:
        style = styles.MOTION_SIGMA.titled(f"Sigma of {name}")
        layers.write_bands(
            "motion_sigma",
            [Band(key, "" if key == "intensity" else "log10", values) for key, values in sigmas.items()],
            style,
            list(sigmas).index(name),
        )
        section.pictures.append(layers.sheet.values(style, sigmas[name]))
    return section


def _correct_sites(run: Run, sites: pd.DataFrame, correction: Correction, mapped: bool) -> Section:
    measures = {name: sites[name].to_numpy(float).copy() for name in measures_in(sites)}
    lon, lat = (
        sites["lon"].fillna(correction.plane.lon).to_numpy(),
        sites["lat"].fillna(correction.plane.lat).to_numpy(),
    )
    sigmas, flags = correction.apply(lon, lat, measures, correction.stations["row"])
    done = sites[list(measures)].notna().any(axis=1) & sites["lon"].notna()
    flags |= sites["flags"].fillna(0).to_numpy(np.uint16) if "flags" in sites else 0
    columns = {
        name: np.where(done, values, np.nan)
        for name, values in (measures | {f"{key}_sigma": value for key, value in sigmas.items()}).items()
    }
    uncorrected = [name for name in measures if not correction.covers(name)]
    table = sites.assign(
        **columns,
        flags=pd.Series(flags, dtype="Int64").where(done),
        status=pd.Series(files.status_words(flags)).where(done, sites.get("status", "")),
        correction=correction.method,
        uncorrected=" ".join(uncorrected),
    )
    return files.write_sites(run, table, None, mapped, uncorrected)


@tool(
    "Correct by observations",
    Product("motion_sigma.tif", "Sigma of the motion (log10)", load=False),
    *files.PRODUCTS,
    Product("triangles.gpkg", "Station triangles", load=False),
    Product("validation.csv", "Leave-one-out errors"),
)
def correct(
    run: Run,
    motion: Annotated[
        Path,
        About(
            "Motion: the output folder of `shake` or `scenario`",
            accepts=("folder",),
        ),
    ],
    observed: Annotated[
        Path,
        About(
            "Observed motion: a table from `spectra`, or an OpenQuake or ShakeMap station file",
            accepts=o.TABLE,
        ),
    ],
    *,
    output: o.OutputFolder,
    method: Annotated[
        Literal["triangles", "kriging"],
        About(
            "Method: triangles honour each station; kriging is smoother, and gives a sigma",
        ),
    ] = "triangles",
    event: Annotated[
        str | None,
        About(
            "Event: which one, if the table holds several",
            advanced=True,
        ),
    ] = None,
    exclude: Annotated[
        str | None,
        About(
            "Stations to leave out: names parted by commas",
            advanced=True,
        ),
    ] = None,
    fade: Annotated[
        float | None,
        About(
            "Fading distance: outside the triangles, the correction nears the event's mean over this; by default the residuals' own correlation length",
            unit="km",
            limits=(0.1, 1000),
            advanced=True,
        ),
    ] = None,
    max_side: Annotated[
        float,
        About(
            "Longest side: triangles with a longer one are flagged",
            unit="km",
            limits=(0.1, 5000),
            advanced=True,
        ),
    ] = 80.0,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Correct a shaking map by what stations recorded.

    Stations are matched to sites by name or position, else to the raster's cells. Their log residuals are
    interpolated for each measure. The report always gives the error with each station left out.
    """
    theory = read_theory(run, motion)
    table = without_stations(read_observed(observed, event, run), exclude, observed.name)
    check_spectra(run, theory, table)
    stations, expected = match_stations(run, table, theory)
    if "status" in stations and (faulty := stations["status"].str.contains("clipped|lopsided")).any():
        run.warn(
            f"Clipped or lopsided, but used: {some(stations['site'][faulty])}. --exclude leaves stations out."
        )
    residuals, measured = station_residuals(run, stations, expected)
    correction = Correction.of(stations, residuals, method, max_side, fade)
    if bare := [name for name in theory.measures if not correction.covers(name)]:
        run.warn(f"No station has {some(bare)}, so these stay uncorrected.")
    with progress.part(0.1, 0.4):
        validation, each = _judge(run, correction, expected, measured)
    for name, frame in (
        ("validation.csv", validation),
        ("residuals.csv", each),
        ("triangles.gpkg", correction.triangles()),
    ):
        run.write_table(name, frame)
    shown = next((name for name in ("pgv", "sa_1") if name in measured), measured[0])
    nodes = correction.nodes(shown)
    overlay = figures.network_overlay(
        nodes["lon"].to_numpy(), nodes["lat"].to_numpy(), correction.fields[shown].layout.network.triangles
    )
    stations_map = point_map(
        styles.RESIDUAL.titled(f"Observed over theory, {shown}"),
        stations["lon"].to_numpy(),
        stations["lat"].to_numpy(),
        residuals[shown].to_numpy(),
        overlay,
    )
    text = "Each station is estimated from the others; the variogram is fitted once, on all. Errors are in log10, and in its own units for intensity."
    sections = [
        Section(
            "Errors at the stations",
            text,
            [figures.error_figure(validation), stations_map, *figures.station_spectra(each, method)],
            validation,
        )
    ]
    with progress.part(0.4, 0.85):
        sections += [_correct_raster(run, theory.raster, correction, shown, overlay)] if theory.raster else []
    with progress.part(0.85, 0.9):
        sections += (
            [_correct_sites(run, theory.sites, correction, bool(theory.raster))]
            if theory.sites is not None
            else []
        )
    run.write_report(
        sections + ([Section("Outliers", table=each[each["outlier"]])] if each["outlier"].any() else [])
    )
