"""The measurements that `map` honours: sites' AVS30 and Vs-bar, and observed frequencies."""

from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.vsbar import MATCH_RANGE, quarter_wave_velocity
from siteamp_geo.io.gis.rasters import check_range, open_raster
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.records.peaks import read_frequencies
from siteamp_geo.runtime.run import Run
from siteamp_geo.spatial.cells import Cells, padded, take
from siteamp_geo.zoning.fits.fit_sites import first_reason, measurement_faults
from siteamp_geo.zoning.model import PLAUSIBLE_VS, column

THICKNESS = (0, 5000, "a thickness in m")
_BESIDE = 5  # km: a site this near would have moved the map
_NUMBERS = ("lon", "lat", "avs30", "vsbar", "hs", "f0")


def _add_frequencies(run: Run, sites: pd.DataFrame, observed: pd.DataFrame) -> pd.DataFrame:
    """The sites and the observed ones together, with Vs-bar emptied where 4 H f is to replace it.

    A log's `hs` belongs to its own `f0`. With another frequency it would give a velocity that no layer has.
    """
    table = sites.merge(observed, "outer", "site", suffixes=("", "_observed")).fillna({"status": ""})
    heard = table["frequency"].notna()
    other_boundary = heard & table["f0"].notna() & ~(table["frequency"] / table["f0"]).between(*MATCH_RANGE)
    replaced = heard & (table["hs_observed"].notna() | table["vsbar"].isna())
    if len(kept := table["site"][other_boundary & ~replaced]):
        run.warn(
            f"The observed frequency of {some(kept)} is not that of the log's boundary, so it is not used. "
            "`sites --frequencies` chooses the boundary by it."
        )
    return table.assign(
        lon=table["lon"].fillna(table["lon_observed"]),
        lat=table["lat"].fillna(table["lat_observed"]),
        hs=table["hs_observed"].fillna(table["hs"].mask(other_boundary)),
        f0=table["frequency"].fillna(table["f0"]),
        vsbar=table["vsbar"].mask(replaced),
        # With an observed depth and frequency, 4 H f no longer rests on the log.
        status=table["status"].mask(
            heard & table["hs_observed"].notna(), table["status"].str.replace("no_base", "")
        ),
    )


def _derive_vsbar(run: Run, sites: pd.DataFrame) -> pd.Series:
    """The sites' own Vs-bar, else 4 H f."""
    derived = pd.Series(quarter_wave_velocity(sites["hs"].to_numpy(), sites["f0"].to_numpy()))
    derived = derived.where(sites["vsbar"].isna())
    plausible = derived.between(*PLAUSIBLE_VS)
    if plausible.any():
        run.note(f"At {plausible.sum():,} sites Vs-bar is 4 H f, from a thickness and a frequency.")
    if len(odd := sites["site"][derived.notna() & ~plausible]):
        run.warn(f"4 H f of {some(odd)} is no plausible velocity. Check the units of H (m) and f (Hz).")
    if len(bare := sites["site"][sites["vsbar"].isna() & sites["f0"].notna() & sites["hs"].isna()]):
        run.warn(f"A frequency alone gives no Vs-bar at {some(bare)}. Give a column hs, or --thickness.")
    return sites["vsbar"].fillna(derived.where(plausible))


def read_measurements(
    run: Run, sites: Path | None, frequencies: Path | None, thickness: Path | None
) -> pd.DataFrame:
    """Sites with `lon`, `lat`, `avs30` and `vsbar`; no rows if neither table is given."""
    table = pd.DataFrame({"site": pd.Series(dtype=str)})
    if sites:
        table = read_sites(sites, run, "avs30", "vsbar", "f0", "hs")
    numbers = {name: column(table, name).copy() for name in _NUMBERS}
    table = table.assign(**numbers, status=table.get("status", ""))
    if frequencies:
        table = _add_frequencies(run, table, read_frequencies(frequencies, run))
    if thickness and len(table):
        with open_raster(thickness, run, "thickness") as raster:
            mapped = raster.at(table["lon"].to_numpy(), table["lat"].to_numpy())
            table["hs"] = table["hs"].fillna(pd.Series(check_range(mapped, *THICKNESS, raster.name)))
    return table.assign(vsbar=_derive_vsbar(run, table))


def sites_on(run: Run, sites: pd.DataFrame, target: str, cells: Cells, prior: Floats) -> tuple[Ints, Floats]:
    """The cell and the value of each site that can inform the map; the others are listed."""
    index = cells.index_at(sites["lon"].to_numpy(), sites["lat"].to_numpy())
    faults = {
        **measurement_faults(sites, target),
        "no position": sites["lon"].isna(),
        "off the mesh": index < 0,
        "on water, or on a cell with no value": np.isnan(take(prior, index)),
    }
    reasons = first_reason(faults, len(sites))
    unused = sites.assign(item=target, reason=reasons)[reasons != ""]
    run.leave_out(f"Sites for the {target} map", len(sites), unused)
    beside = (reasons == "off the mesh") & Cells.holding(
        sites["lon"].to_numpy(), sites["lat"].to_numpy(), cells.split
    ).within(padded(cells.frame.bounds, _BESIDE))
    if beside.any():
        run.warn(
            f"{some(sites['site'][beside])}: near the mesh but not on it, so the map does not use them. "
            "If the mesh was cut, build it wider, and cut the map with `map --bbox`."
        )
    return index[reasons == ""], sites[target].to_numpy()[reasons == ""]


def position_of(place: str, sites: pd.DataFrame) -> tuple[float, float]:
    """Longitude and latitude of --relative-to."""
    named = sites.loc[sites["site"] == place, ["lon", "lat"]].drop_duplicates().to_numpy()
    if len(named) > 1:
        raise InputError(f"--relative-to {place!r} names {len(named)} sites. Give lon,lat instead.")
    try:
        lon, lat = named[0] if len(named) else (float(part) for part in place.split(","))
    except ValueError:
        raise InputError(f"--relative-to {place!r} is neither a site of --sites nor lon,lat.") from None
    return lon, lat
