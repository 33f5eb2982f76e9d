from typing import Annotated

import numpy as np
import pandas as pd

from siteamp_geo.errors import some
from siteamp_geo.ground.avs30 import avs30
from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.records.peak_line import line_points, refit
from siteamp_geo.records.ratio import TRIAL_DAMPING, RatioRules, site_ratios
from siteamp_geo.report import record_figures as figures
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run, tally
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import record_batch as r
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


@tool(
    "Borehole spectral ratios",
    Product("curves.csv", "Spectral ratios", load=False),
    Product("peaks.csv", "Peaks"),
    Product("peak_line.csv", "Refitted line", load=False),
)
def ratio(
    run: Run,
    records: r.Records,
    *,
    output: o.OutputFolder,
    profiles: o.OptionalProfiles = None,
    unit: r.Unit = None,
    stations: o.Stations = None,
    events: r.Events = None,
    picks: r.Picks = None,
    bandwidth: Annotated[float, About("Parzen bandwidth", unit="Hz", limits=(0.05, 5), advanced=True)] = 0.3,
    fmin: r.Fmin = 0.3,
    fmax: r.Fmax = 15.0,
    strong: r.Strong = 100.0,
    as_published: o.AsPublished = False,
    dt: r.TimeStep = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Measure surface over borehole spectra, their peaks, and the outcrop peak.

    This is the procedure of Kokusho et al. (2008). With logs, each peak gets its layer boundary, damping and
    outcrop amplification; with three sites or more, Eq. 7 is refitted.
    """
    r.check_band(fmin, fmax)
    rules = RatioRules(bandwidth, fmin, fmax, strong=strong, as_published=as_published)
    batch = r.Batch.read(run, RecordFiles(records, unit, dt, stations, events, picks), workers, scheduler)
    columns, logs = batch.columns(profiles)
    sites = batch.measure_sites(site_ratios, lambda site: (columns.get(site), rules))
    every = [(site, result) for site, results in sites.items() for result in results]
    facts = {site: {"vs_top": logs[site].vs[0], "avs30": avs30(logs[site])[0]} for site in columns}
    peaks = pd.DataFrame(
        [{"site": site, **peak, **facts.get(site, {})} for site, result in every for peak in result.peaks],
        columns=_COLUMNS,
    ).astype({"status": str} | dict.fromkeys(["vsbar", "vsb", "outcrop_peak", "f_outcrop"], float))
    peaks["peak_amp"] = PeakLine().peak(peaks["vsb"] / peaks["vsbar"])
    shown = (rules.frequency >= fmin - 1e-9) & (rules.frequency <= fmax + 1e-9)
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
    run.write_table("curves.csv", batch.placed(pd.concat(curves).dropna()))
    run.write_table("peaks.csv", batch.placed(peaks))
    points = line_points(peaks)
    if len(lines := refit(points, RATIO_LIMIT)):
        run.write_table("peak_line.csv", lines)
        if lines["sites"].max() < 10:
            run.warn(f"Eq. 7 is refitted on only {lines['sites'].max()} sites; the paper had 39.")
    run.note(f"Peaks: {len(peaks)}. Status: {tally(peaks['status']) or 'none'}.")
    if flat := [f"{site} {result.event}" for site, result in every if not result.peaks]:
        run.warn(f"{len(flat)} records have no peak between {fmin:g} and {fmax:g} Hz. The first: {flat[0]}.")
    if len(noisy := peaks[peaks["status"].str.contains("noisy")]):
        run.warn(
            f"{len(noisy)} peaks are under twice the noise at {some(noisy['site'].unique())}; they are marked noisy, and left out of the refit."
        )
    if any(result.shaking == "unknown" for _, result in every):
        run.note(
            "Without a unit, strong shaking cannot be told from weak (--unit), and both sensors are taken to have the same gain."
        )
    drawn = [
        (site, results, rules.smoothed_theory(columns[site], TRIAL_DAMPING) if site in columns else None)
        for site, results in sites.items()
    ]
    run.write_report([
        Section("Strong against weak shaking", "Dots mark each record's first peak. The table has the median first peak, and the median first outcrop peak beside Eq. 7 (peak_amp).", [figures.ratio_figure(drawn, rules.frequency, np.flatnonzero(shown))], _strong_against_weak(peaks)),
        Section("Outcrop peaks", "Each point is the median of one site and boundary." if columns else "These need --profiles.", figures.peak_figures(peaks, points, lines), lines),
        Section("All peaks", table=peaks),
        batch.write_picks({(site, result.event): result.window for site, result in every}, "" if as_published else "The spectra take in 15 s more, fading out, for the ground's ringing."),
    ])  # fmt: skip
