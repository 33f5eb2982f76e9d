"""Excel workbooks."""

import itertools
import re
import warnings
from datetime import timedelta
from pathlib import Path
from typing import Any

import openpyxl

from siteamp_geo import limits
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.archives import check_zip
from siteamp_geo.io.sheets.schema import Schema
from siteamp_geo.io.sheets.sheet import HEADER_SEARCH, Sheet, header_score, sheet_of_rows, unit_row
from siteamp_geo.language import tr

Pages = dict[str, list[list[str]]]  # the rows of each sheet, by its title


def cell_text(value: Any, number_format: str) -> str:
    """A cell's value. Percentages and elapsed times, as Excel stores 139:42:00, are given as they are shown."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, int | float) and "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):
        return f"{100 * value:.12g}%"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _rows(path: Path, wanted: str | None, data_only: bool) -> Pages:
    """The cells of each sheet; of the `wanted` one alone, if one is."""
    with warnings.catch_warnings(), path.open("rb") as stream:
        warnings.simplefilter("ignore")
        try:
            pages = {}
            for page in openpyxl.load_workbook(stream, read_only=True, data_only=data_only).worksheets:
                page.reset_dimensions()  # some programs write a wrong size, which would cut rows off
                rows = itertools.islice(page.iter_rows(), 2**20 if wanted in (None, page.title) else 0)
                pages[page.title] = [
                    [cell_text(cell.value, cell.number_format) for cell in row[: limits.TABLE_COLUMNS]]
                    for row in rows
                ]
            return pages
        except Exception as error:  # openpyxl raises whatever its XML and ZIP layers do
            raise InputError(
                tr(
                    "{name}: is not a readable workbook ({reason}). Save it again as .xlsx.",
                    name=path.name,
                    reason=error,
                )
            ) from None


def _choose(path: Path, pages: Pages, wanted: str | None, schema: Schema) -> tuple[str, int]:
    """The sheet named `wanted`, or the only one whose header fits the schema; and the index of that header."""
    if wanted is not None and wanted not in pages:
        raise InputError(
            tr(
                "{name}: has no sheet {wanted!r}; it has {sheets}.",
                name=path.name,
                wanted=wanted,
                sheets=some(pages),
            )
        )
    scores = {
        title: [header_score(row, schema) for row in rows[:HEADER_SEARCH]]
        for title, rows in pages.items()
        if rows and wanted in (None, title)
    }
    if not scores:
        raise InputError(tr("{name}: is empty.", name=path.name))
    best = max(max(score) for score in scores.values())
    titles = [title for title, score in scores.items() if max(score) >= min(best, 3)]
    if len(titles) > 1 and best:
        raise InputError(
            tr(
                "{name}: the sheets {sheets} could each be the table. Name one, as in "
                '"{name}|layername={first}".',
                name=path.name,
                sheets=some(titles),
                first=titles[0],
            )
        )
    return titles[0], scores[titles[0]].index(best)


def _sheet(title: str, rows: list[list[str]], index: int) -> Sheet:
    units = unit_row(rows[index + 1]) if index + 1 < len(rows) else None
    start = index + 1 + (units is not None)
    headers = [cell.lstrip("#").strip() for cell in rows[index]]
    sheet = sheet_of_rows(
        tr("Excel sheet {title!r}", title=title), headers, rows[start:], range(start + 1, len(rows) + 1)
    )
    sheet.labels, sheet.title = units or {}, "\n".join(" ".join(row) for row in rows[:index])
    return sheet


def sheet_of_pages(path: Path, pages: Pages, wanted: str | None, schema: Schema) -> Sheet:
    """The table in a workbook whose cells have been read."""
    title, index = _choose(path, pages, wanted, schema)
    return _sheet(title, pages[title], index)


def read_workbook(path: Path, wanted: str | None, schema: Schema) -> Sheet:
    """The table in an .xlsx file."""
    check_zip(path)
    pages = _rows(path, wanted, data_only=True)
    title, index = _choose(path, pages, wanted, schema)
    # A formula that no spreadsheet program has computed has no value; it must not pass for an empty cell.
    for row, written in zip(pages[title], _rows(path, title, data_only=False)[title], strict=False):
        row[:] = [
            cell or (text if text.startswith("=") and '""' not in text else "")
            for cell, text in zip(row, written, strict=False)
        ]
    return _sheet(title, pages[title], index)
