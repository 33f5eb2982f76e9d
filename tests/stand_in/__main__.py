import argparse
import contextlib
import tempfile
import threading

from stand_in import Invented, Japan, StandIn

parser = argparse.ArgumentParser(prog="stand_in", description="Serve made-up open data on 127.0.0.1.")
parser.add_argument("world", nargs="?", choices=["invented", "japan"], default="invented")
parser.add_argument("--port", type=int, default=0)
parser.add_argument("--delay", type=float, default=0, help="seconds before each reply")
parser.add_argument("--fail", action="append", default=[], metavar="PART=HOW", help="see StandIn.fail")
options = parser.parse_args()
world = Japan() if options.world == "japan" else Invented()
with StandIn(world, options.port) as server, tempfile.TemporaryDirectory(prefix="stand_in") as cache:
    server.delay = options.delay
    for part, _, how in (fault.rpartition("=") for fault in options.fail):
        server.fail(part, int(how) if how.isdigit() else how)
    print(f"export SITEAMP_MIRROR={server.url} XDG_CACHE_HOME={cache}", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        threading.Event().wait()
