"""Runs in the QGIS desktop, and uses the panel with the mouse and the keyboard.

SITEAMP_WORK names a folder whose plan.json has the "steps" to take, each a function here, and a "place".
It gets panel.json, with what each step saw, and screenshots.
"""

import json
import os
import time
import traceback
from pathlib import Path

from qgis import core, gui, utils
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPoint, Qt, QTimer
from qgis.PyQt.QtGui import QInputMethodEvent
from qgis.PyQt.QtTest import QTest

WORK = Path(os.environ["SITEAMP_WORK"])
PLAN = json.loads((WORK / "plan.json").read_text(encoding="utf-8"))
iface, project, plugin = utils.iface, core.QgsProject.instance(), utils.plugins["siteamp_qgis"]
window, canvas = iface.mainWindow(), iface.mapCanvas()
DEGREES = core.QgsCoordinateReferenceSystem("EPSG:6668")
clicks, errors = [], []


def wait_until(condition, seconds=300):
    end = time.monotonic() + seconds
    while time.monotonic() < end and not condition():
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.01)


def picture(widget, name):
    wait_until(bool, 1)
    wait_until(lambda: not canvas.isDrawing(), 20)
    widget.grab().save(str(WORK / f"{name}.png"))


def click(widget, at=None, button=Qt.MouseButton.LeftButton):
    wait_until(bool, 0.1)
    assert widget.isVisible(), widget
    assert widget.isEnabled(), widget
    clicks.append(widget)
    QTest.mouseClick(widget, button, pos=at or widget.rect().center())


def click_map(lon, lat, button=Qt.MouseButton.LeftButton):
    point = core.QgsCoordinateTransform(DEGREES, project.crs(), project).transform(lon, lat)
    pixel = canvas.getCoordinateTransform().transform(point)
    click(canvas.viewport(), QPoint(round(pixel.x()), round(pixel.y())), button)


def type_text(text):
    """As an input method does, into whatever has the focus."""
    event = QInputMethodEvent()
    event.setCommitString(text)
    QCoreApplication.sendEvent(window.focusWidget(), event)


def open_panel():
    click(plugin.toolbar.widgetForAction(plugin.toolbar.actions()[0]))
    wait_until(bool, 0.3)
    plugin.panel.pages.setCurrentIndex(0)
    return plugin.panel


def answer(name="", where="name", ground="nothing", quakes="beneath"):
    panel = open_panel()
    questions = panel.questions
    for choice, key in ((questions.where, where), (questions.ground, ground), (questions.quakes, quakes)):
        choice.combo.setCurrentIndex(choice.combo.findData(key))
    if where == "name":
        questions.name.edit.clear()
        questions.name.setFocus()
        type_text(name)
    return panel, questions


def make():
    """Returns what the panel says when it is done, which is nothing if the map was made."""
    click(plugin.panel.make)
    wait_until(plugin.panel.make.isEnabled)
    return plugin.panel.status.text()


def offered():
    names = plugin.panel.questions.name.list
    return [names.item(row).text() for row in range(names.count())] if names.isVisible() else []


def folders():
    return sorted(path.name for path in plugin.panel.questions.parent_folder().glob("*"))


def made():
    assert (said := make()) == "", said
    return str(plugin.panel.result.town.folder)


def print_it(name):
    click(plugin.panel.result.print)
    designer = iface.openLayoutDesigners()[-1]
    designer.window().setGeometry(0, 0, 1366, 728)
    [bar] = designer.window().findChildren(QtWidgets.QToolBar, "SiteampLayoutToolbar")
    wait_until(bool, 0.5)
    designer.view().zoomFull()
    wait_until(bool, 2)
    redrawing = designer.window().statusBar().findChild(QtWidgets.QProgressBar)
    wait_until(redrawing.isHidden, 40)
    picture(designer.window(), name)
    click(bar.widgetForAction(bar.actions()[0]))
    layout = designer.layout()
    items = [item for item in layout.items() if isinstance(item, core.QgsLayoutItem)]
    maps = [item for item in items if isinstance(item, core.QgsLayoutItemMap)]
    exporter = core.QgsLayoutExporter(layout)
    exporter.renderPageToImage(0, dpi=100).save(str(WORK / f"{name}_page.png"))
    seen = {
        "texts": [item.text() for item in items if isinstance(item, core.QgsLayoutItemLabel)],
        "scales": sorted(round(item.scale()) for item in maps),
        "layers": [layer.name() for layer in layout.referenceMap().layers()],
        "bars": sum(
            isinstance(item, core.QgsLayoutItemScaleBar) and item.linkedMap() in maps for item in items
        ),
        "arrows": sum(
            isinstance(item, core.QgsLayoutItemPicture) and not item.isMissingImage() for item in items
        ),
        "said": designer.messageBar().currentItem().text(),
    }
    designer.close()
    return seen


def newcomer():
    assert not project.mapLayers()
    panel = open_panel()
    type_text(PLAN["place"])
    wait_until(offered, 60)
    folder = panel.questions.folder.filePath()
    panel.questions.folder.setFilePath(folder.replace(str(WORK), "~"))  # for the manual's picture
    picture(window, "questions")
    panel.questions.folder.setFilePath(folder)
    seen = {"offered": offered(), "size": [window.width(), window.height()], "progress": []}
    seen["scrolls"] = panel.findChild(QtWidgets.QScrollArea).verticalScrollBar().isVisible()
    panel.bar.valueChanged.connect(seen["progress"].append)
    seen["folder"] = made()
    seen["progress"] = list(seen["progress"])
    [group] = project.layerTreeRoot().children()
    table = panel.result.table
    seen |= {
        "group": group.name(),
        "crs": project.crs().authid(),
        "stack": [
            [node.name(), node.isVisible(), node.layer().renderer() and node.layer().renderer().type()]
            for node in group.findLayers()
        ],
        "credits": [
            node.layer().metadata().rights() for node in group.findLayers() if node.layer().isValid()
        ],
        "table": [
            [table.item(r, c).text() for c in range(table.columnCount())] for r in range(table.rowCount())
        ],
        "table_shown": table.isVisible(),
    }
    seen["layout"] = print_it("layout")
    seen["clicks"] = len(clicks)
    return seen


def explained():
    """At the middle of the town, and beside it."""
    result, seen = plugin.panel.result, {}
    west, south, east, north = result.town.sheet["maps"][0]["land"]
    for name, lat in (("outside", north + 0.02 * (north - south)), ("inside", (south + north) / 2)):
        start = time.monotonic()
        click_map((west + east) / 2, lat)
        waiting = result.explanation.toPlainText()
        wait_until(lambda waiting=waiting: result.explanation.toPlainText() != waiting)
        seen[name], seen[f"{name}_seconds"] = result.explanation.toPlainText(), time.monotonic() - start
    point = core.QgsPointXY(*result.tool.points[0])
    seen["raster"] = result.town.layers()["intensity"].dataProvider().sample(point, 1)[0]
    picture(window, "result")
    return seen


def every_answer():
    """Whether the panel fits the screen with the most boxes open."""
    panel, _ = answer(where="layer", ground="borings", quakes="drawn")
    picture(window, "every_answer")
    area = panel.findChild(QtWidgets.QScrollArea)
    return [window.width(), window.height(), area.horizontalScrollBar().isVisible()]


def lacking():
    said = []
    for answers in (
        {},
        {"where": "canvas"},
        {"where": "layer"},
        {"ground": "points"},
        {"quakes": "drawn"},
        {"quakes": "file"},
    ):
        answer(name="平野市" if answers else "", **answers)
        said.append(make())
    answer("Atlantis")
    return [*said, make()]


def ambiguous():
    _, questions = answer("府中市")
    seen = {"said": make(), "offered": offered(), "folders": folders()}
    picture(window, "ambiguous")
    names = questions.name.list
    click(names.viewport(), names.visualItemRect(names.item(1)).center())
    return seen | {"folder": made()}


def layer_of(kind, name, shapes, values=()):
    layer = core.QgsVectorLayer(f"{kind}?crs=EPSG:6668&field=site:string&field=avs30:double", name, "memory")
    for number, shape in enumerate(shapes):
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromWkt(shape))
        feature.setAttributes([f"P{number}", values[number] if values else None])
        layer.dataProvider().addFeature(feature)
    return project.addMapLayer(layer)


def own_layers():
    """The selected one of two polygons, and AVS30 at points, both from memory; and a drawn fault."""
    boxes = [
        core.QgsRectangle(west, 35.762, west + 0.01, 35.772).asWktPolygon() for west in (139.503, 139.517)
    ]
    area = layer_of("Polygon", "調査 範囲", boxes)
    area.selectByIds([1])
    points = layer_of("Point", "微動", ["POINT(139.505 35.765)", "POINT(139.51 35.77)"], [150, 420])
    _, questions = answer(where="layer", ground="points", quakes="drawn")
    questions.area.setLayer(area)
    questions.data.combo.setLayer(points)
    questions.magnitude.setValue(6.2)
    canvas.zoomByFactor(8)
    click(questions.draw)
    for lon, lat in ((139.50, 35.72), (139.51, 35.81)):
        click_map(lon, lat)
    click_map(139.5, 35.8, Qt.MouseButton.RightButton)
    drawing = questions.draw.isChecked()
    folder = made()
    return {
        "folder": folder,
        "drawing": drawing,
        "roles": sorted(plugin.panel.result.town.layers()),
        **print_it("fault"),
    }


def canvas_and_file():
    """With the source file of the run before."""
    source = plugin.panel.result.town.folder / "input/fault.toml"
    _, questions = answer(where="canvas", quakes="file")
    questions.source.setFilePath(str(source))
    questions.also.setChecked(True)
    questions.method.setCurrentIndex(questions.method.findData("ensemble"))
    folder = made()
    questions.method.setCurrentIndex(0)
    return folder


def bad_file():
    (file := WORK / "points.csv").write_text("site,lon,lat,avs30\nA,139.62,35.87,fast\n", encoding="utf-8")
    before = folders()
    _, questions = answer("平野市", ground="points")
    questions.data.choose(str(file))
    said = make()
    picture(window, "failure")
    return [said, folders() == before]


def cancelled():
    before = folders(), len(project.mapLayers())
    panel, _ = answer("百里市")
    click(panel.make)
    wait_until(lambda: panel.bar.maximum() and 0 < panel.bar.value() < 100)
    picture_at_once = window.grab()
    click(panel.stop)
    wait_until(panel.make.isEnabled)
    picture_at_once.save(str(WORK / "running.png"))
    return [panel.status.text(), (folders(), len(project.mapLayers())) == before]


def islands():
    answer(PLAN.get("islands", "海辺町"))
    made()
    return print_it("islands")


def reopened():
    """The project is saved, closed and opened again."""
    panel, file = plugin.panel, str(WORK / "project.qgz")
    project.write(file)
    project.clear()
    wait_until(bool, 0.5)
    closed = panel.pages.isTabEnabled(1)
    iface.addProject(file)
    iface.setActiveLayer(project.layerTreeRoot().findLayers()[0].layer())
    panel.pages.setCurrentIndex(1)
    before = len(project.layoutManager().layouts())
    said = print_it("reopened")["said"]
    return [closed, len(project.layoutManager().layouts()) - before, said]


def engine_dies():
    process = plugin.panel.warm.process
    process.kill()
    wait_until(lambda: plugin.panel.warm.process is None)
    answer("彩都")
    wait_until(lambda: "彩都" in "".join(offered()), 60)
    return offered()


def offline():
    answer("平野市")
    return [make(), offered()]


def no_engine():
    python = os.environ.pop("SITEAMP_PYTHON")
    panel, _ = answer("平野市")
    seen = [panel.status.text()]
    click(panel.make)
    seen += [plugin.settings.isVisible(), plugin.settings.status.text()]
    plugin.settings.own.setEnabled(True)
    plugin.settings.own.setFilePath(python)
    seen += [plugin.settings.isVisible(), panel.running.isVisible()]
    wait_until(panel.make.isEnabled)
    return seen


def unloaded():
    """While a map is being made."""
    panel, _ = answer("百里市")
    before = folders()
    parent = panel.questions.parent_folder()
    click(panel.make)
    wait_until(lambda: panel.bar.maximum() and 0 < panel.bar.value() < 100)
    warm = panel.warm.process.processId()
    utils.unloadPlugin("siteamp_qgis")
    wait_until(bool, 1)
    return {
        "warm": Path(f"/proc/{warm}").exists(),
        "docks": len(window.findChildren(gui.QgsDockWidget, "SiteampPanel")),
        "left": sorted({path.name for path in parent.glob("*")} - set(before)),
    }


def main():
    # QGIS would show an error of a slot in a dialog, and wait.
    utils.showException = lambda *error, **_: errors.append("".join(traceback.format_exception(*error[:3])))
    window.setGeometry(0, 0, 1366, 728)  # a screen of 1366 × 768, less its task bar
    window.activateWindow()
    iface.messageBar().clearWidgets()
    seen = {}
    for step in PLAN["steps"]:
        try:
            seen[step] = {"value": globals()[step]()}
        except Exception:
            errors.append(traceback.format_exc())
        if errors:
            seen[step] = {"error": "\n".join(errors)}
            errors.clear()
        (WORK / "panel.json").write_text(json.dumps(seen, ensure_ascii=False, indent=1), encoding="utf-8")
    if plugin.panel:
        plugin.panel.unload()
    os._exit(0)


QTimer.singleShot(1000, main)
