"""The places of a scenario: their columns and bedrock depths, and their computation in resumable chunks."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from siteamp_geo import progress
from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.columns import Columns
from siteamp_geo.ground.profile import Profile
from siteamp_geo.ground.shallow import ShallowRules
from siteamp_geo.io.files.checkpoints import Checkpoints
from siteamp_geo.io.gis.rasters import is_raster
from siteamp_geo.io.shaking.ground_rasters import DEEPEST_BEDROCK, SHALLOWEST_BEDROCK, read_depths_at
from siteamp_geo.runtime.parallel import run_chunks
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.measures import MotionFlag
from siteamp_geo.shaking.scenario import EXTRAS, Chunk, Method, compute
from siteamp_geo.spatial.geodesy import cartesian, distance
from siteamp_geo.tools.shaking.motion_files import NAMESAKE

_CHUNK = 500


@dataclass(frozen=True)
class Borings:
    """The logs that can serve as columns. `sites` has their site, lon, lat and avs30.

    `flags` ends with a 0, which the index -1 of the generic column picks.
    """

    sites: pd.DataFrame
    columns: Columns | None
    flags: Ints

    @classmethod
    def of(cls, run: Run, profiles: list[Profile], rules: ShallowRules) -> "Borings":
        rows, columns, flags, unusable = [], [], [], []
        for profile in profiles:
            if (whole := profile.from_surface()) is None:
                unusable.append((profile.site, "column", "the log is empty, or starts too deep"))
                continue
            column, short = rules.logged(whole)
            depths = np.append(np.cumsum(column.thickness[0, :-1]), np.inf)
            avs30 = 30 / np.sum(np.diff(np.minimum(depths, 30), prepend=0) / column.vs[0])
            rows.append((profile.site, profile.lon, profile.lat, avs30))
            columns.append(column)
            flags.append(short * MotionFlag.LOG_CONTINUED + ("gap" in profile.status) * MotionFlag.LOG_GAP)
        if profiles:
            run.leave_out("Logs", len(profiles), pd.DataFrame(unusable, columns=["site", "item", "reason"]))
        sites = pd.DataFrame(rows, columns=["site", "lon", "lat", "avs30"]).astype(
            {"lon": float, "lat": float, "avs30": float}
        )
        return cls(sites, Columns.stack(columns) if columns else None, np.array([*flags, 0]))

    def own(self, run: Run, places: pd.DataFrame) -> Ints:
        """For each place the log of its name, else -1. Every survey has its B-1, so one far away does not count."""
        found = pd.Index(self.sites["site"]).get_indexer(places["site"])
        logs = self.sites.reindex(found)
        far = distance(places["lon"], places["lat"], logs["lon"], logs["lat"]) > NAMESAKE
        if far.any():
            run.warn(
                f"{some(places['site'][far])}: the log of that name lies over {NAMESAKE:g} km from the site, so it is not taken as its own."
            )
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


@dataclass(frozen=True)
class Job:
    run: Run
    method: Method
    borings: Borings
    bedrock_depth: str | None
    workers: int | None
    scheduler: str | None

    def _depths(self, lon: Floats, lat: Floats) -> Floats:
        if self.bedrock_depth is None or not len(lon):
            return np.broadcast_to(np.nan, len(lon))
        if is_raster(Path(self.bedrock_depth)):
            return read_depths_at(Path(self.bedrock_depth), lon, lat, self.run)
        try:
            depth = float(self.bedrock_depth)
        except ValueError:
            raise InputError("--bedrock-depth must be a depth in m, or a raster file.") from None
        if not (depth == 0 or SHALLOWEST_BEDROCK <= depth <= DEEPEST_BEDROCK):
            raise InputError(
                f"--bedrock-depth must be 0, or from {SHALLOWEST_BEDROCK} to {DEEPEST_BEDROCK} m. Is it in km?"
            )
        return np.broadcast_to(depth, len(lon))

    def _checkpoints(self, what: str, *arrays: Floats) -> Checkpoints:
        """Keyed by all that decides the result: the version, the options, the files' contents and the places."""
        digest = hashlib.sha256(repr((self.run.provenance(), self.run.hashes(), _CHUNK)).encode())
        for array in arrays:
            digest.update(np.ascontiguousarray(array).data)
        return Checkpoints(self.run.stage.checkpoints / what, digest.hexdigest())

    def compute(self, what: str, lon: Floats, lat: Floats, avs30: Floats, log: Ints) -> Floats:
        """`scenario.compute` for all places, transposed: a row for each quantity."""
        depth = self._depths(lon, lat)
        store = self._checkpoints(what, lon, lat, avs30, depth, log)
        if store.foreign:
            self.run.warn(
                f"An unfinished run here was made from other inputs or options; its {what} are not used."
            )
        result = np.empty((len(self.method.meter.periods) + 2 + len(EXTRAS), len(lon)), np.float32)
        starts, pending = range(0, len(lon), _CHUNK), []
        for first in starts:
            if (saved := store.load(str(first), result[:, first : first + _CHUNK].T.shape)) is None:
                pending.append(first)
            else:
                result[:, first : first + _CHUNK] = saved.T
        if len(pending) < len(starts):
            self.run.note(
                f"Resumed: {len(starts) - len(pending):,} of {len(starts):,} chunks of {what} were already finished."
            )

        def chunks() -> Iterator[tuple[int, Chunk]]:
            for first in pending:
                part = slice(first, first + _CHUNK)
                used, place = np.unique(np.append(log[part], -1), return_inverse=True)
                logs = self.borings.columns[used[1:]] if self.borings.columns and len(used) > 1 else None
                yield (
                    first,
                    Chunk(
                        self.method,
                        lon[part],
                        lat[part],
                        avs30[part],
                        np.array(depth[part]),
                        place[:-1] - 1,
                        logs,
                    ),
                )

        for first, values in progress.track(
            run_chunks(compute, chunks(), self.workers, self.scheduler), f"Computing {what}", len(pending)
        ):
            store.save(str(first), values)
            result[:, first : first + _CHUNK] = values.T
        result[-1] += (
            self.borings.flags[log]
            + (np.isnan(depth) & (self.bedrock_depth is not None)) * MotionFlag.DEPTH_ASSUMED
        )
        return result
