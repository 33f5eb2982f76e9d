"""The measurements that `map` reads: sites, observed frequencies, and rasters of the sediments."""

from functools import partial
from pathlib import Path

import pandas as pd

from siteamp_geo.arrays import Floats
from siteamp_geo.io.gis.rasters import check_range, open_raster
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.records.peaks import read_frequencies
from siteamp_geo.language import mark
from siteamp_geo.runtime.run import Run
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.zoning.maps.measurements import measurements
from siteamp_geo.zoning.maps.velocities import Sediments

THICKNESS = (0, 5000, mark("a thickness in m"))
_FREQUENCY = (0, 100, mark("a frequency in Hz"))


def read_measurements(
    run: Run, sites: Path | None, frequencies: Path | None, thickness: Path | None
) -> pd.DataFrame:
    """Sites with `lon`, `lat`, `avs30` and `vsbar`; no rows if neither table is given."""

    def thickness_at(path: Path, lon: Floats, lat: Floats) -> Floats:
        with open_raster(path, run, "thickness") as raster:
            return check_range(raster.at(lon, lat), *THICKNESS, raster.name)

    measured = measurements(
        read_sites(sites, run, "avs30", "vsbar", "f0", "hs") if sites else None,
        read_frequencies(frequencies, run) if frequencies else None,
        partial(thickness_at, thickness) if thickness else None,
    )
    run.take(measured.remarks)
    return measured.sites


def read_sediments(run: Run, thickness: Path, frequency: Path) -> Sediments:
    """The two rasters, to be read where the map needs them."""

    def sample(path: Path, holding: str, allowed: tuple[int, int, str], cells: Cells) -> Floats:
        with open_raster(path, run, holding) as raster:
            return check_range(raster.sample(cells), *allowed, raster.name)

    return Sediments(
        thickness=partial(sample, thickness, "thickness", THICKNESS),
        frequency=partial(sample, frequency, "frequency", _FREQUENCY),
        names=(thickness.name, frequency.name),
    )
