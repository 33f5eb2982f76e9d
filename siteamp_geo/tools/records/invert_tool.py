import pandas as pd

from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.report.factor_figures import inversion_figure
from siteamp_geo.report.page import Section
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
    vs: f.PathVs = f.PATH_VS,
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
    batch = r.Batch.read(run, RecordFiles(records, unit, None, stations, events, picks), workers, scheduler)
    result = f.measure_factors(batch, "s_wave", rules, reference, vs)
    epicentres = pd.DataFrame(
        [(own.event.name, own.event.lon, own.event.lat) for own in batch.records],
        columns=["event", "lon", "lat"],
    )
    run.write_table(
        "source_spectra.csv", result.sources.join(epicentres.groupby("event").first(), on="event")
    )
    run.write_table("attenuation.csv", result.attenuation)
    if result.attenuation["inverse_q"].isna().any():
        run.warn(
            "In some bands the distances cannot tell Q from the site factors, so no absorption is assumed there. More events, in other places, would."
        )
    if (result.attenuation["inverse_q"] <= 0).any():
        run.warn(
            "In some bands 1/Q is not positive: amplitudes fall more slowly than 1/R there, and q is left empty."
        )
    result.sections.insert(
        -1,
        Section(
            "Sources and path",
            pictures=[inversion_figure(result.sources, result.attenuation)],
            table=result.attenuation,
        ),
    )
    run.write_report(result.sections)
