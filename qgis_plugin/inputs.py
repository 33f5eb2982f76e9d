"""The values of a dialog as a command line."""

from __future__ import annotations

from typing import Any

from qgis import core

from .exports import Exports, whole_file
from .language import tr
from .parameters import Declared, boxes, label_and_help


class Inputs:
    def __init__(self, algorithm: Any, values: dict[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm, self.values, self.context, self.feedback = algorithm, values, context, feedback
        self.exports = Exports(context)

    def _given(self, name: str) -> bool:
        value = self.values.get(name)
        return not (value is None or value == core.NULL or (isinstance(value, str) and not value.strip()))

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

    def _text(self, name: str, form: str) -> str:
        arguments = (self.values, name, self.context)
        if form in ("table", "vector", "raster"):
            return self._raster(name) if form == "raster" else self._features(name)
        if form == "crs":
            crs = self.algorithm.parameterAsCrs(*arguments)
            return crs.authid() if crs.authid().startswith("EPSG") else crs.toWkt()
        if form == "extent":
            box = self.algorithm.parameterAsExtent(*arguments, core.QgsCoordinateReferenceSystem("EPSG:6668"))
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

    def arguments(self, declared: Declared) -> list[str]:
        """One parameter's part of the command line."""
        own, flag = boxes(declared), declared["flag"]
        if declared["kind"] == "boolean":
            return [flag] * self.algorithm.parameterAsBoolean(self.values, own[0][0], self.context)
        texts = [(form, text) for name, form in own if self._given(name) and (text := self._text(name, form))]
        if declared["choices"]:  # a path outranks the list, which always has some choice selected
            texts = [
                (form, text) for form, text in texts[-1:] if form != "choice" or text in declared["choices"]
            ]
        label = label_and_help(declared)[0]
        if declared["required"] and not texts:
            raise core.QgsProcessingException(tr("{label} is needed.", label=label))
        if len(texts) > 1 and not declared["multiple"]:
            raise core.QgsProcessingException(tr("{label}: fill in only one of its boxes.", label=label))
        return [text if declared["positional"] else f"{flag}={text}" for _, text in texts]
