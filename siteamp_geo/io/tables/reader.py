"""The one table reader: any container, matched to a schema, typed and checked."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from siteamp_geo import limits
from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files import units
from siteamp_geo.io.files.cell_values import (
    MISSING_NUMBERS,
    clean_text,
    comma_use,
    normal,
    parse_cell,
    split_unit,
)
from siteamp_geo.io.files.foreign import refuse_foreign
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.files.text import read_bytes
from siteamp_geo.io.gis.vectors import is_layer, read_layer, read_parquet
from siteamp_geo.io.sheets.delimited import read_delimited
from siteamp_geo.io.sheets.headers import Column, read_headers
from siteamp_geo.io.sheets.schema import Field, Schema, load_schema
from siteamp_geo.io.sheets.sheet import Sheet
from siteamp_geo.io.tables.packed import as_zip, packed_text
from siteamp_geo.io.tables.positions import add_positions
from siteamp_geo.io.tables.table import Table
from siteamp_geo.language import tr

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".tab", "")
_TOTAL = re.compile(
    r"[(【]?((grand |sub)?totals?|sum|average|mean|[合総小]? *計|(平 *均|最 *[大小])値?|中央値|標準偏差)[:)】]?",
    re.IGNORECASE,
)
_REMARK = re.compile(r"#|※|\*|\(?注|備考|出典|以上|notes?\b|source\b|//", re.IGNORECASE)


def read_sheet(path: Path, schema: Schema, intake: Intake, all_columns: bool = False) -> Sheet:
    refuse_foreign(intake.uses(path))
    with as_zip(split_layer(path)[0]) as file:
        return sheet_in(file, split_layer(path)[1], schema, encoding=intake.encoding, all_columns=all_columns)


def sheet_in(
    file: Path, layer: str | None, schema: Schema, *, encoding: str | None, all_columns: bool = False
) -> Sheet:
    """The table in a file of any container but tar."""
    suffix = file.suffix.lower()
    with file.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        from siteamp_geo.io.sheets.old_workbook import old_pages
        from siteamp_geo.io.sheets.workbook import sheet_of_pages

        return sheet_of_pages(file, old_pages(file), layer, schema)
    if suffix in (".xlsx", ".xlsm") or (magic == b"PK\x03\x04" and suffix in (*TEXT_SUFFIXES, ".xls")):
        from siteamp_geo.io.sheets.workbook import read_workbook

        return read_workbook(file, layer, schema)
    if magic == b"PAR1" or suffix == ".parquet":
        return read_parquet(file)
    if suffix in (".zip", ".gz"):
        data = packed_text(file, layer)
    elif suffix not in (*TEXT_SUFFIXES, ".xls") and is_layer(file):  # programs often call their text .xls
        data = None
    else:
        data = read_bytes(file, limits.TABLE_BYTES)
    if data is None:
        return read_layer(file, layer, encoding)
    return read_delimited(data, file.name, schema, encoding=encoding, all_columns=all_columns)


def _is_number(column: pa.ChunkedArray) -> bool:
    return (
        pa.types.is_floating(column.type)
        or pa.types.is_integer(column.type)
        or pa.types.is_decimal(column.type)
    )


def _categories(column: pa.ChunkedArray) -> pd.Categorical:
    """Any column as cleaned text. Each distinct cell is cleaned once."""
    if pa.types.is_nested(column.type) or re.search("binary|extension|null", str(column.type)):
        column = pa.chunked_array(
            [pa.array(["" if v is None else str(v) for v in column.to_pylist()], pa.string())]
        )
    coded = (column if pa.types.is_dictionary(column.type) else pc.dictionary_encode(column)).combine_chunks()
    words = [
        str(int(w)) if isinstance(w, float) and w.is_integer() else "" if w is None else str(w)
        for w in coded.dictionary.to_pylist()
    ]
    number, labels = pd.factorize(np.array([*map(clean_text, words), ""], dtype=object))
    return pd.Categorical.from_codes(
        number.astype(np.int32)[coded.indices.fill_null(len(words)).to_numpy()], labels.astype(str)
    )


def _where(cells: pd.Categorical, pattern: re.Pattern[str], whole: bool) -> Bools:
    test = pattern.fullmatch if whole else pattern.match
    return np.array([bool(test(normal(word))) for word in cells.categories])[cells.codes]


def _repeated_headers(sheet: Sheet, cells: dict[int, pd.Categorical | Floats], name: str) -> Bools:
    """Rows that repeat the header. One that has its words in another order starts another table."""
    headers = [clean_text(header) for header in sheet.headers]
    words = list(filter(None, headers))
    in_place, displaced = np.zeros(len(sheet.rows), np.int16), np.zeros(len(sheet.rows), np.int16)
    for index, values in cells.items():
        if isinstance(values, pd.Categorical) and values.categories.isin(words).any():
            own = np.asarray(values == headers[index]) & bool(headers[index])
            in_place += own
            displaced += values.isin(words) & ~own
    # Text may happen to be another column's header, but not in every column at once.
    named = max(sum(bool(headers[index]) for index in cells), 1)
    if (second := (displaced > 1) & (displaced + in_place == named)).any():
        raise InputError(
            tr(
                "{name}, row {row}: is a second header, with its columns in another order. Give each table "
                "its own file.",
                name=name,
                row=sheet.rows[second][0],
            )
        )
    return in_place == named


def _data_rows(sheet: Sheet, cells: dict[int, pd.Categorical | Floats], name: str, intake: Intake) -> Bools:
    """Which rows are data, and not blank, a remark, a total or a repeat of the header."""
    filled = np.zeros(len(sheet.rows), np.int16)
    seen, other = np.zeros(len(sheet.rows), bool), _repeated_headers(sheet, cells, name)
    remark = seen.copy()
    for position, values in enumerate(cells.values()):
        present = np.asarray(values != "") if isinstance(values, pd.Categorical) else ~np.isnan(values)
        if isinstance(values, pd.Categorical) and position < 2 and sheet.geometry is None:
            first = present & ~seen
            other |= first & (_where(values, _TOTAL, True) | _where(values, re.compile(r"# |##"), False))
            remark |= first & _where(values, _REMARK, False)
        filled += present
        seen |= present
    other |= remark & (filled == 1) & (len(cells) > 1)
    if other.any():
        intake.note(
            tr(
                "{name}: passed over as remarks, totals or repeated headers: row {rows}.",
                name=name,
                rows=some(sheet.rows[other]),
            )
        )
    return (seen | (sheet.geometry is not None)) & ~other


def _parse_numbers(table: Table, column: Column, cells: pd.Categorical, comma: str | None) -> Floats:
    field = column.field
    values, faults = np.full(len(cells.categories), np.nan), dict[str, list[int]]()
    for index, word in enumerate(cells.categories):
        try:
            text, scale = (word, 1.0) if field.notation else split_unit(word, column.unit or field.unit)
            values[index] = scale * parse_cell(text, field.notation, comma)
        except ValueError as fault:
            faults.setdefault(str(fault), []).append(index)
    for reason, indices in faults.items():
        table.reject(np.isin(cells.codes, indices), field.name, reason, pd.Series(cells))
    return values[cells.codes]


def _in_range(table: Table, field: Field, values: Floats, unit: str) -> None:
    """Put a numeric column in the table, in the schema's unit, and reject what cannot be true."""
    if (
        marked := np.isin(values, MISSING_NUMBERS) & (field.name not in ("x", "y", "easting", "northing"))
    ).any():
        values = np.where(marked, np.nan, values)
    if unit and (scale := units.factor(unit, field.unit)) not in (None, 1):
        values = values * scale
        about = {"name": table.name, "field": field.name, "unit": unit}
        if field.unit:
            table.intake.note(
                tr("{name}: {field} converted from {unit} to {target}.", target=field.unit, **about)
            )
        else:
            table.intake.note(tr("{name}: {field} converted from {unit} to a fraction.", **about))
    table.frame[field.name] = pd.Series(values, copy=False)
    table.reject(np.isinf(values), field.name, tr("is not a finite number. Correct it."))
    if field.minimum is not None and field.maximum is not None:
        if field.unit == "m/s":
            table.reject(
                (values > 0) & (values < 10),
                field.name,
                tr("looks like km/s. Give m/s, or write (km/s) in the header."),
            )
        high = f"{field.maximum:g} {tr('degree') if field.unit == 'degree' else field.unit}".strip()
        table.reject(
            (values < field.minimum) | (values > field.maximum),
            field.name,
            tr("is outside {low:g} to {high}. Check the value and its unit.", low=field.minimum, high=high),
        )


def _raw_cells(column: pa.ChunkedArray, field: Field | None) -> pd.Categorical | Floats:
    if field and field.notation == "mesh" and "string" in str(column.type):
        text = column.cast(pa.string())
        if pc.all(pc.ascii_is_decimal(text)).as_py():
            column = text.cast(pa.float64())
    if _is_number(column) and (field is None or (field.numeric and field.notation != "dms")):
        return column.cast(pa.float64(), safe=False).to_numpy()
    return _categories(column)


def table_of(sheet: Sheet, name: str, schema: Schema, intake: Intake, all_columns: bool = False) -> Table:
    """Type and check a sheet. With `all_columns`, those that the schema lacks are kept as they are."""
    matches = read_headers(sheet, schema, name, intake)
    if intake.encoding is None and sheet.encoding in ("cp932", "euc_jp"):
        intake.note(
            tr(
                "{name}: taken to be in {encoding}; if its names look wrong, give --encoding.",
                name=name,
                encoding=sheet.encoding,
            )
        )
    wanted = [i for i in sheet.columns if all_columns or i == 0 or i in matches]
    cells = {i: _raw_cells(sheet.columns.pop(i), matches[i].field if i in matches else None) for i in wanted}
    sheet.columns.clear()
    pa.default_memory_pool().release_unused()
    if not (keep := _data_rows(sheet, cells, name, intake)).all():
        cells, sheet.rows = {i: values[keep] for i, values in cells.items()}, sheet.rows[keep]
    if not len(sheet.rows):
        raise InputError(tr("{name}: has no data rows under a header that this input needs.", name=name))
    headers = {match.field.name: sheet.headers[i] for i, match in matches.items()}
    table = Table(
        name=name,
        sheet=sheet,
        schema=schema,
        frame=pd.DataFrame(index=range(len(sheet.rows))),
        headers=headers,
        bad=np.zeros(len(sheet.rows), bool),
        intake=intake,
        datum=next((match.datum for match in matches.values() if match.datum), ""),
    )
    _check_ragged(table)
    written = [cells[i] for i, match in matches.items() if match.field.numeric]
    comma = (
        comma_use([word for c in written if isinstance(c, pd.Categorical) for word in c.categories])
        or sheet.comma
    )
    for index, values in cells.items():
        match, header = matches.get(index), sheet.headers[index]
        if match is None:
            if all_columns and header and header not in headers and header not in table:
                table.frame[header] = values
        elif match.field.numeric:
            numbers = (
                _parse_numbers(table, match, values, comma) if isinstance(values, pd.Categorical) else values
            )
            _in_range(table, match.field, numbers, match.unit)
        else:
            table.frame[match.field.name] = values
    if "credits" in table:
        words = " ".join(table.frame["credits"].unique())
        intake.credit(words)
        if words.strip() and set(words.split()) <= intake.credits:  # else it is a user's column of that name
            del table.frame["credits"]
    if "synthetic" in table:
        intake.synthetic |= any(
            word.lower() in ("true", "1") for word in table.frame.pop("synthetic").unique()
        )
    if schema.located:
        add_positions(table)
    return table


def _check_ragged(table: Table) -> None:
    ragged, width = table.sheet.ragged, len(table.sheet.headers)
    if not ragged:
        return
    long = [row for row, count in ragged.items() if count > width]
    table.reject(
        np.isin(table.sheet.rows, long),
        "",
        tr(
            "has more cells than the header's {width}. Is there a stray separator or a decimal comma?",
            width=width,
        ),
    )
    short = np.isin(table.sheet.rows, [row for row, count in ragged.items() if count < width])
    if table.sheet.spaced:
        table.reject(
            short, "", tr("has fewer cells than the header's {width}. Write - for an empty one.", width=width)
        )
    elif short.any():
        table.intake.warn(
            tr(
                "{name}: row {rows} ends early; its last cells count as empty.",
                name=table.name,
                rows=some(table.sheet.rows[short]),
            )
        )


def read_table(path: Path, schema: str | Schema, intake: Intake, all_columns: bool = False) -> Table:
    """Read CSV, Excel, Parquet or a vector layer as the table that `schema` describes."""
    schema = load_schema(schema) if isinstance(schema, str) else schema
    sheet = read_sheet(path, schema, intake, all_columns)
    return table_of(sheet, split_layer(path)[0].name, schema, intake, all_columns=all_columns)
