"""The words around the map: the title, the notes, the caveat and the credits."""

import re

from babel.dates import format_date

from siteamp_geo.language import current, mark, tr
from siteamp_geo.report.sheet.columns import Block, Section, item, listing, stacked
from siteamp_geo.report.sheet.content import SheetContent
from siteamp_geo.report.sheet.lettering import balanced, pitch, tidy, width_of, wrap
from siteamp_geo.report.sheet.page import NAVY, SOFT, WHITE, Box, Page

CAVEATS = (
    mark(
        "This map is an estimate. Real shaking may be about one class stronger or weaker, and other earthquakes may occur."
    ),
    mark("It is no substitute for a site investigation of a plot or a building."),
    mark("It does not show liquefaction, landslides or tsunami."),
)
_PALE = "#d5e0ec"


def title_of(content: SheetContent) -> str:
    return tidy(content.title or "") or tidy(tr("Earthquake shaking map of {place}", place=content.place))


def header(content: SheetContent, width: float) -> Block:
    """A band with the title, which shrinks and then wraps to fit, and the date and cell size at its right."""
    date = format_date(content.date, "long", locale="ja" if current() == "ja" else "en_GB")
    cell = re.sub(r"(?<=\d)(?=k?m)", " ", content.cells.name)
    facts = [tr("Made on {date}", date=date), tr("Cells of about {size}", size=cell)]
    room = width - max(width_of(fact, 9.5) for fact in facts) - 24
    title = title_of(content)
    size = next((size for size in (32, 28, 24, 20) if width_of(title, size) <= room), 17)
    lines = balanced(title, size, room)
    purpose = wrap(
        tr(
            "The strongest shaking expected at each place from the assumed earthquakes, in JMA seismic intensity"
        ),
        10,
        room,
    )
    band = len(lines) * pitch(size) + len(purpose) * pitch(10) + 4
    warning = tr("SYNTHETIC data, for demonstration only. This is no real ground.")

    def draw(page: Page, left: float, top: float) -> None:
        page.shape(Box(left, top, width, band).shape, fill=NAVY)
        page.lines(left + 7, top + 1.2, lines, size, colour=WHITE, bold=True)
        page.lines(left + 7.4, top + 0.8 + len(lines) * pitch(size), purpose, 10, colour=_PALE)
        page.lines(left + width - 7, top + band - 3.2 - 2 * pitch(9.5), facts, 9.5, colour=WHITE, align=1)
        if content.synthetic:
            strip = Box(left, top + band, width, 8)
            page.shape(strip.shape, fill="#fde3df")
            page.text(*strip.centre, warning, 12, colour="#a3140a", align=0.5, bold=True)

    return Block(band + 8 * content.synthetic, draw)


def footer(content: SheetContent, width: float) -> Block:
    size = 6.5
    label, credits = tr("Data credits"), [line for line in content.credits if line.strip()]
    indent = (width_of(label, size) + 3) * bool(credits)
    remark = tr("North is up. Scales hold at the middle of each map, on A3 paper.")

    def set_in(count: int) -> tuple[list[str], int, float]:
        """The lines, how many go in a column, and the distance from column to column."""
        stride = (width - indent + 6) / count
        lines = [line for text in (*credits, remark) for line in wrap(text, size, stride - 6)]
        return lines, -(-len(lines) // count), stride

    lines, rows, stride = min(map(set_in, (1, 2)), key=lambda setting: setting[1])

    def draw(page: Page, left: float, top: float) -> None:
        page.rule(left, left + width, top, NAVY, 0.25)
        page.lines(left, top + 1.3, [label] * bool(credits), size, colour=NAVY, bold=True)
        for number, column in enumerate((lines[:rows], lines[rows:])):
            page.lines(left + indent + number * stride, top + 1.3, column, size, colour=SOFT)

    return Block(rows * pitch(size) + 1.3, draw)


def _caveat(size: float, width: float) -> Section:
    body = stacked([item("・", tr(text), size, width - 5, width_of("・", size) + 1.2) for text in CAVEATS])
    title = pitch(1.25 * size) + 3
    high = title + body.height + 1.8

    def draw(page: Page, left: float, top: float) -> None:
        page.shape(Box(left, top, width, high).shape, fill="#eef2f7", line=NAVY, weight=0.25)
        page.lines(left + 3, top + 2, [tr("Before you use this map")], 1.25 * size, colour=NAVY, bold=True)
        body.draw(page, left + 2, top + title)

    return [Block(high, draw)]


def notes(content: SheetContent, size: float, width: float) -> list[Section]:
    numbered = len(content.earthquakes) > 1
    sections = [
        listing(tr("Assumed earthquakes"), content.earthquakes, size, width, numbered),
        listing(tr("How the ground was estimated"), content.method, size, width),
        _caveat(size, width),
    ]
    return [section for section in sections if section]
