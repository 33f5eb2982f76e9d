"""The places at which motion is computed: mesh cells, and tables of sites."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.measures import status_words
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.geodesy import distance

NAMESAKE = 2.0  # km: how far apart two things of one name may lie, and still be taken as one place
UNCOMPUTED = {"no_position": mark("no position"), "no_avs30": mark("no avs30")}
Lookup = Callable[[Floats, Floats], Floats]  # a map's values at longitudes and latitudes


@dataclass(frozen=True)
class CellMotion:
    """Measures by name for each cell, with `MotionFlag` bits. `tags` say how they were made."""

    cells: Cells
    measures: dict[str, Floats]
    flags: Ints
    tags: dict[str, str] = field(default_factory=dict)
    uncorrected: Sequence[str] = ()
    avs30: Floats | None = field(default=None, kw_only=True)  # the ground that it was computed on


def distant_namesakes(remarks: Remarks, places: pd.DataFrame, namesakes: pd.DataFrame, warning: str) -> Bools:
    """Which places lie too far from their namesakes, row by row, to be the same: every survey has its B-1.

    Without a position the name is trusted. `warning` is a marked message with {names} and {limit}.
    """
    far = distance(places["lon"], places["lat"], namesakes["lon"], namesakes["lat"]) > NAMESAKE
    if far.any():
        remarks.warn(tr(warning, names=some(places["site"][far]), limit=NAMESAKE))
    return far


def with_avs30(sites: pd.DataFrame, avs30_at: Lookup | None) -> pd.DataFrame:
    """Sites with the map's AVS30 where they have none."""
    values = sites["avs30"].to_numpy(float).copy()
    if avs30_at and (missing := np.isnan(values)).any():
        values[missing] = avs30_at(*sites[["lon", "lat"]].to_numpy(float)[missing].T)
    return sites.assign(avs30=values)


def with_status(remarks: Remarks, sites: pd.DataFrame, mapped: bool) -> pd.DataFrame:
    """Sites with a `status` that says why one cannot be computed. Unless there is a map, one must be left."""
    status = np.select([sites["lon"].isna(), sites["avs30"].isna()], ["no_position", "no_avs30"], "")
    reasons = [tr(UNCOMPUTED[word]) for word in status[status != ""]]
    remarks.leave_out(tr("Sites"), len(sites), sites[status != ""].assign(item="motion", reason=reasons))
    if (status != "").all() and not mapped:
        raise InputError(
            tr("No site has both a position and an AVS30. Add an avs30 column, or give --avs30.")
        )
    return sites.assign(status=status)


def site_table(sites: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """All sites, with the `columns` of those that were computed."""
    done = pd.DataFrame(columns, sites.index[sites["status"] == ""])
    table = sites[["site", "lon", "lat"]].join(done).assign(avs30=sites["avs30"], status=sites["status"])
    table.loc[done.index, "status"] = status_words(done["flags"].to_numpy())
    return table.astype({"flags": "Int64"})
