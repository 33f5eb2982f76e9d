from typing import Annotated, Literal

import numpy as np

from siteamp_geo.io.records.waveforms import RecordFiles
from siteamp_geo.language import tr
from siteamp_geo.records.motion import MotionRules, observed_motion
from siteamp_geo.records.record import BOREHOLE, SURFACE
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run, tally
from siteamp_geo.shaking.intensity import with_class
from siteamp_geo.shaking.measures import sa_name, spectrum_label
from siteamp_geo.tools import options as o
from siteamp_geo.tools.records import record_batch as r


@tool(
    "Spectra of records",
)
def spectra(
    run: Run,
    records: r.Records,
    *,
    output: o.OutputTable,
    periods: o.Periods = None,
    component: Annotated[
        Literal["geomean", "rotd50", "larger", "each"],
        About(
            "Component: how the two horizontals are combined, or each on its own row",
        ),
    ] = "geomean",
    unit: r.Unit = None,
    stations: o.Stations = None,
    events: r.Events = None,
    sensor: Annotated[
        Literal["surface", "borehole", "both"],
        About("Sensor", advanced=True),
    ] = "surface",
    spectrum: o.Spectrum = "pseudo",
    damping: o.Damping = 0.05,
    highpass: Annotated[
        float,
        About(
            "High-pass for PGV: acceleration and spectra are not filtered",
            unit="Hz",
            limits=(0.005, 5),
            advanced=True,
        ),
    ] = 0.1,
    sampled_peaks: Annotated[
        bool,
        About(
            "Peaks at the samples: as PEER computes spectra, which is several per cent low at short periods",
            advanced=True,
        ),
    ] = False,
    between_samples: Annotated[
        bool,
        About(
            "Peaks between samples: as by default; with --sampled-peaks, on straight lines between the samples",
            advanced=True,
        ),
    ] = False,
    dt: r.TimeStep = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Measure PGA, PGV, JMA intensity and response spectra of records.

    The table is what `correct` takes as observed motion.
    """
    chosen = np.unique(periods or o.DEFAULT_PERIODS)
    rules = MotionRules(
        periods=chosen,
        component=component,
        sensors=(SURFACE, BOREHOLE) if sensor == "both" else (sensor,),
        damping=damping,
        absolute=spectrum == "absolute",
        highpass=highpass,
        between_samples=between_samples,
        sampled_peaks=sampled_peaks,
    )
    files = RecordFiles(records, unit=unit, dt=dt, stations=stations, events=events)
    batch = r.Batch.read(run, files, workers, scheduler)
    result = observed_motion(batch.survey, rules, [*map(sa_name, chosen)])
    run.take(result.remarks)
    table = result.table
    table.insert(table.columns.get_loc("status"), "spectrum", spectrum_label(spectrum, damping))
    run.note(tr("Status: {statuses}.", statuses=tally(table["status"])))
    run.write_table(output.name, with_class(table))
