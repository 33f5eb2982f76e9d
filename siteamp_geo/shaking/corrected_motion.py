"""Computed motion, corrected by what stations recorded, with the errors of doing so."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from siteamp_geo import progress
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import some
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.correction import METHOD_NAMES, Correction
from siteamp_geo.shaking.hazard import Earthquake
from siteamp_geo.shaking.measures import measures_in, status_words
from siteamp_geo.shaking.places import CellMotion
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


def _correct_map(raster: CellMotion, correction: Correction, leading: str) -> CorrectedMap:
    formula = Earthquake.from_tags(raster.tags).formula or "fm2005"
    before = raster.measures[leading].copy()
    own = correction.stations["cell"] if correction.method == "triangles" else None
    sigmas, flags = correction.apply(*raster.cells.centres(), raster.measures, own, formula=formula)
    motion = replace(
        raster,
        flags=raster.flags | flags,
        tags={**raster.tags, "correction": correction.method},
        uncorrected=correction.uncovered(raster.measures),
    )
    return CorrectedMap(motion, sigmas, residual(leading, motion.measures[leading], before))


def _correct_sites(sites: pd.DataFrame, correction: Correction) -> pd.DataFrame:
    measures = {name: sites[name].to_numpy(float).copy() for name in measures_in(sites)}
    lon, lat = (
        sites["lon"].fillna(correction.plane.lon).to_numpy(),
        sites["lat"].fillna(correction.plane.lat).to_numpy(),
    )
    formula = next(filter(None, sites.get("intensity_formula", ())), "fm2005")
    sigmas, flags = correction.apply(lon, lat, measures, correction.stations["row"], formula=formula)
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
) -> CorrectedMotion:
    """`observed` has site, lon, lat and measures. `max_side` and `fade` are in km.

    The arrays of the theory's map are corrected in place, as a nation's are too large to hold twice.
    """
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
    correction = Correction.of(stations, residuals, method=method, max_side=max_side, fade=fade)
    if bare := correction.uncovered(theory.measures):
        remarks.warn(tr("No station has {measures}, so these stay uncorrected.", measures=some(bare)))
    with progress.part(0, 0.4):
        validation, each = _judge(remarks, correction, expected, measured)
    leading = next((name for name in ("pgv", "sa_1") if name in measured), measured[0])
    with progress.part(0.4, 0.95):
        raster = _correct_map(theory.raster, correction, leading) if theory.raster else None
    with progress.part(0.95, 1):
        sites = None if theory.sites is None else _correct_sites(theory.sites, correction)
    return CorrectedMotion(
        raster=raster,
        sites=sites,
        correction=correction,
        validation=validation,
        residuals=each,
        leading=leading,
        remarks=remarks,
    )
