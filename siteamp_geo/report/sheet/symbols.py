"""How each feature is drawn, on the map and in the legend alike."""

from collections.abc import Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from siteamp_geo.report.sheet.page import INK, WHITE, Page

Shapes: TypeAlias = BaseGeometry | Sequence[BaseGeometry]


def no_value(page: Page, shapes: Shapes) -> None:
    page.shape(shapes, fill="#cfd1d3", line="#8b9096", weight=0, hatch="//////")


def boundary(page: Page, shapes: Shapes, weight: float = 0.6) -> None:
    page.shape(shapes, line=INK, weight=weight)


def district_line(page: Page, shapes: Shapes, weight: float = 0.18) -> None:
    page.shape(shapes, line=WHITE, weight=3 * weight, alpha=0.8)
    page.shape(shapes, line=INK, weight=weight)


def fault(page: Page, shapes: Shapes) -> None:
    page.shape(shapes, line=WHITE, weight=1.0, capstyle="butt")
    page.shape(shapes, line="#15407a", weight=0.55, linestyle=(0, (4.5, 2)), capstyle="butt")


def epicentres(page: Page, x: ArrayLike, y: ArrayLike) -> None:
    page.markers(x, y, "*", 4.6)


def borings(page: Page, x: ArrayLike, y: ArrayLike, count: int = 1) -> None:
    """Smaller as they grow in number, so that they never hide the classes."""
    page.markers(x, y, "o", 1.3 if count < 300 else 0.8 if count < 3000 else 0.4)
