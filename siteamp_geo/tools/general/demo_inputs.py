"""The synthetic basin, written as the ordinary files that a user would bring."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_geo.io.gis.raster_output import Band, RasterWriter
from siteamp_geo.io.records.knet import JST, knet_text
from siteamp_geo.records.record import BOREHOLE, GAL, SURFACE, Event, Trace
from siteamp_geo.runtime.run import Run
from siteamp_geo.synthetic import earthquakes, town
from siteamp_geo.synthetic.basin import make_basin

_MAIN_SHOCK = datetime(2030, 4, 1, 12, 0, tzinfo=JST)


def _write_records(run: Run) -> None:
    site = earthquakes.ARRAY
    run.write_table(
        "input/array_profile.csv",
        pd.DataFrame(
            {
                "site": site.site,
                "lon": site.lon,
                "lat": site.lat,
                "top": site.top,
                "bottom": site.bottom,
                "vs": site.vs,
            }
        ),
    )
    for seed, (days, pga, softening, damping) in enumerate(earthquakes.SEQUENCE):
        origin = _MAIN_SHOCK + timedelta(days=days)
        event = Event("", origin.timestamp(), site.lon - 0.1, site.lat + 0.05, 14.0)
        for channel, values in earthquakes.array_record(pga, seed, softening, damping).items():
            sensor, height = (SURFACE, 3.0) if channel[2] == "2" else (BOREHOLE, 3.0 - site.logged_depth)
            trace = Trace(
                file="",
                site=site.site,
                sensor=sensor,
                component=channel[:2],
                start=event.time,
                dt=earthquakes.DT,
                data=values,
                unit=GAL,
                lon=site.lon,
                lat=site.lat,
                height=height,
                event=event,
            )
            run.write_text(
                f"input/records/{site.site}{origin:%y%m%d%H%M}.{channel}", knet_text(trace, "synthetic")
            )


def write_inputs(run: Run) -> Path:
    """Write input/, and return that folder."""
    basin = make_basin()
    run.write_table("input/borings.csv", basin.borings)
    run.write_table("input/landform.csv", pd.DataFrame({"mesh": basin.cells.codes, "jcode": basin.codes}))
    run.write_table(
        "input/rivers.gpkg", pd.DataFrame({"name": ["Synthetic river"], "geometry": [basin.river]})
    )
    run.write_table("input/districts.gpkg", town.districts(basin))
    run.write_table("input/population.csv", town.population(basin))
    run.write_table("input/stations.csv", earthquakes.stations())
    run.write_text("input/source.toml", earthquakes.SOURCE)
    RasterWriter(basin.cells).write(
        run.stage.path("input/elevation.tif"),
        [Band("elevation", "m", basin.elevation.astype(np.float32))],
        run.provenance(),
    )
    _write_records(run)
    return run.stage.path("input")
