from typing import Annotated

import pandas as pd

from siteamp_geo import progress
from siteamp_geo.errors import some
from siteamp_geo.ground.spt import N_CAP
from siteamp_geo.io.logs.profiles import read_profiles
from siteamp_geo.io.records.peaks import read_frequencies
from siteamp_geo.io.zoning.models import read_peak_line
from siteamp_geo.language import tr
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run, tally
from siteamp_geo.tools import options as o
from siteamp_geo.zoning.site_values import STATUS, site_values

_SAID = ("ok", "no_base", "no_position")  # these need no note: a warning tells of the last two


def remark_on_sites(run: Run, sites: pd.DataFrame) -> None:
    if words := [
        word
        for word in sites["status"].str.split(";").explode().unique()
        if word in STATUS and word not in _SAID
    ]:
        run.note(
            " ".join(tr("Status {word}: {meaning}", word=word, meaning=tr(STATUS[word])) for word in words)
        )
    run.note(
        tr(
            "Sites: {count:,}; with AVS30: {avs30:,}; with Vs-bar: {vsbar:,}. Status: {statuses}.",
            count=len(sites),
            avs30=sites["avs30"].count(),
            vsbar=sites["vsbar"].count(),
            statuses=tally(sites["status"]),
        )
    )
    if len(unbased := sites["site"][sites["status"].str.contains("no_base")]):
        run.warn(
            tr(
                "No base was reached at {sites}. There f0 is only an upper limit, and Vs-bar fits and maps leave the site out.",
                sites=some(unbased),
            )
        )
    if len(unplaced := sites["site"][sites["lon"].isna()]):
        run.warn(tr("No position for {sites}. Give lon and lat, or --stations.", sites=some(unplaced)))


@tool(
    "Sites from borings",
)
def sites(
    run: Run,
    profiles: o.Profiles,
    *,
    output: o.OutputTable,
    vsb: Annotated[
        float | None,
        About(
            "Base velocity: the Vsb of Eq. 7; by default each log's deepest layer",
            unit="m/s",
            limits=(100, 5000),
        ),
    ] = None,
    all_boundaries: Annotated[
        bool,
        About(
            "All boundaries: a row for every layer boundary, not only the chosen one",
        ),
    ] = False,
    stations: o.Stations = None,
    frequencies: o.Frequencies = None,
    peak_line: o.PeakLineFile = None,
    n_cap: o.NCap = N_CAP,
    extend_ps_log: Annotated[
        bool,
        About(
            "Extend PS logs: in boring XML, continue a short PS log with N values",
            advanced=True,
        ),
    ] = False,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Turn borings into AVS30, Vs-bar and the Eq. 7 peak.

    Every site gets a row. Its status says why a value is missing, extended or out of range.
    """
    with progress.part(0, 0.6):
        logs = read_profiles(profiles, run, n_cap, stations, extend_ps_log)
    observed = read_frequencies(frequencies, run)["frequency"].to_dict() if frequencies else {}
    if strangers := observed.keys() - {log.site for log in logs}:
        run.warn(tr("No log has the name of the observed site {sites}.", sites=some(sorted(strangers))))
    with progress.part(0.6, 0.95):
        table = site_values(
            progress.track(logs, tr("Computing"), len(logs)),
            vsb=vsb,
            frequencies=observed,
            line=read_peak_line(peak_line, run),
            all_boundaries=all_boundaries,
        )
    remark_on_sites(run, table.drop_duplicates("site"))
    run.write_table(output.name, table)
