"""Excel workbooks in which text stays text, whatever it looks like."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter


@dataclass(frozen=True, kw_only=True)
class Page:
    """A sheet of one `table`, with a `title` above it and `notes` below. With `totals`, its last row is bold."""

    name: str
    table: pd.DataFrame
    title: str = ""
    notes: Sequence[str] = ()
    totals: bool = False


def _put(sheet: Any, row: int, column: int, value: Any) -> Any:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
        # The type keeps =1+1 from being a formula; the rest keeps 1-2 and 001 as they are when they are edited.
        cell.data_type, cell.number_format, cell.quotePrefix = "s", "@", True
    elif not pd.isna(value):
        cell.value = value
        if not isinstance(value, bool):
            cell.number_format = "#,##0.000" if isinstance(value, float) else "#,##0"
    return cell


def _width(text: object) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in str(text))


def _fill(sheet: Any, page: Page) -> None:
    top, bold, rule = 3 if page.title else 1, Font(bold=True), Side(style="thin")
    if page.title:
        _put(sheet, 1, 1, page.title).font = Font(bold=True, size=13)
    last = top + len(page.table)
    for column, (heading, values) in enumerate(page.table.items(), 1):
        cell, numeric = _put(sheet, top, column, str(heading)), pd.api.types.is_numeric_dtype(values)
        cell.font, cell.fill, cell.border = bold, PatternFill("solid", fgColor="E8EDF3"), Border(bottom=rule)
        cell.alignment = Alignment(horizontal="right" if numeric else "left")
        for row, value in enumerate(values.astype(object), top + 1):
            cell = _put(sheet, row, column, value)
        if page.totals:
            cell.font, cell.border = bold, Border(top=rule)
        widest = max(map(_width, [heading] if numeric else [heading, *values]))
        sheet.column_dimensions[get_column_letter(column)].width = min(max(widest + 3, 12), 50)
    for row, note in enumerate(page.notes, last + 2):
        _put(sheet, row, 1, note)
    sheet.freeze_panes = f"B{top + 1}"


def write_workbook(path: Path, pages: Sequence[Page], shown: int = 0) -> None:
    """It opens on the page at index `shown`."""
    book = Workbook()
    book.remove(book.worksheets[0])
    for page in pages:
        _fill(book.create_sheet(page.name), page)
    book.active, book.properties.creator = shown, "siteamp_geo"
    with path.open("wb") as stream:
        book.save(stream)
