"""Computed motion, corrected by what stations recorded, with the errors of doing so."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_geo import progress
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError, some
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.correction import METHOD_NAMES, Correction
from siteamp_geo.shaking.hazard import Earthquake
from siteamp_geo.shaking.measures import measures_in, status_words
from siteamp_geo.shaking.places import CellMotion
from siteamp_geo.shaking.recorded.station_terms import SAME_STATION, StationTerms
from siteamp_geo.shaking.residuals import residual
from siteamp_geo.shaking.stations import Theory, check_spectra, match_stations, station_residuals


@dataclass(frozen=True)
class CorrectedMap:
    """`sigmas` are kriging's, by measure. `shift` is the correction of the leading measure."""

    motion: CellMotion
    sigmas: dict[str, Floats]
    shift: Floats


@dataclass(frozen=True)
class CorrectedMotion:
    """`validation` has each measure's leave-one-out errors, and `residuals` each station's.

    `leading` is the observed measure that best stands for all.
    """

    raster: CorrectedMap | None
    sites: pd.DataFrame | None
    correction: Correction
    validation: pd.DataFrame
    residuals: pd.DataFrame
    leading: str
    remarks: Remarks


def _judge(
    remarks: Remarks, correction: Correction, theory: pd.DataFrame, observed: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The errors of each measure and at each station, with notes on what they show."""
    summary, each = [], []
    for name in progress.track(observed, tr("Leaving each station out"), len(observed)):
        field, errors = correction.fields[name], correction.errors(name)
        summary.append(errors)
        each.append(correction.at_stations(name, theory[name]))
        listed = ", ".join(f"{tr(METHOD_NAMES[row.method])} {row.rmse:.3f}" for row in errors.itertuples())
        remarks.note(
            tr(
                "{name}, RMS error at {count} stations: {errors}.",
                name=name,
                count=len(field.residuals),
                errors=listed,
            )
        )
        if len(field.nodes) < len(field.residuals):
            remarks.note(
                tr(
                    "Stations within 50 m of each other count as one corner, with the mean of their residuals."
                )
            )
        if not len(field.layout.network.triangles):
            remarks.warn(
                tr(
                    "The stations are too few, or in a row, and make no triangle: the correction fades from them to their mean."
                )
            )
    residuals = pd.concat(each)
    if correction.method == "triangles":
        fades = ", ".join(f"{name} {correction.fields[name].fade:.0f} km" for name in observed)
        remarks.note(
            tr(
                "Outside the triangles the correction fades to the event's mean, by a factor of e in: {fades}.",
                fades=fades,
            )
        )
    if len(odd := residuals["site"][residuals["outlier"]].unique()):
        remarks.warn(
            tr(
                "Far from what their neighbours suggest, but used: {stations}. --exclude leaves stations out.",
                stations=some(odd),
            )
        )
    return pd.concat(summary), residuals


def _has_trend(remarks: Remarks, theory: Theory, stations: pd.DataFrame, method: str) -> bool:
    """Whether AVS30 is known well enough for a trend. Under triangles only the comparison with kriging suffers."""
    say = remarks.warn if method == "kriging" else remarks.note
    if not (theory.has_avs30 and stations["avs30"].notna().any()):
        say(tr("The motion does not carry its AVS30, so kriging has no trend. --avs30 gives it."))
        return False
    ground = theory.raster.avs30 if theory.raster else None
    if ground is not None and (count := np.count_nonzero(np.isnan(ground))):
        say(
            tr(
                "{count:,} cells have no AVS30, and kriging takes them as the stations' usual ground.",
                count=count,
            )
        )
    return True


def _note_kriging(remarks: Remarks, validation: pd.DataFrame) -> None:
    for row in validation[validation["method"] == "kriging"].to_dict("records"):
        remarks.note(
            tr(
                "{name}: the sigma covers {share:.0f} % of the stations, each left out.",
                name=row["measure"],
                share=100 * row["coverage"],
            )
        )
        if row.get("n_terms", 0) > 0:
            say = remarks.warn if row["rmse_with_terms"] > row["rmse_without_terms"] else remarks.note
            say(
                tr(
                    "{name}: at the {count:.0f} stations that have a term, the RMS error is {after:.3f} with it and {before:.3f} without.",
                    name=row["measure"],
                    count=row["n_terms"],
                    after=row["rmse_with_terms"],
                    before=row["rmse_without_terms"],
                )
            )


def _warn_of_idle_terms(
    remarks: Remarks, terms: StationTerms, theory: Theory, stations: pd.DataFrame
) -> None:
    if terms.earlier and not (
        terms.at(stations)
        or (theory.sites is not None and terms.at(theory.sites))
        or (theory.raster and terms.in_cells(theory.raster.cells))
    ):
        remarks.warn(
            tr(
                "No station term applies. An earlier station must have the same measures, and lie on the map or within {limit:g} km of a site of its name.",
                limit=SAME_STATION,
            )
        )


def _correct_map(
    raster: CellMotion, correction: Correction, leading: str, earlier: StationTerms
) -> CorrectedMap:
    formula = Earthquake.from_tags(raster.tags).formula or "fm2005"
    before = raster.measures[leading].copy()
    own, terms = correction.stations["cell"], earlier.in_cells(raster.cells)
    if correction.method == "kriging":  # it is smooth, but a cell that has a term stands for its station
        own = own.where(own.isin([cell for term in terms.values() for cell in term.places]), -1)
    sigmas, flags = correction.apply(
        *raster.cells.centres(), raster.measures, own, formula=formula, avs30=raster.avs30, terms=terms
    )
    motion = CellMotion(  # without the theory's own sigmas, which no longer hold
        cells=raster.cells,
        measures=raster.measures,
        flags=raster.flags | flags,
        tags={**raster.tags, "correction": correction.method},
        uncorrected=correction.uncovered(raster.measures),
    )
    return CorrectedMap(motion, sigmas, residual(leading, motion.measures[leading], before))


def _correct_sites(sites: pd.DataFrame, correction: Correction, earlier: StationTerms) -> pd.DataFrame:
    sites = sites.drop(columns=[f"{name}_sigma" for name in measures_in(sites)], errors="ignore")
    measures = {name: sites[name].to_numpy(float).copy() for name in measures_in(sites)}
    lon, lat = (
        sites["lon"].fillna(correction.plane.lon).to_numpy(),
        sites["lat"].fillna(correction.plane.lat).to_numpy(),
    )
    formula = next(filter(None, sites.get("intensity_formula", ())), "fm2005")
    sigmas, flags = correction.apply(
        lon,
        lat,
        measures,
        correction.stations["row"],
        formula=formula,
        avs30=sites["avs30"].to_numpy(float) if "avs30" in sites else None,
        terms=earlier.at(sites),
    )
    done = sites[list(measures)].notna().any(axis=1) & sites["lon"].notna()
    flags |= sites["flags"].fillna(0).to_numpy(np.uint16) if "flags" in sites else 0
    columns = {
        name: np.where(done, values, np.nan)
        for name, values in (measures | {f"{key}_sigma": value for key, value in sigmas.items()}).items()
    }
    return sites.assign(
        **columns,
        flags=pd.Series(flags, dtype="Int64").where(done),
        status=pd.Series(status_words(flags)).where(done, sites.get("status", "")),
        correction=correction.method,
        uncorrected=" ".join(correction.uncovered(measures)),
    )


def correct_motion(
    theory: Theory,
    observed: pd.DataFrame,
    *,
    method: str = "triangles",
    max_side: float = 80.0,
    fade: float | None = None,
    trend: str = "avs30",
    station_terms: Mapping[str, pd.DataFrame] | None = None,
) -> CorrectedMotion:
    """`observed` has site, lon, lat and measures. `max_side` and `fade` are in km.

    `trend` is kriging's, "avs30" or "none". `station_terms` are earlier earthquakes' residuals, by name.
    The arrays of the theory's map are corrected in place, as a nation's are too large to hold twice.
    """
    if station_terms and method != "kriging":
        raise InputError(tr("Station terms go with kriging. Add --method kriging."))
    remarks = Remarks()
    check_spectra(remarks, theory, observed)
    stations, expected = match_stations(remarks, observed, theory)
    if "status" in stations and (faulty := stations["status"].str.contains("clipped|lopsided")).any():
        remarks.warn(
            tr(
                "Clipped or lopsided, but used: {stations}. --exclude leaves stations out.",
                stations=some(stations["site"][faulty]),
            )
        )
    residuals, measured = station_residuals(remarks, stations, expected)
    earlier = StationTerms.of(remarks, station_terms or {}, stations, list(residuals))
    _warn_of_idle_terms(remarks, earlier, theory, stations)
    correction = Correction.of(
        stations,
        residuals,
        method=method,
        max_side=max_side,
        fade=fade,
        trend=trend == "avs30" and _has_trend(remarks, theory, stations, method),
        terms=earlier.at(stations),
    )
    if bare := correction.uncovered(theory.measures):
        remarks.warn(tr("No station has {measures}, so these stay uncorrected.", measures=some(bare)))
    with progress.part(0, 0.4):
        validation, each = _judge(remarks, correction, expected, measured)
    if method == "kriging":
        _note_kriging(remarks, validation)
    leading = next((name for name in ("pgv", "sa_1") if name in measured), measured[0])
    with progress.part(0.4, 0.95):
        raster = _correct_map(theory.raster, correction, leading, earlier) if theory.raster else None
    with progress.part(0.95, 1):
        sites = None if theory.sites is None else _correct_sites(theory.sites, correction, earlier)
    return CorrectedMotion(
        raster=raster,
        sites=sites,
        correction=correction,
        validation=validation,
        residuals=each,
        leading=leading,
        remarks=remarks,
    )
