"""The library's public face, on GeoDataFrames and xarray objects. Import its names from `siteamp_geo`.

Geometry is in JGD2011 degrees (EPSG:6668). Bad input raises `InputError`. For files, reports and every
option, call the commands in `siteamp_geo.tools`.
"""

from importlib.util import find_spec
from typing import Any

import siteamp_geo
from siteamp_geo.moved import former_name


def __getattr__(name: str) -> Any:
    if name in siteamp_geo.__all__:
        return getattr(siteamp_geo, name)
    if find_spec(f"{__name__}.{name}"):  # a module of this room that is not yet imported
        raise AttributeError(name)
    return former_name(__name__, name)
