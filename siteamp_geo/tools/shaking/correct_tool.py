from pathlib import Path
from typing import Annotated, Literal

from siteamp_geo import progress
from siteamp_geo.io.shaking.motions import read_observed
from siteamp_geo.language import sentences, tr
from siteamp_geo.report import motion_figures as figures
from siteamp_geo.report import styles
from siteamp_geo.report.maps import Overlay, point_map
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.corrected_motion import CorrectedMap, CorrectedMotion, correct_motion
from siteamp_geo.shaking.measures import measure_title, measures_in
from siteamp_geo.shaking.stations import without_stations
from siteamp_geo.tools import options as o
from siteamp_geo.tools.shaking import motion_files as files
from siteamp_geo.tools.shaking.correct_inputs import read_earlier, read_theory
from siteamp_geo.tools.shaking.motion_tables import in_words


def _write_map(run: Run, raster: CorrectedMap, name: str, overlay: Overlay) -> Section:
    layers, section = files.write_map(run, raster.motion, None)
    style = styles.RESIDUAL.titled(tr("Correction of {measure}", measure=measure_title(name)))
    section.pictures.insert(0, layers.sheet.values(style, raster.shift, overlay))
    if sigmas := raster.sigmas:
        section.pictures.append(files.write_sigmas(layers, sigmas, name))
    return section


def _errors(result: CorrectedMotion, overlay: Overlay) -> Section:
    correction = result.correction
    stations_map = point_map(
        styles.RESIDUAL.titled(tr("Observed over theory, {measure}", measure=measure_title(result.leading))),
        correction.stations["lon"].to_numpy(),
        correction.stations["lat"].to_numpy(),
        correction.residuals[result.leading].to_numpy(),
        overlay,
    )
    spectra = figures.station_spectra(result.residuals, correction.method)
    text = tr(
        "Each station is estimated from the others; the variogram is fitted once, on all. Errors are in log10, and in its own units for intensity."
    )
    field, trend = correction.fields[result.leading], []
    if field.trend:
        scaled = tr(
            "Kriging's mean and its slope on log AVS30 are fitted anew without each station. Its sigma is scaled to the errors of the others, so a share near 68 % is to be expected, and says nothing of places unlike the stations."
        )
        text, trend = sentences(text, scaled), [figures.trend_figure(field, result.leading)]
    return Section(
        tr("Errors at the stations"),
        text,
        [figures.error_figure(result.validation), stations_map, *trend, *spectra],
        in_words(result.validation.dropna(axis=1, how="all")),
    )


def _write(run: Run, result: CorrectedMotion) -> None:
    correction = result.correction
    run.write_table("validation.csv", result.validation)
    run.write_table("residuals.csv", result.residuals)
    run.write_table("triangles.gpkg", correction.triangles())
    nodes, network = correction.nodes(result.leading), correction.fields[result.leading].layout.network
    overlay = figures.network_overlay(nodes["lon"].to_numpy(), nodes["lat"].to_numpy(), network.triangles)
    sections = [_errors(result, overlay)]
    if result.raster:
        sections.append(_write_map(run, result.raster, result.leading, overlay))
    if result.sites is not None:
        bare = correction.uncovered(measures_in(result.sites))
        sections.append(
            files.write_sites(run, result.sites, None, mapped=bool(result.raster), uncorrected=bare)
        )
    if len(outliers := result.residuals[result.residuals["outlier"]]):
        sections.append(
            Section(
                tr("Outliers"),
                table=in_words(
                    outliers.drop(columns=["outlier", "event"], errors="ignore").dropna(axis=1, how="all")
                ),
            )
        )
    run.write_report(sections)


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
    trend: Annotated[
        Literal["avs30", "none"],
        About("Trend of kriging: a fitted slope on log AVS30, or none", advanced=True),
    ] = "avs30",
    avs30: Annotated[
        Path | None,
        About(
            "AVS30 raster: the one that the motion was computed on, if its folder has no motion_avs30.tif",
            accepts=("raster",),
            advanced=True,
        ),
    ] = None,
    station_terms: Annotated[
        list[Path] | None,
        About(
            "Station terms: residuals.csv of earlier earthquakes, or their folders; for kriging",
            accepts=("folder", "file"),
            listed=True,
            advanced=True,
        ),
    ] = None,
) -> None:
    """Correct a shaking map by what stations recorded.

    Stations are matched to sites by name or position, else to the raster's cells. Their log residuals are
    interpolated for each measure. The report always gives the error with each station left out.

    Kriging fits a trend on log AVS30, and scales its sigma to those errors. With --station-terms it adds, at
    each station, part of what it missed there in earlier earthquakes.
    """
    theory = read_theory(run, motion, avs30)
    earlier = read_earlier(run, station_terms or [])
    table = without_stations(read_observed(observed, event, run), exclude, observed.name)
    with progress.part(0.1, 0.8):
        result = correct_motion(
            theory, table, method=method, max_side=max_side, fade=fade, trend=trend, station_terms=earlier
        )
    run.take(result.remarks)
    _write(run, result)
