"""A declared parameter as Processing parameters.

An input that takes several forms (a layer, a raster, a file, a folder) gets a box for each. The first has
the parameter's own name in capitals, and the others add _RASTER, _FILE and so on. Choices are stored by name,
so a saved model keeps its meaning when a choice is added.
"""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QStandardPaths

from . import compat
from .language import tr
from .wording import Declared, help_text, label_and_help

_SUFFIXES = {"table": "LAYER", "vector": "LAYER", "raster": "RASTER", "file": "FILE", "folder": "FOLDER"}


def boxes(declared: Declared) -> list[tuple[str, str]]:
    """The name and the form of each of a parameter's boxes."""
    name, accepts = declared["name"].upper(), declared["accepts"]
    forms = (
        accepts
        if declared["kind"] == "input"
        else ["choice" if declared["choices"] else declared["kind"], *accepts]
    )
    return [(f"{name}_{_SUFFIXES[form]}" if number else name, form) for number, form in enumerate(forms)]


def may_be_empty(declared: Declared) -> bool:
    """Whether QGIS is to take its boxes as optional.

    One with a default is, or the modeller would fault a model that was saved before the box was added. So is a
    needed number, which would start at its lower limit.
    """
    return not declared["required"] or len(boxes(declared)) > 1 or declared["kind"] == "number"


def unused(path: Path) -> Path:
    """`path`, with a number if it exists."""
    found, number = path, 1
    while found.exists():
        number += 1
        found = path.with_name(f"{path.stem}_{number}{path.suffix}")
    return found


def _lasting_folder(name: str) -> str:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return str(unused(Path(documents or Path.home()) / name))


def _number(name: str, label: str, declared: Declared, optional: bool) -> Any:
    if declared["multiple"]:
        return core.QgsProcessingParameterString(name, label, optional=optional)
    low, high = declared["limits"]
    return core.QgsProcessingParameterNumber(
        name,
        label,
        type=compat.INTEGER if declared["kind"] == "integer" else compat.DOUBLE,
        defaultValue=declared["default"],
        optional=optional,
        minValue=low,
        maxValue=high,
    )


def _choices(declared: Declared) -> dict[str, str]:
    """The label of each name. A list cannot be empty, so one without a default begins with "auto"."""
    own = dict(zip(declared["choices"], map(tr, declared["labels"])))
    return own if declared["default"] or declared["required"] else {"auto": tr("automatic"), **own}


def _destination(name: str, form: str, label: str, declared: Declared) -> Any:
    if form == "output_file":
        kinds = ";;".join(f"{suffix[1:].upper()} (*{suffix})" for suffix in declared["suffixes"])
        return core.QgsProcessingParameterFileDestination(name, label, kinds)
    if form == "output_table":
        return core.QgsProcessingParameterVectorDestination(name, label)
    box = core.QgsProcessingParameterFolderDestination(name, label)
    if declared["default"]:  # only in the dialog: a model or a script decides for itself
        box.setGuiDefaultValueOverride(_lasting_folder(declared["default"]))
    return box


def _box(name: str, form: str, label: str, declared: Declared, optional: bool) -> Any:
    if form.startswith("output"):
        return _destination(name, form, label, declared)
    if declared["listed"] and form in ("raster", "file"):
        return core.QgsProcessingParameterMultipleLayers(
            name, label, compat.RASTERS if form == "raster" else compat.FILES, optional=optional
        )
    if form in ("table", "vector"):
        kinds = [compat.ANY_TABLE if form == "table" else compat.ANY_GEOMETRY]
        if declared["name"] == "drawn_layer":
            kinds = [compat.LINES, compat.POINTS]
        return core.QgsProcessingParameterFeatureSource(name, label, kinds, optional=optional)
    if form in ("file", "folder"):
        return core.QgsProcessingParameterFile(
            name, label, compat.FILE if form == "file" else compat.FOLDER, optional=optional
        )
    if form in ("number", "integer"):
        return _number(name, label, declared, optional)
    if form == "choice":
        choices = list(_choices(declared))
        return core.QgsProcessingParameterEnum(
            name,
            label,
            choices,
            defaultValue=declared["default"] or choices[0],
            optional=optional,
            usesStaticStrings=True,
        )
    if form == "boolean":
        return core.QgsProcessingParameterBoolean(name, label, False)
    if form == "field":
        return core.QgsProcessingParameterField(
            name, label, parentLayerParameterName=declared["parent"].upper(), optional=optional
        )
    plain = {
        "raster": core.QgsProcessingParameterRasterLayer,
        "crs": core.QgsProcessingParameterCrs,
        "extent": core.QgsProcessingParameterExtent,
        "point": core.QgsProcessingParameterPoint,
        "text": core.QgsProcessingParameterString,
    }
    return plain[form](name, label, optional=optional)


def _caption(title: str, number: int, declared: Declared, tool: Declared) -> str:
    """What stands over a box that QGIS would call optional, though it or another is needed; else ""."""
    sets = [names for names in tool["needs"] if declared["name"] in names]
    if declared["name"] == "drawn_magnitude":
        return tr("{label} [needed with a drawn fault]", label=title)
    if not sets and not (declared["required"] and may_be_empty(declared)):
        return ""
    if number:
        return title
    if not sets and len(boxes(declared)) == 1:
        return tr("{label} [needed]", label=title)
    if not sets:
        return tr("{label} [needed: here, or in a box below]", label=title)
    others = [own for own in tool["parameters"] if own["name"] in sets[0] and own is not declared]
    labels = [label_and_help(own)[0] for own in others if not own["advanced"]]
    if declared["name"] != sets[0][0]:
        first = next(own for own in others if own["name"] == sets[0][0])
        return tr("{label} [can stand in for “{first}”]", label=title, first=label_and_help(first)[0])
    return tr("{label} [needed, or else: {others}]", label=title, others=" / ".join(labels))


def _tip(text: str, declared: Declared, tool: Declared) -> str:
    """Help that speaks of choices by name gets a key to them, since the list shows their labels."""
    lines = [help_text(text, tool)]
    if any(name in text for name in declared["choices"]):
        lines += [f"{name}: {tr(label)}" for name, label in zip(declared["choices"], declared["labels"])]
    return "<br>".join(escape(line, quote=False) for line in lines)


def definitions(declared: Declared, tool: Declared) -> list[Any]:
    (label, text), own = label_and_help(declared), boxes(declared)
    alternatives = {
        "raster": tr("{label}: or a raster", label=label),
        "file": tr("{label}: or a file", label=label),
        "folder": tr("{label}: or a folder", label=label),
    }
    in_front = declared["required"] or declared["name"] in ("model", "place")
    result = []
    for number, (name, form) in enumerate(own):
        title = alternatives.get(form, tr("{label}: or a layer", label=label))
        if not number:  # the boxes of a file and of a folder look alike
            title = tr("{label} (a folder)", label=label) if form == "folder" else label
        box = _box(
            name=name,
            form=form,
            label=title,
            declared=declared,
            optional=may_be_empty(declared),
        )
        box.setHelp(_tip(text, declared, tool))
        if declared["advanced"] or (number and not in_front):
            box.setFlags(box.flags() | compat.ADVANCED)
        filled = form == "choice" or (not number and declared["default"] is not None)  # never seen empty
        caption = _caption(title, number, declared, tool) or title * filled
        words = {
            "caption": "" if form == "boolean" or box.isDestination() else caption,
            "labels": _choices(declared) if form == "choice" else {},
        }
        look: dict[str, Any]
        look = {"class": f"{__package__}.widgets.Reworded", **words} if any(words.values()) else {}
        if form == "number":
            look["decimals"] = 6 if 0 < declared["limits"][0] < 0.001 else 3
        if look:
            box.setMetadata({"widget_wrapper": look})
        result.append(box)
    return result
