"""Station terms: what kriging missed at a station in earlier earthquakes, it will partly miss again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from siteamp_geo.arrays import Ints
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.measures import measures_in
from siteamp_geo.shaking.residuals import SAME_PLACE, Terms, between_periods, residual
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.geodesy import cartesian, distance

SAME_STATION = 0.5  # km: a station of the same name that lies farther has moved to other ground
_IDENTICAL = 0.01  # log10: the median difference of the same records, rounded otherwise
_ALIKE = 0.1  # log10: that of the same records in another component. Two earthquakes differ by more
_ENOUGH = 10  # values, to tell alike records from chance
_PLACE = ["site", "lon", "lat"]


def same_stations(places: pd.DataFrame, stations: pd.DataFrame) -> Ints:
    """Each place's position among `stations`, or -1: its namesake nearby, else any at the very same spot."""
    found, known = np.full(len(places), -1), np.flatnonzero(places["lon"].notna())
    here, there = places[_PLACE].reset_index(drop=True).iloc[known], stations[_PLACE].reset_index(drop=True)
    gap, near = KDTree(cartesian(there["lon"], there["lat"])).query(cartesian(here["lon"], here["lat"]))
    found[known] = np.where(gap <= SAME_PLACE, near, -1)
    pairs = here.reset_index(names="place").merge(there.reset_index(names="station"), on="site")
    pairs["gap"] = distance(pairs["lon_x"], pairs["lat_x"], pairs["lon_y"], pairs["lat_y"])
    pairs = pairs[pairs["gap"] <= SAME_STATION].sort_values("gap").drop_duplicates("place")
    found[pairs["place"]] = pairs["station"]
    return found


def event_of(table: pd.DataFrame) -> str:
    """The earthquake that a table of one earthquake names, if any."""
    return max(table["event"].dropna().astype(str), default="") if "event" in table else ""


def _same_earthquake(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether two tables of records name one earthquake, or hold much the same values at the same stations."""
    events = event_of(one), event_of(other)
    if all(events) and events[0] == events[1]:
        return True
    paired = other.reset_index(drop=True).reindex(same_stations(one, other))
    gaps = np.ravel(
        [
            # A unit of intensity is about half a unit of log10.
            residual(name, one[name].to_numpy(), paired[name].to_numpy()) / (2 if name == "intensity" else 1)
            for name in measures_in(one)
            if name in other
        ]
    )
    if not len(gaps := abs(gaps[np.isfinite(gaps)])):
        return False
    return bool(np.median(gaps) < (_ALIKE if len(gaps) >= _ENOUGH and not all(events) else _IDENTICAL))


def _by_station(residuals: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """A row for each station, and a column of `values` for each measure."""
    wide = values.groupby([residuals[key] for key in (*_PLACE, "measure")]).mean().unstack("measure")
    return wide.rename_axis(columns=None).reset_index()


def _missed(residuals: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """What the other stations could not tell of each: free of the event's mean, its paths and its trend.

    The terms that an earlier correction itself used are put back.
    """
    missed = _by_station(residuals, residuals["loo_kriging"] + residuals["station_term"].fillna(0))
    return between_periods(missed, measures).reindex(columns=[*_PLACE, *measures])


@dataclass(frozen=True)
class StationTerms:
    """`earlier` has a table for each earthquake: site, lon, lat, and the error of each measure."""

    earlier: list[pd.DataFrame]

    @classmethod
    def of(
        cls,
        remarks: Remarks,
        tables: Mapping[str, pd.DataFrame],
        stations: pd.DataFrame,
        measures: list[str],
    ) -> "StationTerms":
        """From tables as residuals.csv, by name. `stations` are the records of the earthquake at hand."""
        seen: dict[str, pd.DataFrame] = {}
        earlier = []
        for name, table in tables.items():
            records = _by_station(table, table["observed"]).assign(event=event_of(table))
            if _same_earthquake(stations, records):
                remarks.warn(
                    tr(
                        "{name}: is of the earthquake being corrected, by its event or its records, so it gives no station terms.",
                        name=name,
                    )
                )
            elif twin := next((key for key, other in seen.items() if _same_earthquake(other, records)), None):
                remarks.warn(
                    tr(
                        "{name}: is of the same earthquake as {other}, which counts once.",
                        name=name,
                        other=twin,
                    )
                )
            else:
                seen[name] = records
                earlier.append(_missed(table, measures))
        return cls(earlier)

    def at(self, places: pd.DataFrame) -> dict[str, Terms]:
        """By measure, the terms of the places, which have site, lon and lat."""
        found = []
        for table in self.earlier:
            station = same_stations(places, table)
            found.append(table.iloc[station[station >= 0]].set_axis(np.flatnonzero(station >= 0)))
        return _pooled(found)

    def in_cells(self, cells: Cells) -> dict[str, Terms]:
        """By measure, the terms of the cells that hold a station."""
        found = []
        for table in self.earlier:
            cell = cells.index_at(table["lon"].to_numpy(), table["lat"].to_numpy())
            found.append(table[measures_in(table)][cell >= 0].groupby(cell[cell >= 0]).mean())
        return _pooled(found)


def _pooled(tables: Iterable[pd.DataFrame]) -> dict[str, Terms]:
    """Each table is one earthquake's errors, indexed by place."""
    errors = pd.concat([pd.DataFrame(), *tables])
    terms = {}
    for name in measures_in(errors):
        own = errors[name].dropna().groupby(level=0).agg(["mean", "size"])
        if len(own):
            terms[name] = Terms(
                own.index.to_numpy(int), own["mean"].to_numpy(float), own["size"].to_numpy(int)
            )
    return terms
