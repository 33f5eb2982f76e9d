from typing import Annotated

from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.language import mark, tr
from siteamp_geo.records.hv import HvRules
from siteamp_geo.records.microtremor import resonances
from siteamp_geo.report.page import Section
from siteamp_geo.report.record_figures import hv_figure
from siteamp_geo.report.record_words import readable
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import record_batch as r

_CRITERIA = mark(
    "SESAME's criteria. Reliable curve, all needed: R1 ten cycles in a window, R2 200 in all, R3 small scatter. Clear peak, five needed: C1, C2 the curve halves on each side, C3 higher than 2, C4 the ±1σ curves peak within 5 %, C5, C6 small scatter of its frequency and height."
)


@tool(
    "Microtremor H/V",
    Product("curves.csv", "H/V curves", load=False),
    Product("peaks.csv", "Peaks"),
)
def hv(
    run: Run,
    records: r.Records,
    *,
    output: o.OutputFolder,
    window: Annotated[float, About("Window length", unit="s", limits=(2, 1200))] = 60.0,
    stations: o.Stations = None,
    smoothing: Annotated[
        float,
        About("Konno–Ohmachi coefficient", limits=(5, 200), advanced=True),
    ] = 40.0,
    transient: Annotated[
        float,
        About(
            "Transient limit: a window goes if one second of it exceeds this many times the usual amplitude",
            limits=(1.5, 1e6),
            advanced=True,
        ),
    ] = 5.0,
    fmin: r.Fmin = 0.2,
    fmax: r.Fmax = 20.0,
    unit: r.Unit = None,
    dt: r.TimeStep = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Find the resonant frequency from microtremor H/V, for Vs-bar = 4 H f.

    Windows with transients or gaps are dropped. The horizontals are combined as their quadratic mean.
    """
    r.check_band(fmin, fmax)
    rules = HvRules(window=window, smoothing=smoothing, fmin=fmin, fmax=fmax, transient=transient)
    files = RecordFiles(records, unit=unit, dt=dt, stations=stations, microtremor=True)
    result = resonances(r.Batch.read(run, files, workers, scheduler).survey, rules)
    run.take(result.remarks)
    run.write_table("curves.csv", result.curves)
    run.write_table("peaks.csv", result.peaks)
    run.write_report([Section("H/V", tr(_CRITERIA), [hv_figure(result.results)], readable(result.peaks))])
