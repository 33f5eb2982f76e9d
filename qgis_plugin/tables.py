"""Tables as layers: opened with their positions, coloured, and with words for their columns and codes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import core

from . import engine
from .language import current, tr

_MOST_SCANNED = 200_000  # features; a larger table gets words for its plain codes only


def loadable(path: str) -> str:
    """A CSV with positions opens as points, with numbers as numbers."""
    if not path.endswith(".csv"):
        return path
    with Path(path).open(encoding="utf-8-sig") as stream:
        header = stream.readline().strip().split(",")
    options = ["AUTODETECT_TYPE=YES"] + ["X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat"] * ("lon" in header)
    return path + "".join(f"|option:{option}" for option in options)


def _looks() -> dict[str, Any]:
    return engine.declarations()["tables"][current()]


def style_table(layer: Any) -> None:
    """Colour cells or points by the first of the engine's table styles whose column they have."""
    cells = "Polygon" in core.QgsWkbTypes.displayString(layer.wkbType())
    for style in _looks()["styles"]:
        if style["cells"] == cells and style["column"] in layer.fields().names():
            break
    else:
        return

    def category(value: Any, colour: str, label: str) -> Any:
        symbol = (
            core.QgsFillSymbol.createSimple({"color": colour, "outline_color": colour, "outline_width": "0"})
            if cells
            else core.QgsMarkerSymbol.createSimple(
                {"color": colour, "outline_color": "#333333", "size": "2.2"}
            )
        )
        return core.QgsRendererCategory(value, symbol, label)

    column = f'"{style["column"]}"'
    steps = " + ".join(f"if({column} > {edge}, 1, 0)" for edge in style["breaks"])
    categories = [category(value, colour, label) for value, colour, label in style["classes"]]
    rest = category("", "#ffffff" if steps else "#999999", tr("other, or no value"))
    expression = f"if({column} IS NULL, NULL, {steps})" if steps else column
    layer.setRenderer(core.QgsCategorizedSymbolRenderer(expression, [*categories, rest]))


def _in_words(column: str, code: str, words: dict[str, str]) -> str:
    """A code may be a sum of flags, or status words parted by semicolons. One that has no word stays."""
    if column.endswith("flags") and code.isdigit():
        return "; ".join(text for bit, text in words.items() if int(code) & int(bit)) or tr("no flag")
    return "; ".join(words.get(part, part) for part in code.split(";"))


def _heading(column: str, headings: dict[str, str]) -> str:
    """Empty for a column of the user's own."""
    if column.startswith("sa_") and column[3:].replace(".", "", 1).isdigit():
        return tr("Sa at {period:g} s", period=float(column[3:])) + " (cm/s²)"
    if column not in headings and column.endswith("_sigma"):
        measure, _, unit = _heading(column.removesuffix("_sigma"), headings).partition(" (")
        return measure and tr("Sigma of {measure}", measure=measure) + " (log10)" * bool(unit)
    return headings.get(column, "")


def word_table(layer: Any, command: str) -> None:
    """Have Identify and the attribute table show headings and words. The values themselves stay as they are."""
    vocabulary = _looks()["vocabularies"][_looks()["families"][command]]
    for index, column in enumerate(layer.fields().names()):
        layer.setFieldAlias(index, _heading(column, vocabulary["headings"]))
        if words := vocabulary["words"].get(column):
            values = layer.uniqueValues(index, 500) if layer.featureCount() <= _MOST_SCANNED else words
            codes = sorted(str(value) for value in values if isinstance(value, (str, int)) and value != "")
            pairs = [{_in_words(column, code, words): code} for code in codes]
            layer.setEditorWidgetSetup(index, core.QgsEditorWidgetSetup("ValueMap", {"map": pairs}))
