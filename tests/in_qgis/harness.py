"""QGIS started with the built plugin in an empty profile, and ways to run its algorithms."""

import json
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QUrl

WORK = Path(sys.argv[1])
JOBS = json.loads((WORK / "jobs.json").read_text(encoding="utf-8"))
DEMO = Path(JOBS["demo"])
application = core.QgsApplication([], True, str(WORK / "profile"))
application.initQgis()
sys.path += [
    str(Path(core.QgsApplication.pkgDataPath()) / "python/plugins"),
    str(WORK / "profiles/default/python/plugins"),
]

import processing
import siteamp_qgis
from processing.core.Processing import Processing
from processing.gui.Postprocessing import handleAlgorithmResults

Processing.initialize()
plugin = siteamp_qgis.classFactory(None)
plugin.initProcessing()
registry, project = core.QgsApplication.processingRegistry(), core.QgsProject.instance()


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.steps, self.errors, self.warnings, self.lines = [], [], [], []
        self.progressChanged.connect(self.steps.append)

    def reportError(self, text, fatal=False):
        self.errors.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushInfo(self, text):
        self.lines.append(text)

    pushCommandInfo = pushConsoleInfo = pushInfo


def run(name, feedback=None, **values):
    return processing.run(f"siteamp:{name}", values, feedback=feedback or Feedback())


def failure(name, feedback=None, **values):
    try:
        run(name, feedback, **values)
    except core.QgsProcessingException as error:
        return str(error)
    return "no error"


def rows(path):
    return {
        feature["site"]: feature["avs30"] or None for feature in core.QgsVectorLayer(str(path)).getFeatures()
    }


def borings():
    url = QUrl.fromLocalFile(str(DEMO / "input/borings.csv")).toString()
    return core.QgsVectorLayer(
        f"{url}?delimiter=,&xField=lon&yField=lat&crs=EPSG:6668", "柱状図 1", "delimitedtext"
    )


def memory_layer(uri, shape, *values):
    layer = core.QgsVectorLayer(uri, "scratch", "memory")
    feature = core.QgsFeature(layer.fields())
    feature.setAttributes(list(values))
    feature.setGeometry(core.QgsGeometry.fromWkt(shape))
    layer.dataProvider().addFeature(feature)
    return layer


def described(layer):
    """What a user sees of a layer. `shown` is its first feature as Identify words it."""
    found = {
        "file": Path(layer.source().split("|")[0]).name,
        "valid": layer.isValid(),
        "rights": layer.metadata().rights(),
        "attribution": layer.attribution(),
        "abstract": layer.metadata().abstract(),
        "crs": layer.crs().authid(),
    }
    if isinstance(layer, core.QgsRasterLayer):
        legend = [label for label, _ in layer.renderer().legendSymbologyItems()]
        block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
        return found | {"legend": legend, "corner": block.value(0, 0)}
    shown = {}
    for index, value in enumerate(next(layer.getFeatures()).attributes()):
        setup = layer.editorWidgetSetup(index)
        formatter = core.QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
        shown[layer.attributeDisplayName(index)] = formatter.representValue(
            layer, index, setup.config(), None, value
        )
    numeric = [field.name() for field in layer.fields() if field.isNumeric()]
    return found | {"shown": shown, "numeric": numeric, "count": layer.featureCount()}


def in_task(name, **values):
    """As its dialog runs it: in a task, and then with its outputs loaded. Tells of the layers from the top down."""
    algorithm = registry.createAlgorithmById(f"siteamp:{name}")
    before = {own.name() for own in project.mapLayers().values()}
    context, feedback, loop, results = core.QgsProcessingContext(), Feedback(), QEventLoop(), {}
    context.setProject(project)
    if isinstance(algorithm.parameterDefinition("OUTPUT"), core.QgsProcessingParameterVectorDestination):
        values["OUTPUT"] = core.QgsProcessingOutputLayerDefinition(values["OUTPUT"], project)
    task = core.QgsProcessingAlgRunnerTask(algorithm, values, context, feedback)
    task.executed.connect(lambda _, own: (results.update(own), loop.quit()))
    core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    QCoreApplication.processEvents()
    steps = feedback.steps[:]
    handleAlgorithmResults(algorithm, context, feedback, False, results)
    QCoreApplication.processEvents()
    layers = [node.layer() for node in project.layerTreeRoot().findLayers() if node.name() not in before]
    return {
        "results": results,
        "steps": steps,
        "errors": feedback.errors,
        "warnings": feedback.warnings,
        "log": feedback.lines,
        "layers": {layer.name(): described(layer) for layer in layers},
    }
