"""What a file is, and what it holds."""

from siteamp_geo.io.recognition.descriptions import describe
from siteamp_geo.io.recognition.kinds import KINDS, kind_of

__all__ = ["KINDS", "describe", "kind_of"]
