"""Which column gives which field, and what its header says of it: a unit, a datum or a notation."""

import re
from dataclasses import dataclass, replace

import pyarrow as pa

from siteamp_geo.errors import InputError
from siteamp_geo.io.files import units
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.sheets.schema import Field, Match, Schema
from siteamp_geo.io.sheets.sheet import Sheet
from siteamp_geo.language import sentences, tr
from siteamp_geo.spatial.datum import datum_named, mentions_tokyo_datum

_DEPTHS = ("top", "bottom", "test_depth", "water_table", "sensor_depth", "depth")
_HEIGHT = re.compile(r"(?<![a-z])([tao]\.?p|e\.?l|d\.?l|elev\w*|a\.?s\.?l)\.?(?=m?\b)|標高", re.IGNORECASE)
_SCALED = re.compile(r"[/×μ‰]|10\^|10[-−]\d|\de-?\d|\d ?[a-z%]", re.IGNORECASE)
_SEXAGESIMAL = re.compile(r"度.?分|dms|d+\W*mm\W*ss|60進", re.IGNORECASE)
_TITLE_UNIT = re.compile(r"(?:単位|\bunits?\b)\s*[:=は(]?\s*([a-z%][a-z0-9/^]*)", re.IGNORECASE)
_PARTS = (
    re.compile(r"(.*?)[\s_(\[]*(?:度|deg(?:rees?)?|°|d)[)\]]?", re.IGNORECASE),
    re.compile(r"(.*?)[\s_(\[]*(?:分|min(?:utes?)?|['′]|m)[)\]]?", re.IGNORECASE),
    re.compile(r"(.*?)[\s_(\[]*(?:秒|sec(?:onds?)?|\"|′′|s)[)\]]?", re.IGNORECASE),
)


@dataclass(frozen=True)
class Column:
    """A column's field, the unit of its numbers, and the datum of its positions; "" where none is stated."""

    field: Field
    unit: str = ""
    datum: str = ""


def _texts(sheet: Sheet, index: int) -> list[str]:
    cells = sheet.columns[index].to_pylist() if index in sheet.columns else []
    return ["" if cell is None else normal(str(cell)).removesuffix(".0") for cell in cells]


def _is_part(sheet: Sheet, first: int, offset: int, stem: str) -> bool:
    """Whether the column `offset` places after the degrees holds their minutes (1) or seconds (2)."""
    index = first + offset
    if index not in sheet.columns:
        return False
    label = normal(f"{sheet.headers[index]} {sheet.labels.get(index, '')}")
    if not label:  # under a merged header cell
        degrees = [text for text in _texts(sheet, first) if text[:1].isdigit()]
        return any(_texts(sheet, index)) and "".join(degrees).isdigit()
    found = _PARTS[offset].fullmatch(label)
    return bool(found and (found[1] == stem or (not found[1] and label.lower() not in ("m", "s"))))


def join_angles(sheet: Sheet, schema: Schema) -> None:
    """Make one column of degrees, minutes and seconds that stand in neighbouring ones."""
    for index in list(sheet.columns):
        header = normal(sheet.headers[index])
        stem = found[1] if (found := _PARTS[0].fullmatch(header)) and schema.match(found[1]) else header
        match = schema.match(stem)
        if not (match and match.field.name in ("lon", "lat") and _is_part(sheet, index, 1, stem)):
            continue
        parts = range(index, index + 2 + _is_part(sheet, index, 2, stem))
        rows = zip(*(_texts(sheet, part) for part in parts), strict=True)
        joined = [
            "".join(cell + mark for cell, mark in zip(row, "°′″", strict=False)) if any(row[1:]) else row[0]
            for row in rows
        ]
        sheet.columns[index], sheet.headers[index] = pa.chunked_array([joined], pa.string()), stem
        for part in parts[1:]:
            del sheet.columns[part]
            sheet.headers[part] = ""


def _column(field: Field, label: str, place: str, intake: Intake) -> Column:
    """What the words in a header's brackets, or in the unit row, mean for its numbers."""
    if not label or not field.numeric:
        return Column(field)
    if field.notation == "angle" and _SEXAGESIMAL.search(label):
        return Column(replace(field, notation="dms"), datum=datum_named(label))
    if field.notation == "angle" and _PARTS[2].fullmatch(label) and not _PARTS[0].fullmatch(label):
        raise InputError(
            tr("{place}: is in seconds. Give degrees, or the degrees and minutes before it.", place=place)
        )
    if field.name in ("x", "y") and units.factor(units.unit_of(label) or "", "m"):
        field = replace(field, unit="m", notation="")
    if field.notation in ("angle", "mesh"):
        return Column(field, datum=datum_named(label))
    if field.name in _DEPTHS and _HEIGHT.search(label):
        raise InputError(tr("{place}: holds elevations. Give depths below the ground surface.", place=place))
    if field.name == "intensity" and re.search("mmi|mercalli|ems|msk", label, re.IGNORECASE):
        raise InputError(tr("{place}: is not on the JMA scale. Remove or rename the column.", place=place))
    words = [label, *re.split(r"[,、;:=\s]+", _HEIGHT.sub(" ", label))]
    stated = next((unit for word in words if (unit := units.unit_of(word))), "")
    scaled = any(
        _SCALED.search(word) or re.fullmatch(r"0\.0*1|10+", word)
        for word in words[1:]
        if units.unit_of(word) is None
    )
    if scaled and units.unit_of(label) is None and field.name not in ("n_value", "blows"):
        fault = tr("{place}: the unit {label!r} is not known.", place=place, label=label)
        remedy = tr("Give it in {unit}.", unit=field.unit) if field.unit else tr("Give it in plain numbers.")
        raise InputError(sentences(fault, remedy))
    if stated and field.unit and units.factor(stated, field.unit) is None and stated != field.unit.lower():
        raise InputError(
            tr(
                "{place}: {field} cannot be in {stated}. Give it in {unit}.",
                place=place,
                field=field.name,
                stated=stated,
                unit=field.unit,
            )
        )
    datum = datum_named(label)
    if field.unit and not (stated or datum or label.lower() == field.unit.lower()):
        intake.warn(
            tr(
                "{place}: {label!r} is no known unit, so the numbers are taken as {unit}.",
                place=place,
                label=label,
                unit=field.unit,
            )
        )
    return Column(field, stated, datum)


def _best_matches(sheet: Sheet, schema: Schema, name: str, intake: Intake) -> dict[int, Match]:
    """Of two columns for a field, the better-named one counts."""
    rivals: dict[str, list[tuple[int, Match]]] = {}
    for index, header in enumerate(sheet.headers):
        if match := schema.match(header):
            rivals.setdefault(match.field.name, []).append((index, match))
    chosen = {}
    for field, found in rivals.items():
        (index, match), *others = sorted(found, key=lambda item: item[1].rank)
        if others:
            both = {"name": name, "first": sheet.headers[index], "second": sheet.headers[others[0][0]]}
            if others[0][1].rank == match.rank:
                raise InputError(
                    tr(
                        "{name}: the columns {first!r} and {second!r} both give {field}. Remove or rename one.",
                        field=field,
                        **both,
                    )
                )
            if match.rank:
                intake.note(
                    tr(
                        "{name}: the columns {first!r} and {second!r} both give {field}; "
                        "the first of them is used.",
                        field=field,
                        **both,
                    )
                )
        chosen[index] = match
    return dict(sorted(chosen.items()))


def _check_title(title: str, columns: list[Column], name: str, intake: Intake) -> None:
    """A title is prose, too loose to obey. But a datum or unit that only it names must not be passed over."""
    placed = any(column.field.notation in ("angle", "mesh") for column in columns)
    stated = intake.crs or any(column.datum or column.field.name == "crs" for column in columns)
    if placed and not stated and mentions_tokyo_datum(title):
        raise InputError(
            tr(
                "{name}: its title mentions the Tokyo datum. Say which the positions are on: --crs tokyo, "
                "or --crs jgd2011.",
                name=name,
            )
        )
    for unit in filter(None, map(units.unit_of, _TITLE_UNIT.findall(title))):
        scales = {
            column.field.name: units.factor(unit, column.unit or column.field.unit) for column in columns
        }
        doubtful = [
            column.field.name
            for column in columns
            if not column.unit and column.field.unit and scales[column.field.name]
        ]
        if doubtful and 1 not in scales.values():
            raise InputError(
                tr(
                    "{name}: its title gives the unit {unit}. Write the unit in each header, as in {field} "
                    "({unit}).",
                    name=name,
                    unit=unit,
                    field=doubtful[0],
                )
            )


def read_headers(sheet: Sheet, schema: Schema, name: str, intake: Intake) -> dict[int, Column]:
    """The meaning of each column that has one, by position."""
    join_angles(sheet, schema)
    columns = {
        index: _column(
            match.field,
            match.label or sheet.labels.get(index, ""),
            tr("{file}, column {column}", file=name, column=sheet.headers[index]),
            intake,
        )
        for index, match in _best_matches(sheet, schema, name, intake).items()
    }
    _check_title(normal(sheet.title), list(columns.values()), name, intake)
    return columns
