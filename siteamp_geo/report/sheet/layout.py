"""The plan of the sheet: upright or on its side, with the notes beside or below the map."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from siteamp_geo.errors import InputError
from siteamp_geo.language import tr
from siteamp_geo.report.sheet import wording
from siteamp_geo.report.sheet.columns import Block, Section, flow, height_of
from siteamp_geo.report.sheet.content import SheetContent
from siteamp_geo.report.sheet.islands import Group
from siteamp_geo.report.sheet.names import MOST_KEY
from siteamp_geo.report.sheet.page import Box
from siteamp_geo.report.sheet.views import arrange

A3 = (420.0, 297.0)
MARGIN, _GUTTER = 12.0, 6.0
_SIZES = (9.5, 8.5, 7.5, 6.5)  # points
_WORTH_OF_A_POINT = 0.07  # type is made a point smaller only if the map then grows by more than this share
_LEAST_MAP = 110.0  # mm
_CROWD = 80  # more districts than this are likely to need a long key
KEY_ROOM = MOST_KEY + 6  # the most that the key to district numbers, with its remark, takes from the map
Legends = Callable[[float, float], list[Section]]  # the classes and the symbols, in a size and a width


@dataclass(frozen=True)
class Plan:
    paper: tuple[float, float]
    size: float  # of the notes' type
    area: Box  # for the maps
    symbol_key: Box
    blocks: list[tuple[Box, Block]]  # all the other text


def _plans(content: SheetContent, legend: Legends) -> Iterator[Plan]:
    for paper in (A3, A3[::-1]):
        inner = Box(0, 0, *paper).inset(MARGIN, MARGIN, MARGIN)
        header, footer = wording.header(content, inner.width), wording.footer(content, inner.width)
        ends = [
            (inner._replace(height=header.height), header),
            (inner.inset(0, inner.height - footer.height, 0), footer),
        ]
        body = inner.inset(0, header.height + 5, footer.height + 4)
        for size, beside in product(_SIZES, (True, False)):
            count = 1 if beside else round(body.width / 100)
            width = 10.4 * max(size, 8) if beside else (body.width + _GUTTER) / count - _GUTTER
            columns = flow([*legend(size, width), *wording.notes(content, size, width)], count)
            high = height_of(columns)
            if beside:
                area = body._replace(width=body.width - width - _GUTTER)
                left, top = body.right - width, body.top
            else:
                area = body.inset(0, 0, high + 5)
                left, top = body.left, body.bottom - high
            if high <= body.height and area.height >= _LEAST_MAP:
                blocks = [
                    (Box(left + number * (width + _GUTTER), top + down, width, block.height), block)
                    for number, column in enumerate(columns)
                    for down, block in column
                ]
                yield Plan(paper, size, area, symbol_key=blocks[1][0], blocks=[*ends, blocks[0], *blocks[2:]])


def best_plan(content: SheetContent, groups: Sequence[Group], legend: Legends) -> Plan:
    """The plan with the largest map and type."""
    merits = []
    for plan in _plans(content, legend):
        if keyed := arrange(groups, plan.area.inset(0, 0, KEY_ROOM)):
            atlas = keyed if len(content.districts) > _CROWD else arrange(groups, plan.area) or keyed
            merits.append((atlas.merit + _WORTH_OF_A_POINT * plan.size, plan))
    if not merits:
        raise InputError(
            tr(
                "The texts leave no room for the map on an A3 sheet. Shorten the title, or use fewer earthquakes."
            )
        )
    return max(merits, key=lambda pair: pair[0])[1]
