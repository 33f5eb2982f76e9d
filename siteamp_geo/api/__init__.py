"""The library's public face, on GeoDataFrames and xarray objects. Import its names from `siteamp_geo`.

Geometry is in JGD2011 degrees (EPSG:6668). Bad input raises `InputError`. For files, reports and every
option, call the commands in `siteamp_geo.tools`.
"""

from typing import Any

import siteamp_geo


def __getattr__(name: str) -> Any:
    if name in siteamp_geo.__all__:
        return getattr(siteamp_geo, name)
    raise AttributeError(name)
