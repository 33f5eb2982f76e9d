"""The spectral ratios of a survey as tables: curves, peaks, and Eq. 7 refitted (Kokusho et al. 2008)."""

from dataclasses import dataclass

import pandas as pd

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import some
from siteamp_geo.ground.avs30 import avs30
from siteamp_geo.ground.profile import Profile
from siteamp_geo.language import tr, trn
from siteamp_geo.records.downhole.logged_sites import LoggedSites, match_logs
from siteamp_geo.records.downhole.peak_line import line_points, refit
from siteamp_geo.records.downhole.ratio import TRIAL_DAMPING, Ratio, RatioRules, site_ratios
from siteamp_geo.records.survey import Survey, Windows
from siteamp_geo.remarks import Remarks
from siteamp_geo.zoning.amplification import RATIO_LIMIT, PeakLine

_COLUMNS = [
    "site",
    "order",
    "frequency",
    "amplitude",
    "event",
    "pga",
    "shaking",
    "rotation",
    "hs",
    "vsbar",
    "vsb",
    "f_layers",
    "f_theory",
    "damping",
    "outcrop_peak",
    "f_outcrop",
    "peak_amp",
    "vs_top",
    "avs30",
    "status",
    "snr",
]


@dataclass(frozen=True)
class RatioPeaks:
    """`sites` has each site's ratios, with its computed ratio if it has a log. `lines` are fitted to `points`."""

    sites: list[tuple[str, list[Ratio], Floats | None]]
    curves: pd.DataFrame
    peaks: pd.DataFrame
    by_shaking: pd.DataFrame
    points: pd.DataFrame
    lines: pd.DataFrame
    windows: Windows
    remarks: Remarks


def _strong_against_weak(peaks: pd.DataFrame) -> pd.DataFrame:
    """Medians of each record's first peak, and of its first outcrop peak, which may be another row's."""
    keys = ["site", "shaking"]
    first = peaks[peaks["order"] == 1].groupby(keys)
    outcrop = (
        peaks.dropna(subset=["outcrop_peak", "peak_amp"]).drop_duplicates(["site", "event"]).groupby(keys)
    )
    return (
        first[["frequency", "amplitude", "damping"]]
        .median()
        .join(outcrop[["f_outcrop", "outcrop_peak", "peak_amp"]].median())
        .assign(records=first.size())
        .reset_index()
    )


def _peaks(every: list[tuple[str, Ratio]], logged: LoggedSites) -> pd.DataFrame:
    logs = logged.logs
    facts = {site: {"vs_top": logs[site].vs[0], "avs30": avs30(logs[site])[0]} for site in logged.columns}
    peaks = pd.DataFrame(
        [{"site": site, **peak, **facts.get(site, {})} for site, result in every for peak in result.peaks],
        columns=_COLUMNS,
    ).astype({"status": str} | dict.fromkeys(["vsbar", "vsb", "outcrop_peak", "f_outcrop"], float))
    return peaks.assign(peak_amp=PeakLine().peak(peaks["vsb"] / peaks["vsbar"]))


def _curves(every: list[tuple[str, Ratio]], rules: RatioRules) -> pd.DataFrame:
    shown = rules.in_band
    curves = [
        pd.DataFrame(
            {
                "site": site,
                "event": result.event,
                "component": name,
                "frequency": rules.frequency[shown],
                "amplitude": curve[shown],
            }
        )
        for site, result in every
        for name, curve in result.curves.items()
    ]
    return pd.concat(curves).dropna()


def _doubts(every: list[tuple[str, Ratio]], peaks: pd.DataFrame, rules: RatioRules) -> Remarks:
    remarks = Remarks()
    if flat := [f"{site} {result.event}" for site, result in every if not result.peaks]:
        remarks.warn(
            trn(
                "{count} record has no peak between {fmin:g} and {fmax:g} Hz: {first}.",
                "{count} records have no peak between {fmin:g} and {fmax:g} Hz. The first: {first}.",
                len(flat),
                fmin=rules.fmin,
                fmax=rules.fmax,
                first=flat[0],
            )
        )
    if len(noisy := peaks[peaks["status"].str.contains("noisy")]):
        remarks.warn(
            trn(
                "{count} peak is under twice the noise at {sites}; it is marked noisy, and left out of the refit.",
                "{count} peaks are under twice the noise at {sites}; they are marked noisy, and left out of the refit.",
                len(noisy),
                sites=some(noisy["site"].unique()),
            )
        )
    if any(result.shaking == "unknown" for _, result in every):
        remarks.note(
            tr(
                "Without a unit, strong shaking cannot be told from weak (--unit), and both sensors are taken to have the same gain."
            )
        )
    return remarks


def ratio_peaks(survey: Survey, logs: list[Profile] | None, rules: RatioRules) -> RatioPeaks:
    """With a site's log, each of its peaks gets a layer boundary, a damping and an outcrop amplification."""
    remarks = Remarks()
    logged = match_logs(survey, logs, remarks)
    survey, columns = logged.survey, logged.columns
    sites, refused = survey.measure_sites(site_ratios, lambda site: (columns.get(site), rules))
    survey.account(refused, remarks)
    every = [(site, result) for site, results in sites.items() for result in results]
    peaks = _peaks(every, logged)
    points = line_points(peaks)
    lines = refit(points, RATIO_LIMIT)
    if len(lines) and lines["sites"].max() < 10:
        remarks.warn(
            tr("Eq. 7 is refitted on only {count} sites; the paper had 39.", count=lines["sites"].max())
        )
    remarks.take(_doubts(every, peaks, rules))
    return RatioPeaks(
        sites=[
            (site, results, rules.smoothed_theory(columns[site], TRIAL_DAMPING) if site in columns else None)
            for site, results in sites.items()
        ],
        curves=survey.placed(_curves(every, rules)),
        peaks=survey.placed(peaks),
        by_shaking=_strong_against_weak(peaks),
        points=points,
        lines=lines,
        windows={(site, result.event): result.window for site, result in every},
        remarks=remarks,
    )
