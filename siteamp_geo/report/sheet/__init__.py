"""The A3 sheet of a municipal shaking map (揺れやすさマップ)."""

from siteamp_geo.report.sheet.compose import draw_sheet
from siteamp_geo.report.sheet.content import SheetContent

__all__ = ["SheetContent", "draw_sheet"]
