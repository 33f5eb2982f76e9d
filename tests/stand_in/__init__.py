"""A stand-in for the open data services, on 127.0.0.1. It answers by the mirror rule, in the real replies' layouts.

In a test, use the fixture `stand_in` (the invented world) or `stand_in_japan`. Either sets SITEAMP_MIRROR and an
empty cache. In a program:

    with StandIn(Invented()) as server:
        server.fail("j-shis", "html")
        tools.fetch("平野市", mirror=server.url, output="data")

By hand, which prints the two variables to set:

    PYTHONPATH=tests python -m stand_in [invented|japan] [--port 8765] [--fail j-shis=503] [--delay 0.2]

Always give it a cache of its own (XDG_CACHE_HOME): replies are cached by their real addresses, so made-up data
would otherwise pass for real, and one world's for the other's. `invented.py` lists that world's towns.
`Japan` has every municipality, from the folder that SITEAMP_SHARED_DATA names.
"""

from stand_in.invented import Invented
from stand_in.japan import Japan
from stand_in.server import StandIn

__all__ = ["Invented", "Japan", "StandIn"]
