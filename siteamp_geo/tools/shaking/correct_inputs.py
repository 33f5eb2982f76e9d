"""What `correct` starts from: a motion folder, and each station's theory and residual."""

from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from siteamp_geo.arrays import Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.gis.rasters import open_raster
from siteamp_geo.io.shaking.motions import measures_in, motion_schema
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.runtime.destination import command_of
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.measures import period_of, unit_of_measure
from siteamp_geo.shaking.residuals import residual
from siteamp_geo.spatial.cells import take
from siteamp_geo.spatial.geodesy import cartesian, distance
from siteamp_geo.tools.options import spectrum_label
from siteamp_geo.tools.shaking.motion_files import NAMESAKE, MotionMap

_SAME_SITE = 0.15  # km: how far apart a shared position may be


@dataclass(frozen=True)
class Theory:
    sites: pd.DataFrame | None
    raster: MotionMap | None

    @property
    def measures(self) -> list[str]:
        return list(self.raster.measures) if self.raster else measures_in(self.sites)

    @property
    def spectrum(self) -> str:
        labels = self.sites["spectrum"] if self.sites is not None and "spectrum" in self.sites else []
        return self.raster.tags.get("spectrum", "") if self.raster else max(labels, default="")


def _refuse_corrected(path: Path) -> NoReturn:
    raise InputError(
        f"{path}: is corrected already, and a second correction would undo the first and hide its error. Give the folder that `shake` or `scenario` wrote, with all stations in one table."
    )


def _read_raster(run: Run, path: Path, sites: pd.DataFrame | None) -> MotionMap:
    """The map, if it is of the same run as the `sites` beside it."""
    with open_raster(path, run, "motion") as raster:
        tags = raster.dataset.tags()
        if "correction" in tags:
            _refuse_corrected(path)
        bands = {
            name: number
            for number, name in enumerate(raster.dataset.descriptions, 1)
            if unit_of_measure(name or "") is not None
        }
        if not bands:
            raise InputError(
                f"{path.name}: has no band named pga, pgv, intensity or sa_*. Give the output of `shake` or `scenario`."
            )
        had_sites = "options" not in tags or any(
            f'"{key}":' in tags["options"] for key in ("sites", "profiles")
        )
        if sites is not None and not (had_sites and set(bands) == set(measures_in(sites))):
            raise InputError(
                f"{path.parent}: its motion.tif and motion.csv are of different runs. Delete the older, or run again with both --avs30 and --sites."
            )
        cells = raster.cells(raster.split, band=min(bands.values()))[0]
        measures = {name: raster.sample(cells, number).astype(np.float32) for name, number in bands.items()}
    flags = np.zeros(len(cells), np.uint16)
    beside = path.with_name("flags.tif")
    if beside.is_file() and command_of(beside) != tags.get("command"):
        run.warn(f"{beside} is another command's, so the motion's own flags are not carried over.")
    elif beside.is_file():
        with open_raster(beside, run, "flags") as raster:
            flags = np.nan_to_num(raster.sample(cells)).astype(np.uint16)
    return MotionMap(cells, measures, flags, {key: tags[key] for key in ("model", "spectrum") if key in tags})


def read_theory(run: Run, folder: Path) -> Theory:
    table, raster = folder / "motion.csv", folder / "motion.tif"
    if not (table.is_file() or raster.is_file()):
        raise InputError(
            f"{folder}: has neither motion.csv nor motion.tif. Give the folder that `shake` or `scenario` wrote."
        )
    sites = None
    if table.is_file():
        crs, run.crs = run.crs, None  # --crs is for the observations; our own table is in JGD2011
        rows = read_table(table, motion_schema(), run)
        run.crs = crs
        rows.need_values("site")
        rows.need_column("lon")
        sites = rows.plain()
        if "correction" in sites:
            _refuse_corrected(table)
    return Theory(sites, _read_raster(run, raster, sites) if raster.is_file() else None)


def without_stations(observed: pd.DataFrame, exclude: str | None, name: str) -> pd.DataFrame:
    unwanted = {site.strip() for site in exclude.split(",")} if exclude else set()
    if strangers := unwanted - set(observed["site"]):
        raise InputError(f"--exclude: {name} has no station {some(sorted(strangers))}.")
    if unwanted >= set(observed["site"]):
        raise InputError("--exclude leaves no station.")
    return observed[~observed["site"].isin(unwanted)].reset_index(drop=True)


def check_spectra(run: Run, theory: Theory, observed: pd.DataFrame) -> None:
    """Observed and computed spectra must be of one kind and damping."""
    if not (theory.spectrum and any(map(period_of, measures_in(observed)))):
        return
    labels, usual = set(observed.get("spectrum", [])) - {""}, spectrum_label("pseudo", 0.05)
    if others := labels - {theory.spectrum}:
        raise InputError(
            f"The motion's spectra are {theory.spectrum}, but the observed ones {some(others)}. Make both with the same --spectrum and --damping."
        )
    if not labels and theory.spectrum != usual:
        run.warn(
            f"The motion's spectra are {theory.spectrum}, and the observed ones do not say. Published spectra are mostly {usual}, and would not fit."
        )


def _match_sites(run: Run, observed: pd.DataFrame, sites: pd.DataFrame) -> tuple[Ints, pd.Series]:
    """Each station's row among the sites, or -1, and how it was found."""
    sites = sites[sites[measures_in(sites)].notna().any(axis=1) & sites["lon"].notna()]
    pairs = (
        observed[["site", "lon", "lat"]]
        .reset_index(names="station")
        .merge(sites[["site", "lon", "lat"]].reset_index(names="row"), on="site")
    )
    pairs["gap"] = np.nan_to_num(distance(pairs["lon_x"], pairs["lat_x"], pairs["lon_y"], pairs["lat_y"]))
    placeless = pairs[pairs["lon_x"].isna()]
    places = placeless.drop_duplicates(["site", "lon_y", "lat_y"])["site"]
    if len(twice := places[places.duplicated()].unique()):
        raise InputError(
            f"{some(twice)}: several sites have that name, and the station has no position. Give it lon and lat, or rename the sites."
        )
    pairs = pairs.sort_values("gap").drop_duplicates("station")
    if len(strangers := pairs["site"][pairs["gap"] > NAMESAKE]):
        run.warn(
            f"{some(strangers)}: the site of that name lies over {NAMESAKE:g} km from the station, so it is not taken as the same place."
        )
    pairs = pairs[pairs["gap"] <= NAMESAKE]
    row, how = np.full(len(observed), -1), pd.Series("", observed.index)
    row[pairs["station"]], how[pairs["station"]] = pairs["row"], "name"
    if len(sites) and len(rest := np.flatnonzero((row < 0) & observed["lon"].notna())):
        gap, near = KDTree(cartesian(sites["lon"], sites["lat"])).query(
            cartesian(observed["lon"][rest], observed["lat"][rest])
        )
        row[rest[gap <= _SAME_SITE]], how[rest[gap <= _SAME_SITE]] = (
            sites.index[near[gap <= _SAME_SITE]],
            "position",
        )
    return row, how


def match_stations(run: Run, observed: pd.DataFrame, theory: Theory) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stations that have a theory, with their `row` among the sites and their `cell`; and that theory."""
    row, how = (
        _match_sites(run, observed, theory.sites)
        if theory.sites is not None
        else (np.full(len(observed), -1), pd.Series("", observed.index))
    )
    values = pd.DataFrame(np.nan, observed.index, theory.measures)
    if theory.sites is not None:
        own = theory.sites.reindex(row).set_axis(observed.index)
        values = values.fillna(own[measures_in(own)])
        observed = observed.assign(
            lon=own["lon"].fillna(observed["lon"]), lat=own["lat"].fillna(observed["lat"])
        )
    cell = np.full(len(observed), -1)
    if theory.raster:
        cell = theory.raster.cells.index_at(observed["lon"].to_numpy(), observed["lat"].to_numpy())
        values = values.fillna(
            pd.DataFrame({name: take(band, cell) for name, band in theory.raster.measures.items()})
        )
        how[(row < 0) & (cell >= 0)] = "raster"
    shared = [name for name in theory.measures if name in observed]
    blank = observed[shared].isna().all(axis=1)
    if blank.all():
        raise InputError(
            f"The observations ({some(measures_in(observed))}) have no value of the motion's measures ({some(theory.measures)})."
        )
    if spare := [name for name in measures_in(observed) if name not in shared]:
        run.note(f"The motion has no {some(spare)}, so those observations are not used.")
    lost = blank | (how == "")
    reason = np.where(
        blank,
        "no value of the motion's measures",
        "no site of its name or position, and no cell with a value",
    )
    run.leave_out("Stations", len(observed), observed.assign(item="station", reason=reason)[lost])
    if lost.all():
        raise InputError(
            "No station matches a site or lies on the raster. Run `shake` or `scenario` with the stations as --sites."
        )
    return observed.assign(row=row, cell=cell, matched_by=how)[~lost].reset_index(drop=True), values[
        ~lost
    ].reset_index(drop=True)


def station_residuals(
    run: Run, stations: pd.DataFrame, theory: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """The residuals, and which measures were observed. A period between two observed ones is interpolated."""
    table = pd.DataFrame(
        {name: residual(name, stations[name], theory[name]) for name in theory if name in stations}
    ).dropna(axis=1, how="all")
    if table.empty or np.isinf(table).any(axis=None):
        raise InputError(
            "The motion is empty or 0 at stations. Give the folder as `shake` or `scenario` wrote it."
        )
    observed = list(table)
    periods = {name: np.log(period) for name in theory if (period := period_of(name))}
    spectrum = table.reindex(columns=list(periods)).rename(columns=periods).sort_index(axis=1)
    between = spectrum.T.interpolate("index", limit_area="inside").T if periods else spectrum
    table = table.assign(
        **{name: between[x] for name, x in periods.items() if name not in table and between[x].notna().any()}
    )
    if filled := [name for name in table if name not in observed]:
        run.note(f"No station has {some(filled)}; their residuals are interpolated in log period.")
    for name in observed:
        if name != "intensity" and abs(table[name].median()) > 1.5:
            raise InputError(
                f"The observed {name} is {10 ** table[name].median():.3g} times the theory's. Is it in another unit, or of another earthquake? Write the unit in the header, as in pga (g)."
            )
    return table, observed
