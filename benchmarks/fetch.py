"""Time `siteamp fetch` for a town of 100 km², from the stand-in, at the polite rate. The target is 20 s.

    python benchmarks/fetch.py

The stand-in's replies are made beforehand, so that only the command is timed.
"""

import os
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from measure import siteamp
from stand_in import Invented, StandIn


def main() -> None:
    world = Invented()
    world.vertex_spacing = 1e-4  # a vertex every 10 m, as in GSI's own polygons
    with StandIn(world) as server, tempfile.TemporaryDirectory() as folder:
        for case, cache in (("", "warm-up"), ("empty cache", "cache"), ("second run", "cache")):
            os.environ["XDG_CACHE_HOME"] = str(Path(folder) / cache)
            server.reset()
            before = os.times()
            cost = siteamp("fetch", "百里市", "--mirror", server.url, "-o", Path(folder) / "data")
            after = os.times()
            cpu = after.children_user + after.children_system - before.children_user - before.children_system
            size = sum(len(world.replies[path] or b"") for path in server.requests) / 1e6
            if case:
                print(
                    f"{case}: {cost}, {cpu:.1f} s of CPU, {len(server.requests)} requests, {size:.1f} MB served"
                )


if __name__ == "__main__":
    main()
