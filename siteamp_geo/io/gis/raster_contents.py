"""What a raster says that it holds, so that Vs-bar is never taken for AVS30, nor ARV for an elevation."""

from typing import Any

from siteamp_geo.errors import InputError
from siteamp_geo.language import mark, sentences, tr
from siteamp_geo.shaking.measures import unit_of_measure

# By the name of the first band, which every raster of this package has carried since format 1.
CONTENTS = {
    "avs30": "AVS30",
    "vsbar": "Vs-bar",
    "arv": "ARV",
    "peak_amp": mark("peak amplification"),
    "sigma": mark("standard deviations"),
    "avs30_ratio": mark("ratios of AVS30"),
    "relative_arv": mark("relative ARV"),
    "relative_amp": mark("relative peak amplification"),
    "motion": mark("ground motion"),
    "peak_strain": mark("peak shear strain"),
    "column": mark("numbers of soil columns"),
    "intensity_class": mark("intensity classes"),
    "earthquake": mark("numbers of earthquakes"),
    "flags": mark("flags"),
    "elevation": mark("elevations"),
    "landform": mark("landform codes"),
    "thickness": mark("sediment thickness"),
    "frequency": mark("frequencies"),
    "bedrock_depth": mark("bedrock depths"),
    "d1400": "D1400",
}
# Some programs drop a band's name when they clip or reproject, but keep the tags. Format 1 has only a title.
_TITLES = {  # as is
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
        fault = tr(
            "{name}: holds {found}, but a raster of {wanted} is needed here.",
            name=name,
            found=tr(CONTENTS[found]),
            wanted=tr(CONTENTS[wanted]),
        )
        remedy = tr("Give avs30.tif of `siteamp map`.") if wanted == "avs30" else ""
        raise InputError(sentences(fault, remedy))
