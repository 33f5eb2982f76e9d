"""One Processing algorithm for each declared tool."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis import core

from . import engine
from .exports import Exports
from .inputs import Inputs
from .language import tr
from .parameters import Declared, definitions, label_and_help
from .results import Loader


def output_name(file: str) -> str:
    """The output for a file: AVS30_TIF for avs30.tif."""
    return Path(file).name.upper().replace(".", "_")


class ToolAlgorithm(core.QgsProcessingAlgorithm):
    def __init__(self, tool: dict[str, Any]) -> None:
        super().__init__()
        self.tool = tool
        self.output: Declared | None = next(
            (p for p in tool["parameters"] if p["kind"].startswith("output")), None
        )
        self._prepared: tuple[list[str], str, Exports] | Exception

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self.tool)

    def name(self) -> str:
        return self.tool["name"]

    def displayName(self) -> str:
        return tr(self.tool["title"])

    def group(self) -> str:
        return tr(self.tool["group"])

    def groupId(self) -> str:
        return self.tool["group_id"]

    def icon(self) -> Any:
        return self.provider().icon()

    def tags(self) -> list[str]:
        return [self.tool["name"], self.tool["title"], self.displayName()]

    def shortHelpString(self) -> str:
        paragraphs = [
            escape(text.replace("\n", " ").replace("`", "")) for text in tr(self.tool["help"]).split("\n\n")
        ]
        terms = [
            f"<b>{escape(label)}</b>: {escape(text)}"
            for label, text in map(label_and_help, self.tool["parameters"])
            if text
        ]
        return "\n".join(paragraphs + terms)

    def initAlgorithm(self, config: Any = None) -> None:
        for declared in sorted(self.tool["parameters"], key=lambda declared: declared is self.output):
            for definition in definitions(declared):
                self.addParameter(definition)
        for product in self.tool["products"]:
            kind = (
                core.QgsProcessingOutputRasterLayer
                if product["file"].endswith(".tif")
                else core.QgsProcessingOutputVectorLayer
            )
            self.addOutput(kind(output_name(product["file"]), tr(product["title"])))
        if self.output is None:
            self.addOutput(core.QgsProcessingOutputString("TEXT", tr("Result")))
        elif self.output["kind"] == "output_folder":
            self.addOutput(
                core.QgsProcessingOutputHtml("REPORT", tr("Report: {tool}", tool=self.displayName()))
            )

    def _destination(self, values: dict[str, Any], context: Any) -> str:
        if self.output and self.output["kind"] == "output_table":
            return self.parameterAsOutputLayer(values, "OUTPUT", context)
        return self.parameterAsFileOutput(values, "OUTPUT", context) if self.output else ""

    def _prepare(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> tuple[list[str], str, Exports]:
        """The command line, its destination, and the layers to export before it runs."""
        inputs = Inputs(self, parameters, context, feedback)
        destination = self._destination(parameters, context)
        options = [f"--output={destination}"] * bool(destination)
        positional: list[str] = []
        for declared in self.tool["parameters"]:
            if declared is not self.output:
                (positional if declared["positional"] else options).extend(inputs.arguments(declared))
        return [self.name(), *options, "--", *positional], destination, inputs.exports

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Runs on the thread that owns the layers. An error waits, since scripts would not get its text from here."""
        try:
            self._prepared = self._prepare(parameters, context, feedback)
        except core.QgsProcessingException as error:
            self._prepared = error
        return True

    def _layer_name(self, title: str) -> str:
        return tr("{layer} (synthetic)", layer=title) if self.name() == "demo" else title

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        engine.python()
        if isinstance(self._prepared, Exception):
            raise self._prepared
        arguments, destination, exports = self._prepared
        exports.write(feedback)
        files, text = engine.run(arguments, feedback)
        if not self.output:
            feedback.pushInfo(text)
            return {"TEXT": text}
        results = {
            "OUTPUT": destination,
            **({"REPORT": files["report.html"]} if "report.html" in files else {}),
        }
        loader = Loader(context)
        if context.willLoadLayerOnCompletion(destination):
            details = context.layerToLoadOnCompletionDetails(destination)
            if details.name == self.parameterDefinition("OUTPUT").description():
                details.name = self.displayName().removesuffix("の作成")  # the thing, not its making
            loader.finish(details)
        for product in self.tool["products"]:
            if path := files.get(product["file"]):
                results[output_name(path)] = path
                if product["load"] and context.project():
                    loader.add(path, self._layer_name(tr(product["title"])), output_name(path))
        return results
