"""The values of a dialog as a command line."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis import core

from . import drawn
from .exports import Exports, whole_file
from .language import tr
from .parameters import boxes, may_be_empty
from .wording import Declared, label_and_help


class Command:
    def __init__(self, name: str) -> None:
        self.name = name
        self.options: list[str] = []
        self.positional: list[str] = []

    def add(self, declared: Declared, texts: list[str]) -> None:
        if declared["positional"]:
            self.positional += texts
        else:
            flag = declared["flag"]
            self.options += [flag if declared["kind"] == "boolean" else f"{flag}={text}" for text in texts]

    def line(self, destination: str) -> list[str]:
        output = [f"--output={destination}"] * bool(destination)
        return [self.name, *output, *self.options, "--", *self.positional]


class Request(NamedTuple):
    """The tool's command; that of `source`, if a fault is drawn; and the layers to export before they run."""

    command: Command
    source: Command | None
    exports: Exports


class Inputs:
    def __init__(self, algorithm: Any, values: dict[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm, self.values, self.context, self.feedback = algorithm, values, context, feedback
        self.exports = Exports(context)

    def _given(self, name: str) -> bool:
        value = self.values.get(name)
        if isinstance(value, (str, list)):
            return bool(value.strip() if isinstance(value, str) else value)
        return not (value is None or value is False or value == core.NULL)

    def _features(self, name: str) -> str:
        value, arguments = self.values[name], (self.values, name, self.context)
        part = isinstance(value, core.QgsProcessingFeatureSourceDefinition) and (
            value.selectedFeaturesOnly or value.featureLimit != -1 or getattr(value, "filterExpression", "")
        )
        if not part and (path := whole_file(self.algorithm.parameterAsVectorLayer(*arguments))):
            return path
        source = self.algorithm.parameterAsSource(*arguments)
        if source is None:
            raise core.QgsProcessingException(self.algorithm.invalidSourceError(self.values, name))
        return self.exports.features(source)

    def _raster(self, name: str) -> str:
        layer = self.algorithm.parameterAsRasterLayer(self.values, name, self.context)
        if layer is None:
            raise core.QgsProcessingException(self.algorithm.invalidRasterError(self.values, name))
        if layer.bandCount() > 1:
            self.feedback.pushWarning(
                tr(
                    "{layer} has {count} bands. Only the first is read, whichever is shown.",
                    layer=layer.name(),
                    count=layer.bandCount(),
                )
            )
        return self.exports.raster(layer)

    def _listed(self, name: str, form: str) -> list[str]:
        if form == "file":
            return self.algorithm.parameterAsFileList(self.values, name, self.context)
        layers = self.algorithm.parameterAsLayerList(self.values, name, self.context)
        if isinstance(self.values[name], list) and len(layers) < len(self.values[name]):
            raise core.QgsProcessingException(self.algorithm.invalidRasterError(self.values, name))
        return [self.exports.raster(layer) for layer in layers]

    def _text(self, name: str, form: str) -> str:
        arguments = (self.values, name, self.context)
        if form in ("table", "vector", "raster"):
            return self._raster(name) if form == "raster" else self._features(name)
        if form == "crs":
            crs = self.algorithm.parameterAsCrs(*arguments)
            return crs.authid() if crs.authid().startswith("EPSG") else crs.toWkt()
        degrees = core.QgsCoordinateReferenceSystem("EPSG:6668")
        if form == "point":
            point = self.algorithm.parameterAsPoint(*arguments, degrees)
            return f"{point.x():.8f},{point.y():.8f}"
        if form == "extent":
            box = self.algorithm.parameterAsExtent(*arguments, degrees)
            return (
                ""
                if box.isNull()
                else ",".join(map(repr, (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())))
            )
        if form in ("number", "integer") and not isinstance(
            self.algorithm.parameterDefinition(name), core.QgsProcessingParameterString
        ):
            return repr(
                (self.algorithm.parameterAsDouble if form == "number" else self.algorithm.parameterAsInt)(
                    *arguments
                )
            )
        if form == "choice":
            return self.algorithm.parameterAsEnumString(*arguments)
        return (
            self.algorithm.parameterAsFile if form in ("file", "folder") else self.algorithm.parameterAsString
        )(*arguments)

    def _texts(self, declared: Declared) -> list[str]:
        """One parameter's values, as the command line takes them."""
        own = boxes(declared)
        if declared["kind"] == "boolean":
            return ["true"] * self.algorithm.parameterAsBoolean(self.values, own[0][0], self.context)
        texts = []
        for name, form in (box for box in own if self._given(box[0])):
            listed = declared["listed"] and form in ("raster", "file")
            found = self._listed(name, form) if listed else [self._text(name, form)]
            texts += [(form, text) for text in found if text]
        if declared["choices"]:  # a path outranks the list, which always has some choice selected
            texts = [
                (form, text) for form, text in texts[-1:] if form != "choice" or text in declared["choices"]
            ]
        label = label_and_help(declared)[0]
        if declared["required"] and not texts:
            raise core.QgsProcessingException(tr("{label} is needed.", label=label))
        if len(texts) > 1 and not declared["multiple"]:
            raise core.QgsProcessingException(tr("{label}: fill in only one of its boxes.", label=label))
        return [text for _, text in texts]

    def lack(self) -> str:
        """What is still needed, or is too much, in a sentence; empty if nothing is."""
        tool = self.algorithm.tool
        own = {declared["name"]: declared for declared in tool["parameters"]}
        labels = {name: label_and_help(declared)[0] for name, declared in own.items()}
        given = {name for name in own if any(self._given(box) for box, _ in boxes(own[name]))}
        needed = [name for name in own if own[name]["required"] and may_be_empty(own[name])]
        for name in needed + [drawn.MAGNITUDE] * (drawn.LAYER in given):
            if name not in given:
                return tr("{label} is needed.", label=labels[name])
        if drawn.MAGNITUDE in given and drawn.LAYER not in given:
            return tr("{label} is needed.", label=labels[drawn.LAYER])
        for names in tool["needs"]:
            listed = " / ".join(labels[name] for name in names)
            if not given & set(names):
                return tr("Fill in one of these: {labels}.", labels=listed)
            if drawn.LAYER in names and len(given & set(names)) > 1:
                return tr("Fill in only one of these: {labels}.", labels=listed)
        return ""

    def request(self) -> Request:
        if lack := self.lack():
            raise core.QgsProcessingException(lack)
        tool = self.algorithm.tool
        command, source = Command(tool["name"]), Command("source")
        for declared in (own for own in tool["parameters"] if own is not self.algorithm.output):
            texts, for_source = self._texts(declared), declared["name"].startswith(drawn.PREFIX)
            if for_source or declared["name"] in tool.get("shared_with_source", ()):
                source.add(declared, texts)
            if not for_source:
                command.add(declared, texts)
        return Request(command, source if source.positional else None, self.exports)
