"""Landform classes and regions as people type them."""

import re

from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.zoning.landforms import LANDFORMS


def _key(text: str) -> str:
    return re.sub(r"[\s_-]", "", normal(text).lower())


_CLASSES = {_key(text): name for name, japanese in LANDFORMS.items() for text in (name, japanese)}


def class_label(text: str) -> str:
    """The name of one of the 13 classes, given in Japanese or in any case or width; else the user's own label."""
    return _CLASSES.get(_key(text), text)


def region_label(text: str) -> str:
    """E, C or W, given in any case or width; else the user's own label."""
    return _key(text).upper() if _key(text) in ("e", "c", "w") else text
