"""Workbooks of Excel 95 to 2003 (.xls)."""

import io
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from siteamp_geo import limits
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.text import read_bytes
from siteamp_geo.io.sheets.workbook import Pages, cell_text
from siteamp_geo.language import tr


def _texts(book: Any, cells: list[Any]) -> Iterator[str]:
    """Each cell as the same one of an .xlsx file would be given."""
    for cell in cells:
        value, shown = cell.value, ""
        if cell.ctype == xlrd.XL_CELL_ERROR:  # stored as a small number, which must not pass for one
            value = xlrd.error_text_from_code[value]
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            shown = (style.format_str if style else "") or ""
        if cell.ctype == xlrd.XL_CELL_DATE:
            epoch, value = MAC_EPOCH if book.datemode else WINDOWS_EPOCH, "#VALUE!"
            with suppress(OverflowError, ValueError):
                value = from_excel(cell.value, epoch, timedelta=is_timedelta_format(shown))
        yield cell_text(value, shown)


def old_pages(path: Path) -> Pages:
    """The cells of each sheet."""
    data = read_bytes(path, limits.FILE_BYTES)
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        # Rows are filled up, so that a header merged over the last columns keeps them.
        return {
            page.name: [[*_texts(book, row), *[""] * (page.ncols - len(row))] for row in page.get_rows()]
            for page in book.sheets()
        }
    except Exception:  # xlrd raises whatever a damaged record leads to
        raise InputError(
            tr(
                "{name}: is a password-protected or damaged workbook, or another Office document. Save it "
                "as a plain .xlsx, or as CSV.",
                name=path.name,
            )
        ) from None
