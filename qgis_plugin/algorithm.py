"""One Processing algorithm for each declared tool."""

from __future__ import annotations

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QUrl

from . import engine
from .inputs import Inputs, Request
from .language import current, tr
from .parameters import definitions, unused
from .results import Loader
from .wording import Declared, paragraphs, side_help, with_labels

_SOURCE_SHARE = 0.05  # of the progress, for making a drawn fault's file


def output_name(file: str) -> str:
    """The output for a file: AVS30_TIF for avs30.tif."""
    return Path(file).name.upper().replace(".", "_")


class ToolAlgorithm(core.QgsProcessingAlgorithm):
    def __init__(self, tool: Declared) -> None:
        super().__init__()
        self.tool = tool
        self.output: Declared | None = next(
            (p for p in tool["parameters"] if p["kind"].startswith("output")), None
        )
        self._prepared: Request | Exception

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
        return [self.tool["name"], self.tool["title"], self.displayName(), *self.tool["tags"]]

    def shortDescription(self) -> str:
        return paragraphs(self.tool)[0]

    def shortHelpString(self) -> str:
        return side_help(self.tool)

    def helpUrl(self) -> str:
        page = Path(__file__).with_name("manual") / f"siteamp_{self.name()}.{current()}.html"
        return bytes(QUrl.fromLocalFile(str(page)).toEncoded()).decode()

    def initAlgorithm(self, config: Any = None) -> None:
        pointed = any(own["kind"] == "point" for own in self.tool["parameters"])  # a point brings its own CRS
        for declared in sorted(self.tool["parameters"], key=lambda declared: declared is self.output):
            for definition in (
                [] if pointed and declared["kind"] == "crs" else definitions(declared, self.tool)
            ):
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

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """So that a dialog asks for what is missing before anything runs."""
        if lack := Inputs(self, parameters, context, None).lack():
            return False, lack
        return super().checkParameterValues(parameters, context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Runs on the thread that owns the layers. An error waits, since scripts would not get its text from here."""
        try:
            self._prepared = Inputs(self, parameters, context, feedback).request()
        except core.QgsProcessingException as error:
            self._prepared = error
        return True

    def _destination(self, values: dict[str, Any], context: Any) -> str:
        """Asking for it also lists it for loading. A task has a context of its own, whose list alone is kept."""
        if self.output and self.output["kind"] == "output_table":
            return self.parameterAsOutputLayer(values, "OUTPUT", context)
        return self.parameterAsFileOutput(values, "OUTPUT", context) if self.output else ""

    def _execute(self, request: Request, destination: str, feedback: Any) -> engine.Outcome:
        execute = partial(engine.execute, feedback=feedback, reword=partial(with_labels, tool=self.tool))
        if not request.source:
            return execute(request.command.line(destination))
        # Beside the results, since a town's settings refer to it.
        file = unused(Path(destination) / "drawn_source.toml")
        execute(request.source.line(str(file)), share=(0, _SOURCE_SHARE))
        request.command.add(next(own for own in self.tool["parameters"] if own["drawn"]), [str(file)])
        try:
            return execute(request.command.line(destination), share=(_SOURCE_SHARE, 1))
        except core.QgsProcessingException:
            with contextlib.suppress(OSError):
                file.unlink()
            raise

    def _load(self, outcome: engine.Outcome, destination: str, context: Any) -> dict[str, str]:
        """Have the main results loaded. Returns every product's path, by its output."""
        loader, paths = Loader(context, self.name(), outcome.caption), {}
        if context.willLoadLayerOnCompletion(destination):
            name = context.layerToLoadOnCompletionDetails(destination).name
            unnamed = name in ("", self.parameterDefinition("OUTPUT").description())
            title = self.displayName().removesuffix("の作成")  # the thing, not its making
            loader.take_over(destination, title if unnamed else None)
        for product in self.tool["products"]:
            if path := outcome.files.get(product["file"]):
                paths[output_name(path)] = path
                if product["load"] and context.project():
                    loader.add(path, tr(product["title"]), output_name(path), product["ground"])
        return paths

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        engine.python()
        if isinstance(self._prepared, Exception):
            raise self._prepared
        destination = self._destination(parameters, context)
        self._prepared.exports.write(feedback)
        outcome = self._execute(self._prepared, destination, feedback)
        if outcome.text:
            feedback.pushInfo(outcome.text)
        if not self.output:
            return {"TEXT": outcome.text}
        if outcome.files and Path(core.QgsProcessingUtils.tempFolder()) in Path(destination).parents:
            feedback.pushInfo(
                tr("These results are temporary, and go when QGIS closes. To keep them, choose an output.")
            )
        report = {"REPORT": outcome.files["report.html"]} if "report.html" in outcome.files else {}
        return {"OUTPUT": destination, **report, **self._load(outcome, destination, context)}
