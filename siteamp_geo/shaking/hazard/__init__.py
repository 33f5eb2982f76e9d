"""The earthquakes that a town assumes, the strongest shaking of them all, and who lives with it."""

from siteamp_geo.shaking.hazard.beneath import Beneath
from siteamp_geo.shaking.hazard.earthquake import Earthquake
from siteamp_geo.shaking.hazard.maximum import Strongest, strongest

__all__ = ["Beneath", "Earthquake", "Strongest", "strongest"]
