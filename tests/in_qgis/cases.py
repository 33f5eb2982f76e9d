"""Runs in the Python of QGIS, with the built plugin in an empty profile. test_qgis.py starts it and judges it.

usage: cases.py WORK [CASE...]. WORK has jobs.json and the profile; results.json gets each case's outcome.
"""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import dialogs
from harness import (
    DEMO,
    JOBS,
    WORK,
    Feedback,
    borings,
    described,
    failure,
    in_task,
    memory_layer,
    plugin,
    project,
    registry,
    rows,
    run,
)
from qgis import core, processing
from qgis.PyQt.QtCore import QUrl
from siteamp_qgis.tables import loadable, style_table, word_table


def algorithms():
    def box(definition):
        return " ".join([definition.type(), *(definition.options() if definition.type() == "enum" else [])])

    return {
        algorithm.name(): {
            "boxes": {own.name(): box(own) for own in algorithm.parameterDefinitions()},
            "outputs": [own.name() for own in algorithm.outputDefinitions()],
            "help": QUrl(algorithm.helpUrl()).toLocalFile(),
        }
        for algorithm in registry.providerById("siteamp").algorithms()
        if algorithm.shortHelpString()
    }


def every_tool():
    outcomes = {}
    for name, values in JOBS["tools"].items():
        outcomes[name] = in_task(name, **values)
        project.removeAllMapLayers()
    return outcomes


def drawn_faults():
    """A line in a projected CRS, and then a point, into one folder; and a line for a town."""
    project.removeAllMapLayers()
    line = memory_layer("LineString?crs=EPSG:6668&field=name:string", JOBS["line"], "川沿い断層")
    line = processing.run(
        "native:reprojectlayer", {"INPUT": line, "TARGET_CRS": "EPSG:6677", "OUTPUT": "memory:"}
    )
    point = memory_layer("Point?crs=EPSG:6668", "Point (141.6 35.1)")
    common = {"AVS30": JOBS["tools"]["shake"]["AVS30"], "OUTPUT": str(WORK / "drawn")}
    line = {"DRAWN_LAYER": line["OUTPUT"], "DRAWN_MAGNITUDE": 7, "DRAWN_DIP": 60}
    found = {"shake": in_task("shake", **line, **common, FAULT_TYPE="intraslab")}
    found["scenario"] = in_task("scenario", DRAWN_LAYER=point, DRAWN_MAGNITUDE=5, PERIODS="1", **common)
    found["names"] = [layer.name() for layer in project.mapLayers().values()]
    town = {"DATA": JOBS["tools"]["fetch"]["OUTPUT"], "CELL": "500m", "OUTPUT": str(WORK / "drawn town")}
    found["town"] = in_task("town", **line, **town, EARTHQUAKE=[JOBS["tools"]["source"]["OUTPUT"]])
    project.removeAllMapLayers()
    return found


def parquet():
    """It is not offered, but a saved model may ask for it."""
    values = {"LANDFORM_FOLDER": str(WORK / "downloads"), "OUTPUT": str(WORK / "mesh.parquet")}
    offered = registry.algorithmById("siteamp:mesh").parameterDefinition("OUTPUT").createFileFilter()
    return [offered, in_task("mesh", **values)]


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
    outcome = in_task("mesh", **values, OUTPUT=str(WORK / "background.csv"))
    return [outcome["errors"], outcome["warnings"][0], outcome["results"]["OUTPUT"]]


def proxy():
    """Nothing connects to it: the engine's stand-in only writes down what it was given."""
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
    own, os.environ["SITEAMP_PYTHON"] = os.environ["SITEAMP_PYTHON"], JOBS["telling_engine"]
    outcome = in_task("fetch", CHECK=True, MIRROR="http://me:secret@127.0.0.1:1", OUTPUT=str(WORK / "unused"))
    os.environ["SITEAMP_PYTHON"] = own
    found += [proxy_variables()["PIP_PROXY"], outcome["log"]]
    core.QgsSettings().remove("proxy")
    core.QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
    return found


def released_model():
    """mesh → map → shake, as the first release saved it."""
    model = core.QgsProcessingModelAlgorithm()
    model.fromFile(JOBS["model"])
    values = {
        "landform": str(DEMO / "input/landform.csv"),
        "elevation": str(DEMO / "input/elevation.tif"),
        "source": str(DEMO / "input/source.toml"),
        "extent": JOBS["tools"]["mesh"]["BBOX"],
        "mesh:cells": str(WORK / "model.gpkg"),
    }
    project.removeAllMapLayers()
    result = processing.runAndLoadResults(model, values, feedback=Feedback())["CHILD_RESULTS"]["shake"]
    (WORK / "chained.tif").write_bytes(Path(result["MOTION_TIF"]).read_bytes())
    return [
        model.validate()[1],
        str(WORK / "chained.tif"),
        [own.name() for own in project.mapLayers().values()],
    ]


def landform_folder():
    folder = WORK / "downloads"
    folder.mkdir()
    for name, row in (("5339", "5339454611,9"), ("5340", "5340400033,15")):
        (folder / f"{name}.csv").write_text(f"# CODE, JCODE\n{row}\n")
    cells = core.QgsVectorLayer(run("mesh", LANDFORM_FOLDER=str(folder), OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])
    return [feature["landform"] for feature in cells.getFeatures()]


def table_legends():
    """The legend's label for each feature of a mesh and of sites, beside the value that decides it."""
    (WORK / "points.csv").write_text("site,lon,lat,avs30\nA,139.7,35.7,190\nB,139.8,35.7,\n")
    cells = memory_layer("Polygon?field=landform:string", "Polygon ((0 0, 1 0, 1 1, 0 0))", "fan")
    found = {}
    for layer in (core.QgsVectorLayer(loadable(str(WORK / "points.csv"))), cells):
        style_table(layer)
        renderer, context = layer.renderer().clone(), core.QgsRenderContext()
        labels = {category.symbol().color().name(): category.label() for category in renderer.categories()}
        renderer.startRender(context, layer.fields())
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            found[feature[0]] = labels[renderer.symbolForFeature(feature, context).color().name()]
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
    (WORK / "felt.csv").write_text("lon,lat,intensity,intensity_class,flags\n139.7,35.7,4.7,5-,96\n")
    felt = core.QgsVectorLayer(loadable(str(WORK / "felt.csv")))
    style_table(felt)
    word_table(felt, "shake")
    labels = [category.label() for category in felt.renderer().categories()]
    return [table_legends(), labels, described(felt)["shown"]]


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
    released_model,
    landform_folder,
    parquet,
    drawn_faults,
    table_legends,
    cancel,
    bad_input,
    missing_or_wrong_engine,
    proxy,
    groups,
    japanese,
    japanese_engine,
    japanese_legends,
    dialogs.boxes,
    dialogs.choices,
    dialogs.refusals,
    dialogs.search,
    unloading,
)
results = {}
for case in (own for own in CASES if own.__name__ in sys.argv[2:] or not sys.argv[2:]):
    try:
        results[case.__name__] = {"value": case()}
    except Exception:
        results[case.__name__] = {"error": traceback.format_exc()}
(WORK / "results.json").write_text(json.dumps(results), encoding="utf-8")
os._exit(0)  # PyQGIS is apt to crash in its own tear-down
