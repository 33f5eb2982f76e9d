"""Runs in the Python of QGIS, with the built plugin in an empty profile. test_qgis.py starts it and judges it.

usage: cases.py WORK. WORK has jobs.json and the profile; results.json gets each case's outcome.
"""

import json
import os
import sys
import time
import traceback
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QEventLoop, QUrl

WORK = Path(sys.argv[1])
JOBS = json.loads((WORK / "jobs.json").read_text(encoding="utf-8"))
DEMO = Path(JOBS["demo"])
application = core.QgsApplication([], False, str(WORK / "profile"))
application.initQgis()
sys.path += [
    str(Path(core.QgsApplication.pkgDataPath()) / "python/plugins"),
    str(WORK / "profiles/default/python/plugins"),
]

import processing
import siteamp_qgis
from processing.core.Processing import Processing
from siteamp_qgis.results import _loadable, _style_table

Processing.initialize()
plugin = siteamp_qgis.classFactory(None)
plugin.initProcessing()
registry, project = core.QgsApplication.processingRegistry(), core.QgsProject.instance()


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.steps, self.errors, self.warnings = [], [], []
        self.progressChanged.connect(self.steps.append)

    def reportError(self, text, fatal=False):
        self.errors.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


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


def algorithms():
    found = {algorithm.name(): algorithm for algorithm in registry.providerById("siteamp").algorithms()}
    return {
        name: {p.name(): p.type() for p in algorithm.parameterDefinitions()}
        for name, algorithm in found.items()
        if algorithm.shortHelpString()
    }


def every_tool():
    steps = {}
    for name, values in JOBS["tools"].items():
        result = run(name, feedback := Feedback(), **values)
        steps[name] = result.get("TEXT") or feedback.steps
    return steps


def selection():
    project.addMapLayer(layer := borings())
    layer.selectByExpression("site in ('B001', 'B002')")
    return rows(
        run(
            "sites",
            PROFILES=core.QgsProcessingFeatureSourceDefinition(layer.id(), True),
            OUTPUT="TEMPORARY_OUTPUT",
        )["OUTPUT"]
    )


def memory_layer_in_another_crs():
    layer = processing.run(
        "native:reprojectlayer", {"INPUT": borings(), "TARGET_CRS": "EPSG:6677", "OUTPUT": "memory:"}
    )["OUTPUT"]
    layer.dataProvider().deleteAttributes([1, 2])  # lon and lat
    layer.updateFields()
    output = run("sites", PROFILES=layer, OUTPUT=str(WORK / "出力 先/sites.gpkg"))["OUTPUT"]
    first = next(core.QgsVectorLayer(output).getFeatures())
    return [first["lon"], first["lat"], first["avs30"]]


def filtered_geopackage_sublayer():
    path = str(WORK / "two layers.gpkg")
    for number, (name, layer) in enumerate(
        (("rivers", core.QgsVectorLayer(str(DEMO / "input/rivers.gpkg"))), ("柱状図", borings()))
    ):
        options = core.QgsVectorFileWriter.SaveVectorOptions()
        options.layerName = name
        if number:
            options.actionOnExistingFile = (
                core.QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
            )
        core.QgsVectorFileWriter.writeAsVectorFormatV3(layer, path, project.transformContext(), options)
    layer = core.QgsVectorLayer(f"{path}|layername=柱状図")
    whole = rows(run("sites", PROFILES=layer, OUTPUT=str(WORK / "whole.gpkg"))["OUTPUT"])
    layer.setSubsetString("site = 'B003'")
    return [len(whole), list(rows(run("sites", PROFILES=layer, OUTPUT=str(WORK / "part.gpkg"))["OUTPUT"]))]


def delimited_text_in_cp932():
    path = WORK / "柱状 図.csv"
    path.write_bytes(
        "地点名,経度,緯度,層厚,S波速度\n高橋,139.7,35.7,10,150\n高橋,139.7,35.7,30,600\n".encode("cp932")
    )
    layers = [
        core.QgsVectorLayer(
            bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode()
            + "?delimiter=,&encoding=Shift_JIS&geomType=none",
            "a",
            "delimitedtext",
        ),
        core.QgsVectorLayer(str(path)),
    ]
    return [
        rows(run("sites", PROFILES=layer, OUTPUT=str(WORK / f"cp932_{i}.gpkg"))["OUTPUT"])
        for i, layer in enumerate(layers)
    ]


def raster_with_an_assigned_crs_and_an_extent():
    layer = core.QgsRasterLayer(JOBS["bare_raster"], "dem")
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:6668"))
    output = run(
        "mesh",
        LANDFORM_FILE=str(DEMO / "input/landform.csv"),
        ELEVATION=layer,
        BBOX="141.6,141.625,35.1,35.125 [EPSG:6668]",
        OUTPUT=str(WORK / "cut.gpkg"),
    )["OUTPUT"]
    return [feature["elevation"] for feature in core.QgsVectorLayer(output).getFeatures()]


def names_that_geopackage_refuses():
    names = ("site", "thickness", "vs", "fid", "geom", "Note", "note")
    uri = "Point?crs=EPSG:6668" + "".join(f"&field={name}:string" for name in names)
    layer = memory_layer(uri, "Point (139.7 35.7)", "A", "30", "200", "w", "x", "y", "z")
    return rows(run("sites", PROFILES=layer, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])


def a_circle():
    shape = "CurvePolygon (CircularString (139.7 35.7, 139.72 35.7, 139.7 35.7))"
    layer = memory_layer("CurvePolygon?crs=EPSG:6668&field=landform:string", shape, "fan")
    cells = core.QgsVectorLayer(run("mesh", LANDFORM=layer, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])
    return [feature["landform"] for feature in cells.getFeatures()]


def first_of_two_layers():
    values = {
        "LANDFORM_FILE": str(DEMO / "input/landform.csv"),
        "RIVERS": f"{WORK}/two layers.gpkg|layerid=0",
    }
    cells = core.QgsVectorLayer(run("mesh", **values, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])
    return next(cells.getFeatures())["river_distance"]


def in_the_background():
    """As a dialog runs it, with two layers to export: a memory layer, and a raster of several bands."""
    dem = core.QgsRasterLayer(str(DEMO / "scenario/motion.tif"), "bands")
    dem.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(-5, -1)])
    river = memory_layer("LineString?crs=EPSG:6668", "LineString (141.6 35.1, 141.7 35.2)")
    project.addMapLayers([dem, river])
    values = {"LANDFORM_FILE": str(DEMO / "input/landform.csv"), "ELEVATION": dem.id(), "RIVERS": river.id()}
    context, feedback, loop = core.QgsProcessingContext(), Feedback(), QEventLoop()
    context.setProject(project)
    values["OUTPUT"] = str(WORK / "background.csv")
    task = core.QgsProcessingAlgRunnerTask(registry.algorithmById("siteamp:mesh"), values, context, feedback)
    task.executed.connect(loop.quit)
    core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    return [feedback.errors, feedback.warnings[0], values["OUTPUT"]]


def proxy():
    """Nothing connects to it."""
    from siteamp_qgis.proxy import proxy_variables

    found = [proxy_variables()]
    values = {
        "Enabled": True,
        "Type": "HttpProxy",
        "Host": "127.0.0.1",
        "Port": 8080,
        "User": "a@b",
        "Password": "c/d",
    }
    for name, value in values.items():
        core.QgsSettings().setValue(f"proxy/proxy{name}", value)
    core.QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
    core.QgsSettings().remove("proxy")
    return [*found, proxy_variables()]


def chained_model():
    """mesh → map → shake, saved and opened again."""
    model, source = (
        core.QgsProcessingModelAlgorithm("chain", "tests"),
        core.QgsProcessingModelChildParameterSource,
    )
    steps = {
        "mesh": {
            "LANDFORM_FILE": source.fromStaticValue(str(DEMO / "input/landform.csv")),
            "ELEVATION": source.fromStaticValue(str(DEMO / "input/elevation.tif")),
        },
        "map": {"MESH": source.fromChildOutput("mesh", "OUTPUT"), "MODEL": source.fromStaticValue("mm1995")},
        "shake": {
            "SOURCE": source.fromStaticValue(str(DEMO / "input/source.toml")),
            "AVS30": source.fromChildOutput("map", "AVS30_TIF"),
        },
    }
    for name, values in steps.items():
        child = core.QgsProcessingModelChildAlgorithm(f"siteamp:{name}")
        child.setChildId(name)
        for key, value in values.items():
            child.addParameterSources(key, [value])
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    model.toFile(str(WORK / "chain.model3"))
    opened = core.QgsProcessingModelAlgorithm()
    opened.fromFile(str(WORK / "chain.model3"))
    result = processing.run(opened, {}, feedback=Feedback())["CHILD_RESULTS"]["shake"]["MOTION_TIF"]
    (WORK / "chained.tif").write_bytes(Path(result).read_bytes())
    return str(WORK / "chained.tif")


def landform_folder():
    folder = WORK / "downloads"
    folder.mkdir()
    for name, row in (("5339", "5339454611,9"), ("5340", "5340400033,15")):
        (folder / f"{name}.csv").write_text(f"# CODE, JCODE\n{row}\n")
    cells = core.QgsVectorLayer(run("mesh", LANDFORM_FOLDER=str(folder), OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])
    return [feature["landform"] for feature in cells.getFeatures()]


def loaded_layers():
    project.removeAllMapLayers()
    processing.runAndLoadResults(
        "siteamp:shake",
        {
            "SOURCE": str(DEMO / "input/source.toml"),
            "AVS30": str(DEMO / "map/avs30.tif"),
            "SITES": str(DEMO / "sites.csv"),
            "OUTPUT": str(WORK / "loaded"),
        },
    )
    layers = {layer.name(): layer for layer in project.mapLayers().values()}
    raster, points = layers["PGV (cm/s)"], layers["Motion at sites"]
    return [
        raster.renderer().type(),
        raster.renderer().legendSymbologyItems()[0][0],
        points.crs().authid(),
        points.featureCount(),
        points.fields().field("pgv").isNumeric(),
    ]


def loaded_tables():
    """The legend's label for each feature of a mesh and of sites, beside the value that decides it."""
    (WORK / "logs.csv").write_text("site,lon,lat,thickness,vs\nA,139.7,35.7,30,190\nB,139.8,35.7,5,190\n")
    (WORK / "cells.csv").write_text("mesh,landform\n53394546,fan\n53394547,delta\n")
    found = {}
    for name, values, column in (
        ("sites", {"PROFILES_FILE": str(WORK / "logs.csv")}, "site"),
        ("mesh", {"LANDFORM_FILE": str(WORK / "cells.csv")}, "landform"),
    ):
        project.removeAllMapLayers()
        processing.runAndLoadResults(f"siteamp:{name}", {**values, "OUTPUT": "TEMPORARY_OUTPUT"})
        (layer,) = project.mapLayers().values()
        renderer, context = layer.renderer().clone(), core.QgsRenderContext()
        labels = {category.symbol().color().name(): category.label() for category in renderer.categories()}
        renderer.startRender(context, layer.fields())
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            found[feature[column]] = labels[renderer.symbolForFeature(feature, context).color().name()]
        renderer.stopRender(context)
    return found


def cancel():
    feedback, asked = Feedback(), []

    def stop(percent):
        if percent > 5 and not asked:
            asked.append(time.monotonic())
            feedback.cancel()

    feedback.progressChanged.connect(stop)
    message = failure(
        "scenario",
        feedback,
        SOURCE=str(DEMO / "input/source.toml"),
        AVS30=str(DEMO / "map/avs30.tif"),
        POINTS=4096,
        OUTPUT=str(WORK / "cancelled"),
    )
    running = [
        path
        for path in Path("/proc").glob("[0-9]*/cmdline")
        if path.exists() and str(WORK / "cancelled").encode() in path.read_bytes()
    ]
    return [message, len(running), [path.name for path in (WORK / "cancelled").glob("[!.]*")]]


def bad_input():
    (WORK / "bad.csv").write_text("site,thickness,vs\nA,10,0.15\n")
    return [
        failure("sites", PROFILES_FILE=str(WORK / "bad.csv"), OUTPUT="TEMPORARY_OUTPUT"),
        failure("sites", OUTPUT="TEMPORARY_OUTPUT"),
    ]


def missing_or_wrong_engine():
    own, messages = os.environ.pop("SITEAMP_PYTHON"), []
    for python in ("", str(WORK / "nothing"), JOBS["old_engine"]):
        core.QgsSettings().setValue("siteamp/python", python)
        messages.append(failure("check", FILE=str(DEMO / "mesh.csv")))
    os.environ["SITEAMP_PYTHON"] = own
    return messages


def japanese():
    for key, value in (("locale/overrideFlag", True), ("locale/userLocale", "ja_JP")):
        core.QgsSettings().setValue(key, value)
    algorithm = registry.createAlgorithmById("siteamp:map")
    return [
        algorithm.displayName(),
        algorithm.parameterDefinition("VSB").description(),
        algorithm.shortHelpString()[:6],
    ]


def groups():
    return sorted({algorithm.groupId() for algorithm in registry.providerById("siteamp").algorithms()})


def japanese_engine():
    """QGIS is Japanese by now, while the environment that the engine inherits is not."""
    return bad_input()


def japanese_legends():
    (WORK / "felt.csv").write_text("lon,lat,intensity\n139.7,35.7,4.7\n")
    felt = core.QgsVectorLayer(_loadable(str(WORK / "felt.csv")))
    _style_table(felt)
    return [loaded_tables(), [category.label() for category in felt.renderer().categories()]]


def unloading():
    plugin.unload()
    return [algorithm.id() for algorithm in registry.algorithms() if algorithm.id().startswith("siteamp")]


CASES = (
    algorithms,
    every_tool,
    selection,
    memory_layer_in_another_crs,
    filtered_geopackage_sublayer,
    delimited_text_in_cp932,
    raster_with_an_assigned_crs_and_an_extent,
    names_that_geopackage_refuses,
    a_circle,
    first_of_two_layers,
    in_the_background,
    chained_model,
    landform_folder,
    loaded_layers,
    loaded_tables,
    cancel,
    bad_input,
    missing_or_wrong_engine,
    proxy,
    groups,
    japanese,
    japanese_engine,
    japanese_legends,
    unloading,
)
results = {}
for case in CASES:
    try:
        results[case.__name__] = {"value": case()}
    except Exception:
        results[case.__name__] = {"error": traceback.format_exc()}
(WORK / "results.json").write_text(json.dumps(results), encoding="utf-8")
os._exit(0)  # PyQGIS is apt to crash in its own tear-down
