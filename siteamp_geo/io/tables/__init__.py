"""The one table reader, and the writer."""

from importlib.util import find_spec
from typing import Any

from siteamp_geo.moved import former_name


def __getattr__(name: str) -> Any:
    """In release 0.1.0 this was the reader's own module."""
    if name.startswith("_") or find_spec(f"{__name__}.{name}"):
        raise AttributeError(name)
    return former_name(__name__, name)
