"""Time `siteamp town` at 50 m, with the data already fetched from the stand-in.

    python benchmarks/town.py [prefecture]

The target is 30 s and 1 GB for 100 km², and 5 minutes and 4 GB for a prefecture. That case is 埼玉県, in its real
shape, and needs the folder that SITEAMP_SHARED_DATA names. The peer is `mesh` and `map`.
"""

import os
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from measure import siteamp
from stand_in import Invented, Japan, StandIn

from siteamp_geo import tools
from siteamp_geo.services.web import transport


def main(large: bool) -> None:
    world = Japan(Path(os.environ["SITEAMP_SHARED_DATA"])) if large else Invented()
    if not large:
        world.vertex_spacing = 1e-4  # a vertex every 10 m, as in GSI's own polygons
    transport.INTERVALS = {"": 0}  # the download is not timed
    with StandIn(world) as server, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ.update(XDG_CACHE_HOME=str(folder / "cache"), SITEAMP_MIRROR=server.url)
        tools.fetch("埼玉県" if large else "百里市", output=folder / "data")
        cost = siteamp("town", "--data", folder / "data", "-o", folder / "town")
        peer = siteamp("mesh", folder / "data", "--cell", "50m", "-o", folder / "mesh.parquet")
        peer += siteamp("map", folder / "mesh.parquet", "-o", folder / "map")
        print(f"town: {cost}; mesh and map: {peer}; {cost.seconds / peer.seconds:.1f} × their time")


if __name__ == "__main__":
    main("prefecture" in sys.argv[1:])
