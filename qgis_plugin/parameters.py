"""A declared parameter as Processing parameters.

An input that takes several forms (a layer, a raster, a file, a folder) gets a box for each. The first has
the parameter's own name in capitals, and the others add _RASTER, _FILE and so on. Choices are stored by name,
so a saved model keeps its meaning when a choice is added.
"""

from __future__ import annotations

from typing import Any

from qgis import core

from . import compat
from .language import tr

Declared = dict[str, Any]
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


def label_and_help(declared: Declared) -> tuple[str, str]:
    label, _, text = tr(declared["en"]).replace("：", ": ").partition(": ")
    unit = tr("degrees") if declared["unit"] == "degrees" else declared["unit"]
    return label + (f" ({unit})" if unit else ""), text.replace("`", "")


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


def _box(name: str, form: str, label: str, declared: Declared, optional: bool) -> Any:
    default = declared["default"]
    if form in ("table", "vector"):
        return core.QgsProcessingParameterFeatureSource(
            name, label, [compat.ANY_TABLE if form == "table" else compat.ANY_GEOMETRY], optional=optional
        )
    if form in ("file", "folder"):
        return core.QgsProcessingParameterFile(
            name, label, compat.FILE if form == "file" else compat.FOLDER, optional=optional
        )
    if form in ("number", "integer"):
        return _number(name, label, declared, optional)
    if form == "choice":
        choices = declared["choices"] if default or declared["required"] else ["auto", *declared["choices"]]
        return core.QgsProcessingParameterEnum(
            name, label, choices, defaultValue=default or choices[0], usesStaticStrings=True
        )
    if form == "boolean":
        return core.QgsProcessingParameterBoolean(name, label, False)
    if form == "field":
        return core.QgsProcessingParameterField(
            name, label, parentLayerParameterName=declared["parent"].upper(), optional=optional
        )
    if form == "output_file":
        return core.QgsProcessingParameterFileDestination(
            name, label, ";;".join(f"{suffix[1:].upper()} (*{suffix})" for suffix in declared["suffixes"])
        )
    if form in ("output_table", "output_folder"):
        return (
            core.QgsProcessingParameterVectorDestination
            if form == "output_table"
            else core.QgsProcessingParameterFolderDestination
        )(name, label)
    plain = {
        "raster": core.QgsProcessingParameterRasterLayer,
        "crs": core.QgsProcessingParameterCrs,
        "extent": core.QgsProcessingParameterExtent,
        "text": core.QgsProcessingParameterString,
    }
    return plain[form](name, label, optional=optional)


def definitions(declared: Declared) -> list[Any]:
    (label, text), own = label_and_help(declared), boxes(declared)
    alternatives = {
        "raster": tr("{label}: or a raster", label=label),
        "file": tr("{label}: or a file", label=label),
        "folder": tr("{label}: or a folder", label=label),
    }
    result = []
    for number, (name, form) in enumerate(own):
        title = alternatives.get(form, tr("{label}: or a layer", label=label)) if number else label
        # QGIS marks a box as optional if it may be empty, as each of several alternatives may.
        box = _box(
            name=name,
            form=form,
            label=title,
            declared=declared,
            optional=len(own) > 1 or not (declared["required"] or declared["default"] is not None),
        )
        box.setHelp(text)
        if declared["advanced"] or (number and not declared["required"] and declared["name"] != "model"):
            box.setFlags(box.flags() | compat.ADVANCED)
        result.append(box)
    return result
