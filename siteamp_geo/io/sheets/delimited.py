"""Delimited text. Clean files take pyarrow's typed path; anything else is read again as text."""

import csv
import io
import re

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.text import detect_encoding
from siteamp_geo.io.sheets.schema import Schema
from siteamp_geo.io.sheets.sheet import (
    HEADER_SEARCH,
    Sheet,
    check_size,
    header_score,
    sheet_of_rows,
    unit_row,
)
from siteamp_geo.language import mark, tr

_SEPARATORS = {
    ",": mark("{encoding} text parted by commas"),
    "\t": mark("{encoding} text parted by tabs"),
    ";": mark("{encoding} text parted by semicolons"),
    "|": mark("{encoding} text parted by bars"),
    " ": mark("{encoding} text parted by spaces"),
}
_NULLS = [" " * pad + word for pad in range(9) for word in ("", "-", "unknown")]
_LINE = re.compile(rb'(?:[^"\n]++|(?<![^,;\t\n])"[^"]{0,200}+"|")*+\n?')
_TEXT = pa.dictionary(pa.int32(), pa.string())


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.strip(" \r\n")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_header(data: bytes, schema: Schema) -> tuple[str, list[str], int, dict[int, str], str]:
    """The separator, the headers, the offset of the first data line, the units under the header, and the title."""
    lines: list[tuple[str, int]] = []
    offset = 0
    while len(lines) < HEADER_SEARCH and offset < min(len(data), 2**18):
        found = _LINE.match(data, offset, offset + 2**17)
        offset = found.end() if found else len(data)
        lines.append((found[0].decode(errors="replace") if found else "", offset))
    best: tuple[float, str, list[str], int] = (-1, ",", [], 0)
    for index, (line, _) in enumerate(lines):
        if best[0] >= 2 and index > best[3] + 5 and not line.startswith("#"):
            break
        for separator in (s for s in _SEPARATORS if s == "," or s in line):
            cells = _cells(line.lstrip("#"), separator)
            # Prose in a title or comment may name fields too, so a plain, delimited line wins a tie.
            score = header_score(cells, schema) * (0.6 if separator == " " else 1) - 0.1 * line.startswith(
                "#"
            )
            if score > best[0]:
                best = (score, separator, cells, index)
    _, separator, headers, index = best
    units = unit_row(_cells(lines[index + 1][0].lstrip("#"), separator)) if index + 1 < len(lines) else None
    start, title = lines[index + (units is not None)][1], "".join(line for line, _ in lines[:index])
    return separator, [cell.strip() for cell in headers], start, units or {}, title


def _arrow_columns(
    body: pa.Buffer, *, separator: str, width: int, types: dict[int, pa.DataType], quoted: bool
) -> dict[int, pa.ChunkedArray] | None:
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=[str(i) for i in range(width)], block_size=2**22),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=quoted),
            arrow_csv.ConvertOptions(
                column_types={str(i): kind for i, kind in types.items()},
                include_columns=[str(i) for i in types],
                null_values=_NULLS,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return {i: table[str(i)] for i in types}


def _read_slowly(text: str, *, name: str, form: str, separator: str, headers: list[str], first: int) -> Sheet:
    lines = (line.strip(" \r\n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        raise InputError(
            tr(
                "{name}, row {row}: cannot be split into cells ({reason}). Is a quote left open?",
                name=name,
                row=first + len(rows),
                reason=error,
            )
        ) from None
    numbers = range(first, first + len(rows))
    sheet = sheet_of_rows(form, headers, rows, numbers)
    named = max(i for i, header in enumerate(headers) if header) + 1
    sheet.ragged = {
        n: len(row)
        for n, row in zip(numbers, rows, strict=True)
        if len(row) < named or any(row[len(headers) :])
    }
    return sheet


def read_delimited(data: bytes, name: str, schema: Schema, encoding: str | None, all_columns: bool) -> Sheet:
    encoding = detect_encoding(data, name, encoding)
    if encoding != "utf-8":
        data = data.decode(encoding).lstrip("\ufeff").encode()
    if b"\n" not in data[: 2**16]:
        data = data.replace(b"\r", b"\n")
    if data.endswith(b"\x1a"):
        data = data[:-1]
    if not data[: 2**16].strip():
        raise InputError(tr("{name}: is empty.", name=name))
    check_size(name, data.count(b"\n"))
    separator, headers, start, units, title = _find_header(data, schema)
    check_size(name, 0, len(headers))
    form = tr(_SEPARATORS[separator], encoding=encoding)
    first = data.count(b"\n", 0, start) + 1
    if not any(headers):
        raise InputError(tr("{name}: has no header row.", name=name))
    fields = {i: match.field for i, header in enumerate(headers) if (match := schema.match(header))}
    # Degrees, minutes and seconds may stand in three columns, of which two have no known header.
    as_text = {
        i: _TEXT for i in range(len(headers)) if all_columns or schema.located or i == 0 or i in fields
    }
    numbers = {
        i: pa.int64() if f.notation == "mesh" else pa.float64() for i, f in fields.items() if f.numeric
    }
    body, quoted = pa.py_buffer(data)[start:], data.find(b'"', start) >= 0
    columns = None
    if separator != " " and not (
        quoted and (data.count(b'"', start) % 2 or data.find(separator.encode() + b' "', start) >= 0)
    ):
        for types in ({**as_text, **numbers}, as_text):
            columns = columns or _arrow_columns(
                body, separator=separator, width=len(headers), types=types, quoted=quoted
            )
    if columns:
        sheet = Sheet(form, headers, columns, np.arange(first, first + len(columns[0]), dtype=np.int32))
    else:
        sheet = _read_slowly(
            data[start:].decode(), name=name, form=form, separator=separator, headers=headers, first=first
        )
    sheet.labels, sheet.comma = units, "thousands" if separator == "," else None
    sheet.spaced, sheet.title = separator == " ", title
    sheet.encoding = encoding
    return sheet
