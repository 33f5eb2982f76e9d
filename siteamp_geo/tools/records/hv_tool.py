from typing import Annotated

import pandas as pd

from siteamp_geo.errors import some
from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.records.hv import HvRules
from siteamp_geo.report.page import Section
from siteamp_geo.report.record_figures import hv_figure
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import record_batch as r

_COLUMNS = [
    "site",
    "order",
    "frequency",
    "amplitude",
    "event",
    "frequency_sigma",
    "windows",
    "windows_rejected",
    "sesame_reliable",
    "sesame_clear",
    "sesame_failed",
    "status",
]
_CRITERIA = (
    "SESAME's criteria. Reliable curve, all needed: R1 ten cycles in a window, R2 200 in all, R3 small scatter. Clear peak, five needed: "
    "C1, C2 the curve halves on each side, C3 higher than 2, C4 the ±1σ curves peak within 5 %, C5, C6 small scatter of its frequency and height."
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
    batch = r.Batch.read(run, RecordFiles(records, unit, dt, stations, microtremor=True), workers, scheduler)
    results, refused = batch.measure(HvRules(window, smoothing, fmin, fmax, transient).measure)
    batch.account(refused)
    if broken := [record.label for record, _ in results if record.gaps]:
        run.note(f"The windows that hold a gap are dropped from {some(broken)}.")
    if any(not record.unit for record, _ in results):
        run.note("No instrument response was removed: the three components are taken to have the same one.")
    curves = [
        pd.DataFrame(
            {
                "site": record.site,
                "event": record.event.name,
                "component": "H/V",
                "frequency": own.frequency,
                "amplitude": own.mean,
                "sigma": own.sigma,
            }
        )
        for record, own in results
    ]
    peaks = pd.DataFrame(
        [
            {"site": record.site, "event": record.event.name, **peak}
            for record, own in results
            for peak in own.peaks
        ],
        columns=_COLUMNS,
    )
    if doubtful := [
        record.site for record, own in results if not own.peaks or own.peaks[0]["status"] != "ok"
    ]:
        run.warn(f"No first peak that meets the SESAME criteria: {some(doubtful)}.")
    run.write_table("curves.csv", batch.placed(pd.concat(curves)))
    run.write_table("peaks.csv", batch.placed(peaks))
    run.write_report([Section("H/V", _CRITERIA, [hv_figure(results)], peaks)])
