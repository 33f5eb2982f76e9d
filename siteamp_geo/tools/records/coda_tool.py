from siteamp_geo.errors import some
from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.report.factor_figures import decay_figure
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import factor_run as f
from siteamp_geo.tools.records import record_batch as r


@tool(
    "Site factors from coda waves",
    f.FACTORS,
    Product("decay.csv", "Coda decay", load=False),
)
def coda(
    run: Run,
    records: r.Records,
    *,
    output: o.OutputFolder,
    reference: f.Reference = None,
    stations: o.Stations = None,
    events: r.Events = None,
    unit: r.Unit = None,
    picks: r.Picks = None,
    bands: f.Bands = None,
    snr: f.Snr = 2.0,
    lapse: f.Lapse = None,
    s_length: f.SLength = 10.0,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Measure site factors from coda waves.

    Stations are compared at equal times after the origin, and solved together (Kato & Takemura). A clipped S
    wave does no harm. The report checks that the decay is shared, and compares with the S-wave inversion.
    """
    rules = f.band_rules(bands, snr, s_length, lapse)
    batch = r.Batch.read(run, RecordFiles(records, unit, None, stations, events, picks), workers, scheduler)
    result = f.measure_factors(batch, "coda", rules, reference, f.PATH_VS)
    run.write_table("decay.csv", batch.placed(result.decay))
    if (tested := result.decay.dropna(subset="shared")).empty:
        run.note("Whether the decay is shared cannot be tested: that takes two events with long codas.")
    else:
        apart = tested[~tested["shared"].astype(bool)]
        verdict = f"The decay is shared in {1 - len(apart) / len(tested):.0%} of the stations' bands."
        run.note(verdict)
        if len(apart):
            run.warn(
                f"In some bands the coda decays unlike the others' at {some(apart['site'].unique())}, so those factors depend on the lapse time; see decay.csv."
            )
        result.sections.insert(-1, Section("Is the decay shared?", verdict, [decay_figure(tested)], apart))
    run.write_report(result.sections)
