from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.language import tr
from siteamp_geo.records.factors.network import PATH_VS, network_factors
from siteamp_geo.report.factor_figures import inversion_figure
from siteamp_geo.report.page import Section
from siteamp_geo.report.record_words import readable
from siteamp_geo.runtime.declaration import Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import factor_run as f
from siteamp_geo.tools.records import record_batch as r


@tool(
    "Site factors by S-wave inversion",
    f.FACTORS,
    Product("source_spectra.csv", "Source spectra", load=False),
    Product("attenuation.csv", "Q(f)", load=False),
)
def invert(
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
    vs: f.PathVs = PATH_VS,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Part S-wave spectra into site factors, source spectra and Q(f).

    Geometrical spreading is 1/R. The report compares the factors with those from the coda.
    """
    rules = f.band_rules(bands, snr, s_length, lapse)
    files = RecordFiles(records, unit=unit, stations=stations, events=events, picks=picks)
    batch = r.Batch.read(run, files, workers, scheduler)
    result = network_factors(batch.survey, "s_wave", rules, reference=reference, vs=vs)
    run.write_table("source_spectra.csv", result.sources)
    run.write_table("attenuation.csv", result.attenuation)
    section = Section(
        tr("Sources and path"),
        pictures=[inversion_figure(result.sources, result.attenuation)],
        table=readable(result.attenuation),
    )
    f.write_factors(batch, result, [section])
