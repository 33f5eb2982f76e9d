"""A table as a file holds it, before any meaning is given to its cells; and where its header lies."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from pyproj import CRS

from siteamp_geo import limits
from siteamp_geo.arrays import Ints, Labels
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.cell_values import MISSING, normal
from siteamp_geo.io.files.units import unit_of
from siteamp_geo.io.sheets.schema import Schema
from siteamp_geo.language import tr

HEADER_SEARCH = 200  # rows


@dataclass
class Sheet:
    """`columns` are by position; those that nobody needs may be absent. `rows` are the file's row numbers."""

    form: str  # the kind of file, in the user's language
    headers: list[str]
    columns: dict[int, pa.ChunkedArray]
    rows: Ints
    labels: dict[int, str] = field(default_factory=dict)  # the cells of the unit row
    title: str = ""  # all that stands above the header
    comma: str | None = None  # what a comma in a number means, unless the cells show otherwise
    geometry: Labels | None = None
    crs: CRS | None = None
    ragged: dict[int, int] = field(default_factory=dict)  # row number → its number of cells
    spaced: bool = False  # parted by spaces, so an empty cell leaves no trace
    encoding: str = ""  # of a text file or a shapefile


def check_size(name: str, rows: int, columns: int = 0) -> None:
    if rows > limits.TABLE_ROWS or columns > limits.TABLE_COLUMNS:
        raise InputError(
            tr(
                "{name}: exceeds the limit of {rows:,} rows or {columns:,} columns. Split it.",
                name=name,
                rows=limits.TABLE_ROWS,
                columns=limits.TABLE_COLUMNS,
            )
        )


def header_score(cells: Sequence[str], schema: Schema) -> int:
    """How many of the schema's fields a row names."""
    matches = (schema.match(cell) for cell in cells[: limits.TABLE_COLUMNS] if 0 < len(cell) < 200)
    return len({match.field.name for match in matches if match})


def unit_row(cells: Sequence[str]) -> dict[int, str] | None:
    """The cells by position, without brackets, if the row under the header holds units and no number."""
    texts = {i: normal(cell) for i, cell in enumerate(cells) if normal(cell).lower() not in MISSING}
    others = [text for text in texts.values() if unit_of(text) is None and text not in ("分", "min")]
    bracketed = all(text[0] in "([" for text in texts.values())
    numbered = any(character.isdigit() for text in others if text[0] not in "([" for character in text)
    if texts and (bracketed or (2 * len(others) <= len(texts) and not numbered)):
        return {i: text.strip("()[] ") for i, text in texts.items()}
    return None


def sheet_of_rows(form: str, headers: list[str], rows: list[list[str]], numbers: Sequence[int]) -> Sheet:
    """A sheet of text cells from the rows under the header, which may differ in length."""
    width = len(headers)
    columns = {
        i: pa.chunked_array([pa.array([row[i] if i < len(row) else "" for row in rows], pa.string())])
        for i in range(width)
    }
    return Sheet(form, headers, columns, np.array(numbers, dtype=np.int64))
