from typing import Annotated

import numpy as np

from siteamp_geo.errors import InputError
from siteamp_geo.io.records.catalogues import parse_time
from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.language import tr
from siteamp_geo.records.downhole.travel_times import travel_times
from siteamp_geo.report.niom_figures import history_figures, models_figure
from siteamp_geo.report.page import Section
from siteamp_geo.report.record_words import readable
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import record_batch as r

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
        raise InputError(tr("--search must be two rising times, such as 0.1,0.4."))
    shock = parse_time(main_shock) if main_shock else None
    if shock is not None and np.isnan(shock):
        raise InputError(tr("--main-shock must be a time with its zone, such as 2011-03-11T14:46+09:00."))
    files = RecordFiles(records, unit=unit, dt=dt, stations=stations, events=events, picks=picks)
    batch = r.Batch.read(run, files, workers, scheduler)
    logs = batch.read_logs(profiles)
    result = travel_times(
        batch.survey,
        logs,
        search=(search[0], search[1]) if search else None,
        strong=strong,
        main_shock=shock,
        soft_depth=soft_depth,
    )
    run.take(result.remarks)
    run.write_table("travel_times.csv", result.table)
    run.write_table("summary.csv", result.summary)
    overview = Section(
        tr("Travel time by site"),
        tr("Up to {count} sites are drawn.", count=_DRAWN_SITES),
        table=readable(result.summary),
    )
    drawn = [
        Section(
            own.site,
            tr("Open marks are unclear peaks."),
            [*history_figures(own.site, own.rows, own.summary), models_figure(own.site, own.travels)],
        )
        for own in result.sites[:_DRAWN_SITES]
    ]
    run.write_report([overview, *drawn, batch.write_picks(result.windows)])
