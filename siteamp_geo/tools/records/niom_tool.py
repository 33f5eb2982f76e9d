from typing import Annotated

import numpy as np
import pandas as pd

from siteamp_geo.errors import InputError, some
from siteamp_geo.io.records.catalogues import parse_time
from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.records.niom import PAPER_RANGE, NiomRules, history, search_range, site_travel_times
from siteamp_geo.records.record import utc_text
from siteamp_geo.report.niom_figures import history_figures, models_figure
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import record_batch as r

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
_DRAWN_SITES = 8


@tool(
    "Travel time by NIOM",
    Product("travel_times.csv", "Travel times", load=False),
    Product("summary.csv", "Travel time by site"),
)
def niom(
    run: Run,
    records: r.Records,
    *,
    output: o.OutputFolder,
    profiles: o.OptionalProfiles = None,
    unit: r.Unit = None,
    main_shock: Annotated[
        str | None,
        About(
            "Main shock: its time with the zone, as 2011-03-11T14:46+09:00; by default the first strong record",
        ),
    ] = None,
    stations: o.Stations = None,
    events: r.Events = None,
    picks: r.Picks = None,
    search: Annotated[
        list[float] | None,
        About(
            "Search range: shortest,longest; by default half to twice the log's time",
            unit="s",
            limits=(0.001, 5),
            advanced=True,
        ),
    ] = None,
    soft_depth: Annotated[
        float | None,
        About(
            "Depth of the soft layers: by default that of the largest Vs contrast",
            unit="m",
            limits=(0.1, 5000),
            advanced=True,
        ),
    ] = None,
    strong: r.Strong = 100.0,
    dt: r.TimeStep = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Follow the S-wave travel time between borehole and surface, by NIOM.

    Every record gets a window around its largest motion (Mogi et al. 2009). Strong ones also get a moving
    window, and weak ones the steadier mean of many. With logs, the delay becomes G/G0 of the soft layers.
    """
    if search and (len(search) != 2 or search[0] >= search[1]):
        raise InputError("--search must be two rising times, such as 0.1,0.4.")
    shock = parse_time(main_shock) if main_shock else None
    if shock is not None and np.isnan(shock):
        raise InputError("--main-shock must be a time with its zone, such as 2011-03-11T14:46+09:00.")
    batch = r.Batch.read(run, RecordFiles(records, unit, dt, stations, events, picks), workers, scheduler)
    columns = batch.columns(profiles)[0]
    sites = batch.measure_sites(
        site_travel_times,
        lambda site: (
            columns.get(site),
            NiomRules((search[0], search[1]) if search else search_range(columns.get(site)), strong=strong),
        ),
    )
    if not search and (bare := sites.keys() - columns.keys()):
        run.warn(
            f"Without a log for {some(sorted(bare))}, the paper's search range of {PAPER_RANGE[0]} to {PAPER_RANGE[1]} s is used, which may miss the true time. Give --profiles or --search."
        )
    if any(not record.unit for record in batch.records):
        run.warn(
            "The records' unit is unknown, so strong shaking is not recognised, and there is no strain. Give --unit."
        )
    tables, summaries = [], []
    sections: list[Section] = []
    for site, travels in sites.items():
        if not any(travel.rows for travel in travels):
            raise InputError(
                f"{site}: the search range is narrower than the records resolve. Widen --search."
            )
        rows, summary = history(
            pd.DataFrame([row for travel in travels for row in travel.rows]),
            columns.get(site),
            shock,
            soft_depth,
        )
        tables.append(rows.assign(site=site).reindex(columns=[*_COLUMNS, "strong"]))
        summaries.append({**summary, "site": site, "main_shock": utc_text(summary["main_shock"])})
        if len(sections) < _DRAWN_SITES:
            sections.append(
                Section(
                    site,
                    "Open marks are unclear peaks.",
                    [*history_figures(site, tables[-1], summary), models_figure(site, travels)],
                )
            )
    table, overview = pd.concat(tables)[_COLUMNS], pd.DataFrame(summaries, columns=_SUMMARY)
    if by_log := [
        own["site"] for own in summaries if own["site"] in columns and np.isnan(own["initial_time"])
    ]:
        run.warn(
            f"G/G0 is relative to the log at {some(by_log)}, for want of a clear weak record before the main shock."
        )
    doubtful = overview["initial_time"].notna() & ~(
        overview["initial_sigma"] <= _DOUBTFUL * overview["initial_time"]
    )
    if doubtful.any():
        run.warn(
            f"The initial time of {some(overview['site'][doubtful])} rests on one window, or on windows that disagree by over {_DOUBTFUL:.0%}. More weak records would settle it."
        )
    if (flat := overview["recovery_slope"] > -2 * overview["recovery_slope_error"]).any():
        run.warn(
            f"No recovery stands out from the scatter at {some(overview['site'][flat])}: the slope is not two standard errors below 0."
        )
    run.note(
        f"Windows: {len(table):,}; with a clear peak: {table['clear'].sum():,}. near_vertical marks the events that the paper would have chosen; all are used."
    )
    run.write_table(
        "travel_times.csv",
        batch.placed(table.assign(utc=table["utc"].map(utc_text)).astype({"near_vertical": "boolean"})),
    )
    run.write_table("summary.csv", batch.placed(overview))
    picked = batch.write_picks(
        {(site, travel.event): travel.window for site, travels in sites.items() for travel in travels}
    )
    run.write_report(
        [
            Section("Sites", f"Times are in s. Up to {_DRAWN_SITES} sites are drawn.", table=overview),
            *sections,
            picked,
        ]
    )
