from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.language import tr
from siteamp_geo.records.factors.network import decay_verdict, network_factors
from siteamp_geo.report.factor_figures import decay_figure
from siteamp_geo.report.page import Section
from siteamp_geo.report.record_words import readable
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
    files = RecordFiles(records, unit=unit, stations=stations, events=events, picks=picks)
    batch = r.Batch.read(run, files, workers, scheduler)
    result = network_factors(batch.survey, "coda", rules, reference=reference)
    run.write_table("decay.csv", result.decay)
    sections = []
    if len(tested := result.decay.dropna(subset="shared")):
        apart = readable(tested[~tested["shared"].astype(bool)].drop(columns="shared"))
        sections.append(
            Section(tr("Is the decay shared?"), decay_verdict(tested), [decay_figure(tested)], apart)
        )
    f.write_factors(batch, result, sections)
