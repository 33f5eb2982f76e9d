"""Stations beside a theory: which site or cell each stands on, and its residuals."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.measures import measures_in, period_of, spectrum_label
from siteamp_geo.shaking.places import CellMotion, distant_namesakes, with_avs30
from siteamp_geo.shaking.residuals import between_periods, residual
from siteamp_geo.spatial.cells import Cells, take
from siteamp_geo.spatial.geodesy import cartesian, distance

_SAME_SITE = 0.15  # km: how far apart a shared position may be


@dataclass(frozen=True)
class Theory:
    """Computed motion: a table of sites, a map, or both."""

    sites: pd.DataFrame | None
    raster: CellMotion | None

    @property
    def measures(self) -> list[str]:
        if self.raster:
            return list(self.raster.measures)
        return [] if self.sites is None else measures_in(self.sites)

    @property
    def spectrum(self) -> str:
        labels = self.sites["spectrum"] if self.sites is not None and "spectrum" in self.sites else []
        return self.raster.tags.get("spectrum", "") if self.raster else max(labels, default="")

    @property
    def has_avs30(self) -> bool:
        """Whether the map and the table both know their ground, so that one trend can correct both."""
        listed = self.sites is None or ("avs30" in self.sites and self.sites["avs30"].notna().any())
        return bool(listed) and (self.raster is None or self.raster.avs30 is not None)

    def on_ground(self, cells: Cells, avs30: Floats, name: str) -> "Theory":
        """With a map of AVS30, in cells of the motion's size, for its own map and for sites that have none."""
        sites, raster = self.sites, self.raster
        if raster:
            own = take(avs30, cells.find(raster.cells))
            raster = replace(raster, avs30=None if np.isnan(own).all() else own)
        if sites is not None:
            sites = with_avs30(
                sites.assign(avs30=sites.get("avs30", np.nan)),
                lambda lon, lat: take(avs30, cells.index_at(lon, lat)),
            )
        if not (theory := Theory(sites, raster)).has_avs30:
            raise InputError(
                tr(
                    "{name}: has no value where the motion is. Give the AVS30 that it was computed on.",
                    name=name,
                )
            )
        return theory


def without_stations(observed: pd.DataFrame, exclude: str | None, name: str) -> pd.DataFrame:
    unwanted = {site.strip() for site in exclude.split(",")} if exclude else set()
    if strangers := unwanted - set(observed["site"]):
        raise InputError(
            tr("--exclude: {name} has no station {stations}.", name=name, stations=some(sorted(strangers)))
        )
    if unwanted >= set(observed["site"]):
        raise InputError(tr("--exclude leaves no station."))
    return observed[~observed["site"].isin(unwanted)].reset_index(drop=True)


def check_spectra(remarks: Remarks, theory: Theory, observed: pd.DataFrame) -> None:
    """Observed and computed spectra must be of one kind and damping."""
    if not (theory.spectrum and any(map(period_of, measures_in(observed)))):
        return
    labels, usual = set(observed.get("spectrum", [])) - {""}, spectrum_label("pseudo", 0.05)
    if others := labels - {theory.spectrum}:
        raise InputError(
            tr(
                "The motion's spectra are {spectrum}, but the observed ones {others}. Make both with the same --spectrum and --damping.",
                spectrum=theory.spectrum,
                others=some(others),
            )
        )
    if not labels and theory.spectrum != usual:
        remarks.warn(
            tr(
                "The motion's spectra are {spectrum}, and the observed ones do not say. Published spectra are mostly {usual}, and would not fit.",
                spectrum=theory.spectrum,
                usual=usual,
            )
        )


def _match_sites(remarks: Remarks, observed: pd.DataFrame, sites: pd.DataFrame) -> tuple[Ints, pd.Series]:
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
            tr(
                "{names}: several sites have that name, and the station has no position. Give it lon and lat, or rename the sites.",
                names=some(twice),
            )
        )
    pairs = pairs.sort_values("gap").drop_duplicates("station")
    warning = mark(
        "{names}: the site of that name lies over {limit:g} km from the station, so it is not taken as the same place."
    )
    pairs = pairs[
        ~distant_namesakes(remarks, observed.loc[pairs["station"]], sites.loc[pairs["row"]], warning)
    ]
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


def match_stations(
    remarks: Remarks, observed: pd.DataFrame, theory: Theory
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stations that have a theory, with their `row` among the sites and their `cell`; and that theory.

    A station's `avs30` is the one that its theory was computed on, whatever the observations say.
    """
    row, how = (
        _match_sites(remarks, observed, theory.sites)
        if theory.sites is not None
        else (np.full(len(observed), -1), pd.Series("", observed.index))
    )
    values = pd.DataFrame(np.nan, observed.index, theory.measures)
    avs30 = pd.Series(np.nan, observed.index)
    if theory.sites is not None:
        own = theory.sites.reindex(row).set_axis(observed.index)
        values, avs30 = values.fillna(own[measures_in(own)]), own.get("avs30", avs30)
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
        if theory.raster.avs30 is not None:
            avs30 = avs30.fillna(pd.Series(take(theory.raster.avs30, cell), observed.index))
    shared = [name for name in theory.measures if name in observed]
    blank = observed[shared].isna().all(axis=1)
    if blank.all():
        raise InputError(
            tr(
                "The observations ({observed}) have no value of the motion's measures ({computed}).",
                observed=some(measures_in(observed)),
                computed=some(theory.measures),
            )
        )
    if spare := [name for name in measures_in(observed) if name not in shared]:
        remarks.note(
            tr("The motion has no {measures}, so those observations are not used.", measures=some(spare))
        )
    lost = blank | (how == "")
    reason = np.where(
        blank,
        tr("no value of the motion's measures"),
        tr("no site of its name or position, and no cell with a value"),
    )
    remarks.leave_out(tr("Stations"), len(observed), observed.assign(item="station", reason=reason)[lost])
    if lost.all():
        raise InputError(
            tr(
                "No station matches a site or lies on the raster. Run `shake` or `scenario` with the stations as --sites."
            )
        )
    stations = observed.assign(row=row, cell=cell, matched_by=how, avs30=avs30)
    return stations[~lost].reset_index(drop=True), values[~lost].reset_index(drop=True)


def station_residuals(
    remarks: Remarks, stations: pd.DataFrame, theory: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """The residuals, and which measures were observed. A period between two observed ones is interpolated."""
    table = pd.DataFrame(
        {name: residual(name, stations[name], theory[name]) for name in theory if name in stations}
    ).dropna(axis=1, how="all")
    if table.empty or np.isinf(table).any(axis=None):
        raise InputError(
            tr("The motion is empty or 0 at stations. Give the folder as `shake` or `scenario` wrote it.")
        )
    observed = list(table)
    table = between_periods(table, theory.columns)
    if filled := [name for name in table if name not in observed]:
        remarks.note(
            tr(
                "No station has {measures}; their residuals are interpolated in log period.",
                measures=some(filled),
            )
        )
    for name in observed:
        if name != "intensity" and abs(table[name].median()) > 1.5:
            raise InputError(
                tr(
                    "The observed {name} is {ratio:.3g} times the theory's. Is it in another unit, or of another earthquake? Write the unit in the header, as in pga (g).",
                    name=name,
                    ratio=10 ** table[name].median(),
                )
            )
    return table, observed
