"""Write commands.md and tables.md from the tools' declarations and the schemas: python docs/generate.py"""

from pathlib import Path

from siteamp_geo import use_language
from siteamp_geo.io.sheets.schema import Field, load_schema, schema_names
from siteamp_geo.runtime.declaration import Parameter
from siteamp_geo.shaking.measures import MOTION_FLAGS
from siteamp_geo.tools import catalogue
from siteamp_geo.zoning.flags import MAP_FLAGS
from siteamp_geo.zoning.landforms import LANDFORMS
from siteamp_geo.zoning.site_values import STATUS

_GENERATED = "<!-- Written by docs/generate.py. Edit the source that it names, not this file. -->"


def _table(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def _option(parameter: Parameter) -> list[object]:
    low, high = parameter.about.limits or (None, None)
    values = ", ".join(f"`{choice}`" for choice in parameter.choices) or (
        f"{low:g} to {high:g}" if high else ""
    )
    return [
        f"`{parameter.flag}`" + " (needed)" * (parameter.required and not parameter.positional),
        parameter.help,
        values,
    ]


def commands() -> str:
    parts = [
        "# Commands",
        _GENERATED,
        "Each command is also a function, `siteamp_geo.tools.<command>`, and a QGIS algorithm, `siteamp:<command>`. "
        "`-o` is short for `--output`. `--language ja|en` chooses the language; without it, `SITEAMP_LANGUAGE` does, and then "
        "the system. A run prints what it read, its warnings and where its result is; `--verbose` prints every note too. `--progress json` gives a program one JSON event a line on standard error. "
        "The exit code is 0, or 2 for bad input or an output that cannot be written, or 130 after Ctrl-C. "
        "An output folder also gets `report.html`, and `rejects.csv` and `left_out.csv` when they have rows.",
    ]
    for group, names in catalogue.GROUPS.items():
        parts.append(f"## {group}")
        for tool in map(catalogue.load, names):
            parts += [
                f"### `siteamp {tool.name}`",
                tool.help,
                _table(["argument", "meaning", "values"], [*map(_option, tool.parameters)]),
            ]
            parts += [
                "Main outputs: " + ", ".join(f"`{product.file}`" for product in reversed(tool.products)) + "."
            ] * bool(tool.products)
    return "\n\n".join(parts) + "\n"


def _column(field: Field) -> list[object]:
    span = "" if field.minimum is None else f" From {field.minimum:g} to {field.maximum:g}."
    return [f"`{field.name}`", field.unit, field.description + span, ", ".join(field.aliases)]


def tables() -> str:
    parts = [
        "# Tables",
        _GENERATED,
        "The schemas are in `data_schema/`. [Input](input.md) says which forms a table may take. "
        "Any table may have a column `synthetic`; where it is true, every result is labelled synthetic. "
        "A table made from fetched data has a column `credits`, which carries the services' credits on to every later report.",
    ]
    for schema in map(load_schema, schema_names()):
        rows = [_column(field) for field in schema.fields if field.name != "synthetic"]
        parts += [
            f"## {schema.name}",
            schema.description,
            _table(["column", "unit", "meaning", "also read as"], rows),
        ]
    parts += [
        "## Landform classes",
        _table(["class", "名称"], [[f"`{name}`", text] for name, text in LANDFORMS.items()]),
    ]
    parts += [
        "## Status words of `sites`",
        _table(["word", "meaning"], [[f"`{word}`", text] for word, text in STATUS.items()]),
    ]
    for title, meanings in (("`map`", MAP_FLAGS), ("`shake`, `scenario` and `correct`", MOTION_FLAGS)):
        parts += [
            f"## Flags of {title}",
            "A cell's value is the sum of its bits.",
            _table(["bit", "meaning"], [[int(bit), text] for bit, text in meanings.items()]),
        ]
    return "\n\n".join(parts) + "\n"


PAGES = {"commands.md": commands, "tables.md": tables}

if __name__ == "__main__":
    with use_language("en"):
        for name, page in PAGES.items():
            Path(__file__).with_name(name).write_text(page(), encoding="utf-8", newline="\n")
