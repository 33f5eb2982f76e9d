"""The travel times of a survey as tables: every window, and each site's softening and recovery (Mogi et al. 2009)."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.profile import Profile
from siteamp_geo.language import tr
from siteamp_geo.records.downhole.logged_sites import match_logs
from siteamp_geo.records.downhole.niom import (
    PAPER_RANGE,
    NiomRules,
    Travel,
    history,
    search_range,
    site_travel_times,
)
from siteamp_geo.records.record import utc_text
from siteamp_geo.records.survey import Survey, Windows
from siteamp_geo.remarks import Remarks

_COLUMNS = [
    "site",
    "event",
    "component",
    "time",
    "travel_time",
    "peak",
    "clear",
    "window",
    "utc",
    "pga",
    "velocity_rms",
    "strain",
    "modulus_ratio",
    "days_after",
    "near_vertical",
]
_SUMMARY = [
    "site",
    "log_time",
    "initial_time",
    "longest_time",
    "main_shock",
    "recovery_intercept",
    "recovery_slope",
    "recovery_slope_error",
    "n",
    "initial_sigma",
]
_DOUBTFUL = 0.15  # the scatter, as a share, from which a site's weak records do not agree


@dataclass(frozen=True)
class SiteHistory:
    """One site's records, and its rows and summary as `history` gives them."""

    site: str
    travels: list[Travel]
    rows: pd.DataFrame
    summary: dict[str, Any]


@dataclass(frozen=True)
class TravelTimes:
    """`table` has a row for each window, and `summary` one for each site. Times are in s."""

    sites: list[SiteHistory]
    table: pd.DataFrame
    summary: pd.DataFrame
    windows: Windows
    remarks: Remarks


def _doubts(overview: pd.DataFrame) -> Remarks:
    remarks = Remarks()
    if (by_log := overview["log_time"].notna() & overview["initial_time"].isna()).any():
        remarks.warn(
            tr(
                "G/G0 is relative to the log at {sites}, for want of a clear weak record before the main shock.",
                sites=some(overview["site"][by_log]),
            )
        )
    doubtful = overview["initial_time"].notna() & ~(
        overview["initial_sigma"] <= _DOUBTFUL * overview["initial_time"]
    )
    if doubtful.any():
        remarks.warn(
            tr(
                "The initial time of {sites} rests on one window, or on windows that disagree by over {share:.0%}. More weak records would settle it.",
                sites=some(overview["site"][doubtful]),
                share=_DOUBTFUL,
            )
        )
    if (flat := overview["recovery_slope"] > -2 * overview["recovery_slope_error"]).any():
        remarks.warn(
            tr(
                "No recovery stands out from the scatter at {sites}: the slope is not two standard errors below 0.",
                sites=some(overview["site"][flat]),
            )
        )
    return remarks


def travel_times(
    survey: Survey,
    logs: list[Profile] | None,
    *,
    search: tuple[float, float] | None = None,
    strong: float = NiomRules.strong,
    main_shock: float | None = None,
    soft_depth: float | None = None,
) -> TravelTimes:
    """`search` is in s, `strong` in cm/s², `main_shock` in s since 1970, and `soft_depth` in m."""
    remarks = Remarks()
    logged = match_logs(survey, logs, remarks)
    survey, columns = logged.survey, logged.columns
    sites, refused = survey.measure_sites(
        site_travel_times,
        lambda site: (columns.get(site), NiomRules(search or search_range(columns.get(site)), strong=strong)),
    )
    survey.account(refused, remarks)
    if not search and (bare := sites.keys() - columns.keys()):
        remarks.warn(
            tr(
                "Without a log for {sites}, the paper's search range of {shortest} to {longest} s is used, which may miss the true time. Give --profiles or --search.",
                sites=some(sorted(bare)),
                shortest=PAPER_RANGE[0],
                longest=PAPER_RANGE[1],
            )
        )
    if any(not record.unit for record in survey.records):
        remarks.warn(
            tr(
                "The records' unit is unknown, so strong shaking is not recognised, and there is no strain. Give --unit."
            )
        )
    histories = []
    for site, travels in sites.items():
        if not any(travel.rows for travel in travels):
            raise InputError(
                tr(
                    "{site}: the search range is narrower than the records resolve. Widen --search.",
                    site=site,
                )
            )
        rows, summary = history(
            pd.DataFrame([row for travel in travels for row in travel.rows]),
            columns.get(site),
            main_shock,
            soft_depth,
        )
        rows = rows.assign(site=site).reindex(columns=[*_COLUMNS, "strong"])
        histories.append(SiteHistory(site, travels, rows, summary))
    table = pd.concat([own.rows for own in histories])[_COLUMNS]
    overview = pd.DataFrame(
        [
            {**own.summary, "site": own.site, "main_shock": utc_text(own.summary["main_shock"])}
            for own in histories
        ],
        columns=_SUMMARY,
    )
    remarks.take(_doubts(overview))
    remarks.note(
        tr(
            "Windows: {total:,}; with a clear peak: {clear:,}. near_vertical marks the events that the paper would have chosen; all are used.",
            total=len(table),
            clear=table["clear"].sum(),
        )
    )
    return TravelTimes(
        sites=histories,
        table=survey.placed(
            table.assign(utc=table["utc"].map(utc_text)).astype({"near_vertical": "boolean"})
        ),
        summary=survey.placed(overview),
        windows={
            (site, travel.event): travel.window for site, travels in sites.items() for travel in travels
        },
        remarks=remarks,
    )
