"""What a raster says that it holds, so that Vs-bar is never taken for AVS30, nor ARV for an elevation."""

from typing import Any

from siteamp_geo.errors import InputError
from siteamp_geo.shaking.measures import unit_of_measure

# By the name of the first band, which every raster of this package has carried since format 1.
CONTENTS = {
    "avs30": "AVS30",
    "vsbar": "Vs-bar",
    "arv": "ARV",
    "peak_amp": "peak amplification",
    "sigma": "standard deviations",
    "avs30_ratio": "ratios of AVS30",
    "relative_arv": "relative ARV",
    "relative_amp": "relative peak amplification",
    "motion": "ground motion",
    "peak_strain": "peak shear strain",
    "column": "numbers of soil columns",
    "flags": "flags",
    "elevation": "elevations",
    "landform": "landform codes",
    "thickness": "sediment thickness",
    "frequency": "frequencies",
    "bedrock_depth": "bedrock depths",
}
# Some programs drop a band's name when they clip or reproject, but keep the tags. Format 1 has only a title.
_TITLES = {
    "AVS30 (m/s)": "avs30",
    "Vs-bar": "vsbar",
    "Sigma of": "sigma",
    "AVS30 over": "avs30_ratio",
    "ARV relative": "relative_arv",
    "ARV": "arv",
    "Peak amplification relative": "relative_amp",
    "Peak amplification": "peak_amp",
    "Peak shear strain": "peak_strain",
    "Column used": "column",
    "Flags": "flags",
}


def content_named(band: str) -> str | None:
    """The key in `CONTENTS` that a band's name, or a file's stem, stands for."""
    if band.endswith("_sigma"):
        return "sigma"
    return "motion" if unit_of_measure(band) is not None else band if band in CONTENTS else None


def content_of(dataset: Any) -> str | None:
    """The key in `CONTENTS` of what an open raster holds; None if it does not say."""
    tags = dataset.tags()
    if tags.get("holds") in CONTENTS:
        return tags["holds"]
    if named := content_named((dataset.descriptions[0] or "").lower()):
        return named
    if not {"command", "version", "title"} <= tags.keys():
        return None
    return next((key for start, key in _TITLES.items() if tags["title"].startswith(start)), "motion")


def check_content(dataset: Any, wanted: str, name: str) -> None:
    """Stop at a raster which says that it holds something other than `wanted`."""
    found = content_of(dataset)
    if found not in (None, wanted):
        message = f"{name}: holds {CONTENTS[found]}, but a raster of {CONTENTS[wanted]} is needed here."
        raise InputError(message + (" Give avs30.tif of `siteamp map`." if wanted == "avs30" else ""))
