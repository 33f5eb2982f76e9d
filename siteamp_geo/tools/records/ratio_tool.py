from typing import Annotated

from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.language import tr
from siteamp_geo.records.downhole.ratio import RatioRules
from siteamp_geo.records.downhole.ratio_peaks import RatioPeaks, ratio_peaks
from siteamp_geo.report import record_figures as figures
from siteamp_geo.report.page import Section
from siteamp_geo.report.record_words import readable
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run, tally
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import record_batch as r


def _sections(result: RatioPeaks, rules: RatioRules) -> list[Section]:
    has_logs = any(theory is not None for _, _, theory in result.sites)
    return [
        Section(
            tr("Strong against weak shaking"),
            tr(
                "Dots mark each record's first peak. The table has the median first peak, and the median first outcrop peak beside Eq. 7."
            ),
            [figures.ratio_figure(result.sites, rules.frequency, rules.in_band)],
            readable(result.by_shaking),
        ),
        Section(
            tr("Outcrop peaks"),
            tr("Each point is the median of one site and boundary.")
            if has_logs
            else tr("These need --profiles."),
            figures.peak_figures(result.peaks, result.points, result.lines),
            readable(result.lines),
        ),
        Section(tr("All peaks"), table=readable(result.peaks)),
    ]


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
    files = RecordFiles(records, unit=unit, dt=dt, stations=stations, events=events, picks=picks)
    batch = r.Batch.read(run, files, workers, scheduler)
    logs = batch.read_logs(profiles)
    result = ratio_peaks(batch.survey, logs, rules)
    run.take(result.remarks)
    if len(result.peaks):
        run.note(
            tr(
                "Peaks: {count}. Status: {statuses}.",
                count=len(result.peaks),
                statuses=tally(result.peaks["status"]),
            )
        )
    run.write_table("curves.csv", result.curves)
    run.write_table("peaks.csv", result.peaks)
    if len(result.lines):
        run.write_table("peak_line.csv", result.lines)
    ringing = tr("The spectra take in 15 s more, fading out, for the ground's ringing.")
    picked = batch.write_picks(result.windows, "" if as_published else ringing)
    run.write_report([*_sections(result, rules), picked])
