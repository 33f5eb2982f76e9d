"""Bring the catalogue up to date with the source: python -m siteamp_geo.locale.update

New messages get an empty translation, and those that are gone are dropped.
"""

import ast
import csv
from collections.abc import Iterator
from pathlib import Path
from string import Formatter

from babel.messages.catalog import Catalog
from babel.messages.pofile import write_po
from jinja2 import Environment
from jinja2.ext import extract_from_ast

from siteamp_geo import language
from siteamp_geo.resources import DATA, PACKAGE, PROJECT

MessageId = str | tuple[str, str]
# The calls that take a message, and which argument it is.
KEYWORDS = {"tr": 0, "mark": 0, "About": 0, "Product": 1, "tool": 0}


def _text(node: ast.expr) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _called(node: ast.AST) -> str:
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else ""


def _in_python(path: Path) -> Iterator[MessageId]:
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.FunctionDef) and "tool" in map(_called, node.decorator_list):
            yield ast.get_docstring(node) or ""
        elif isinstance(node, ast.Call):
            name, texts = _called(node), [*map(_text, node.args), None, None]
            if name == "trn" and texts[0] and texts[1]:
                yield texts[0], texts[1]
            elif name in KEYWORDS and (text := texts[KEYWORDS[name]]):
                yield text


def _in_template(path: Path) -> Iterator[MessageId]:
    tree = Environment(autoescape=True).parse(path.read_text(encoding="utf-8"))
    for _, _, strings in extract_from_ast(tree, ("tr",), babel_style=False):
        yield from (text for text in (strings or ())[:1] if text)


def _in_crosswalk(path: Path) -> Iterator[MessageId]:
    lines = (line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#"))
    return (row["note"] for row in csv.DictReader(lines) if row.get("note"))


def messages() -> dict[MessageId, list[str]]:
    """Every message of the package and the plugin, with the files that have it."""
    found: dict[MessageId, list[str]] = {}
    for folder, pattern, reader in (
        (PACKAGE, "**/*.py", _in_python),
        (PROJECT / "qgis_plugin", "**/*.py", _in_python),
        (PACKAGE, "**/*.html", _in_template),
        (DATA, "crosswalk_*.csv", _in_crosswalk),
    ):
        for path in sorted(folder.glob(pattern)):
            for message in dict.fromkeys(reader(path)):
                found.setdefault(message, []).append(path.relative_to(PROJECT).as_posix())
    return found


def placeholders(text: str) -> set[tuple[str, str | None]]:
    """The name and the format of each {placeholder}. A translation may quote a value its own way."""
    return {(name, form) for _, name, form, _ in Formatter().parse(text) if name is not None}


def updated(old: Catalog) -> Catalog:
    new = Catalog(locale="ja", header_comment=old.header_comment, fuzzy=False)
    new.mime_headers = old.mime_headers
    for message, files in messages().items():
        known = old.get(message)
        new.add(
            message,
            known.string if known and known.id == message else "",
            locations=[(file, 0) for file in files],
            flags=["python-brace-format"] * bool(placeholders("".join(message))),
        )
    return new


def save(catalogue: Catalog) -> None:
    for message in catalogue:
        message.flags.discard("python-format")  # Babel takes "5 % damping" for one
    with language.CATALOGUE.open("wb") as stream:
        write_po(stream, catalogue, width=0, sort_by_file=True, include_lineno=False)


if __name__ == "__main__":
    save(updated(language.catalogue()))
