"""A scenario's chunks, computed on threads or a cluster, and kept so that a stopped run resumes."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from siteamp_geo import progress
from siteamp_geo.arrays import Floats
from siteamp_geo.io.files.checkpoints import Checkpoints
from siteamp_geo.language import mark, tr
from siteamp_geo.runtime.parallel import run_chunks
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.scenario import CHUNK, Batch, compute

_FOREIGN = {
    "cells": mark("An unfinished run here was made from other inputs or options; its cells are not used."),
    "sites": mark("An unfinished run here was made from other inputs or options; its sites are not used."),
}
_RESUMED = {
    "cells": mark("Resumed: {done:,} of {total:,} chunks of cells were already finished."),
    "sites": mark("Resumed: {done:,} of {total:,} chunks of sites were already finished."),
}
_TASKS = {"cells": mark("Computing cells"), "sites": mark("Computing sites")}


@dataclass(frozen=True)
class Job:
    run: Run
    workers: int | None
    scheduler: str | None

    def _checkpoints(self, batch: Batch) -> Checkpoints:
        """Keyed by all that decides the result: the version, the options, the files' contents and the places."""
        digest = hashlib.sha256(repr((self.run.provenance(), self.run.hashes(), CHUNK)).encode())
        for array in (batch.lon, batch.lat, batch.avs30, batch.bedrock_depth, batch.log):
            digest.update(np.ascontiguousarray(array).data)
        return Checkpoints(self.run.stage.checkpoints / batch.what, digest.hexdigest())

    def solve(self, batch: Batch) -> Iterator[tuple[int, Floats]]:
        """The chunks that were finished before, then the others as they finish."""
        store, pending, total = self._checkpoints(batch), [], len(batch.starts)
        if store.foreign:
            self.run.warn(tr(_FOREIGN[batch.what]))
        for first in batch.starts:
            if (saved := store.load(str(first), (min(CHUNK, len(batch.lon) - first), batch.width))) is None:
                pending.append(first)
            else:
                yield first, saved
        if len(pending) < total:
            self.run.announce(tr(_RESUMED[batch.what], done=total - len(pending), total=total))
        answers = run_chunks(compute, batch.chunks(pending), self.workers, self.scheduler)
        for first, values in progress.track(answers, tr(_TASKS[batch.what]), len(pending)):
            store.save(str(first), values)
            yield first, values
