"""Blocks of measured text, and their flow into columns."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from siteamp_geo.report.sheet.lettering import paragraph, pitch, width_of
from siteamp_geo.report.sheet.page import NAVY, Box, Page

_BETWEEN = 5.0  # mm between sections


class Block(NamedTuple):
    """Something that is never split. `draw` takes the page and the block's left and top."""

    height: float
    draw: Callable[[Page, float, float], None]


Section = list[Block]
Column = list[tuple[float, Block]]  # each with its distance from the top


def stacked(blocks: Sequence[Block]) -> Block:
    def draw(page: Page, left: float, top: float) -> None:
        for block in blocks:
            block.draw(page, left, top)
            top += block.height

    return Block(sum(block.height for block in blocks), draw)


def heading(text: str, size: float, width: float) -> Block:
    size *= 1.25
    high = pitch(size)

    def draw(page: Page, left: float, top: float) -> None:
        page.shape(Box(left, top + 0.12 * high, 1.3, 0.76 * high).shape, fill=NAVY)
        page.text(left + 3, top + high / 2, text, size, colour=NAVY, bold=True)
        page.rule(left, left + width, top + high + 0.5, NAVY, 0.25)

    return Block(high + 2.2, draw)


def item(bullet: str, text: str, size: float, width: float, indent: float) -> Block:
    lines = paragraph(text, size, width - indent)

    def draw(page: Page, left: float, top: float) -> None:
        page.lines(left + indent - 1, top, [bullet], size, colour=NAVY, align=1)
        page.lines(left + indent, top, lines, size)

    return Block(len(lines) * pitch(size) + 0.1 * size, draw)


def listing(title: str, texts: Sequence[str], size: float, width: float, numbered: bool = False) -> Section:
    """A heading, which stays with the first item. Without items there is no section."""
    texts = [text for text in texts if text.strip()]
    bullets = [f"{number}." if numbered else "・" for number in range(1, len(texts) + 1)]
    indent = max((width_of(bullet, size) for bullet in bullets), default=0) + 1.2
    items = [item(bullet, text, size, width, indent) for bullet, text in zip(bullets, texts, strict=True)]
    return items and [stacked([heading(title, size, width), items[0]]), *items[1:]]


def _filled(sections: Sequence[Section], height: float) -> list[Column]:
    columns: list[Column] = [[]]
    used = 0.0
    for section in sections:
        used += _BETWEEN * bool(used)
        for block in section:
            if columns[-1] and used + block.height > height:
                columns.append([])
                used = 0.0
            columns[-1].append((used, block))
            used += block.height
    return columns


def height_of(columns: Sequence[Column]) -> float:
    return max(column[-1][0] + column[-1][1].height for column in columns)


def flow(sections: Sequence[Section], count: int) -> list[Column]:
    """The shortest setting in `count` columns. Sections are kept whole, unless that wastes much room."""

    def shortest(parts: Sequence[Section]) -> list[Column]:
        height = max(block.height for part in parts for block in part) if count > 1 else float("inf")
        while len(columns := _filled(parts, height)) > count:
            height += 2
        return columns

    whole, split = shortest([[stacked(section)] for section in sections]), shortest(sections)
    return whole if height_of(whole) <= height_of(split) + 15 else split
