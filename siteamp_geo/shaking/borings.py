"""The logs that serve as a scenario's soil columns, and which of them a place uses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.ground.columns import Columns
from siteamp_geo.ground.profile import Profile
from siteamp_geo.ground.shallow import ShallowRules
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.measures import MotionFlag
from siteamp_geo.shaking.places import distant_namesakes
from siteamp_geo.spatial.geodesy import cartesian


@dataclass(frozen=True)
class Borings:
    """The logs that can serve as columns. `sites` has their site, lon, lat and avs30.

    `flags` ends with a 0, which the index -1 of the generic column picks.
    """

    sites: pd.DataFrame
    columns: Columns | None
    flags: Ints

    @classmethod
    def of(cls, remarks: Remarks, profiles: list[Profile], rules: ShallowRules) -> "Borings":
        rows, columns, flags, unusable = [], [], [], []
        for profile in profiles:
            if (whole := profile.from_surface()) is None:
                unusable.append((profile.site, "column", tr("the log is empty, or starts too deep")))
                continue
            column, short = rules.logged(whole)
            rows.append((profile.site, profile.lon, profile.lat, column.avs30[0]))
            columns.append(column)
            flags.append(short * MotionFlag.LOG_CONTINUED + ("gap" in profile.status) * MotionFlag.LOG_GAP)
        if profiles:
            remarks.leave_out(
                tr("Logs"), len(profiles), pd.DataFrame(unusable, columns=["site", "item", "reason"])
            )
        sites = pd.DataFrame(rows, columns=["site", "lon", "lat", "avs30"]).astype(
            {"lon": float, "lat": float, "avs30": float}
        )
        return cls(sites, Columns.stack(columns) if columns else None, np.array([*flags, 0]))

    def own(self, remarks: Remarks, places: pd.DataFrame) -> Ints:
        """For each place the log of its name, else -1. One far away does not count."""
        found = pd.Index(self.sites["site"]).get_indexer(places["site"])
        warning = mark(
            "{names}: the log of that name lies over {limit:g} km from the site, so it is not taken as its own."
        )
        far = distant_namesakes(remarks, places, self.sites.reindex(found), warning)
        return np.where(far, -1, found)

    def nearest(self, lon: Floats, lat: Floats, avs30: Floats, reach: float) -> Ints:
        """For each place the nearest log within `reach` km whose AVS30 is within a factor of 1.5 of its own, else -1.

        The likeness keeps a lowland's log off the terrace beside it.
        """
        result = np.full(len(lon), -1, np.int32)
        located = np.flatnonzero(self.sites["lon"].notna())
        if not len(located) or not reach:
            return result
        tree = KDTree(cartesian(self.sites["lon"][located], self.sites["lat"][located]))
        index, own = np.append(located, -1), np.append(self.sites["avs30"][located], np.nan)
        waiting, count = np.flatnonzero(np.isfinite(lon)), 4
        while len(waiting):  # those whose nearest logs are all in reach, and all unlike, look further
            further = []
            for part in np.array_split(waiting, len(waiting) * count // 1_000_000 + 1):
                near = tree.query(cartesian(lon[part], lat[part]), count, distance_upper_bound=reach)[1]
                alike = ~(abs(np.log(own[near] / avs30[part, None])) > np.log(1.5)) & (near < len(located))
                found = alike.any(axis=1)
                result[part[found]] = index[near[found, alike[found].argmax(axis=1)]]
                further.append(part[~found & (near[:, -1] < len(located))])
            waiting, count = np.concatenate(further), 4 * count
        return result
