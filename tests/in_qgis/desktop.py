"""Runs in the QGIS desktop, as a new user: installs the ZIP, presses "Run the demo", and agrees to the install.

SITEAMP_WORK names a folder with plugin.zip. It gets desktop.json and screenshots.
"""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import pyplugin_installer
from qgis import core, utils
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

WORK, window = Path(os.environ["SITEAMP_WORK"]), utils.iface.mainWindow()


def wait_until(condition, seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end and not condition():
        QCoreApplication.processEvents()
        time.sleep(0.02)


def picture(widget, name):
    wait_until(bool, 1.5)
    widget.grab().save(str(WORK / f"{name}.png"))


def first_use():
    window.resize(1280, 800)
    pyplugin_installer.instance().installFromZipFile(str(WORK / "plugin.zip"))
    plugin, project = utils.plugins["siteamp_qgis"], core.QgsProject.instance()
    *_, demo, zone, _ = plugin.toolbar.actions()
    # The home is the real one, for pip's settings, and the demo must not write into it.
    sys.modules["siteamp_qgis.parameters"]._lasting_folder = lambda name: str(WORK / name)
    demo.trigger()
    settings, seen = plugin.settings, {}
    seen["asked"] = settings.status.text()
    settings.install_button.click()
    wait_until(lambda: "Collecting" in settings.log.toPlainText() or not settings.installer, 120)
    picture(settings, "settings")
    settings.stop_button.click()
    wait_until(lambda: not settings.installer, 30)
    seen["stopped"] = settings.status.text()
    settings.install_button.click()
    wait_until(lambda: not settings.installer, 1500)
    seen["installed"], seen["log"] = settings.status.text(), settings.log.toPlainText()[-3000:]
    wait_until(lambda: len(project.mapLayers()) >= 6 or not plugin.dialogs, 400)
    seen["layers"] = {layer.name(): layer.renderer().type() for layer in project.mapLayers().values()}
    from processing.core.ProcessingResults import resultsList

    seen["reports"] = [Path(result.filename).name for result in resultsList.getResults()]
    plugin.dialogs[-1].close()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.resizeDocks(window.findChildren(QDockWidget, "Layers"), [370], Qt.Orientation.Horizontal)
    utils.iface.messageBar().clearWidgets()
    wait_until(bool, 1)
    seen["stack"] = [(node.name(), node.isExpanded()) for node in project.layerTreeRoot().findLayers()]
    utils.iface.zoomFull()
    picture(window, "canvas")
    zone.trigger()
    plugin.dialogs[-1].resize(960, 800)
    picture(plugin.dialogs[-1], "dialog")
    utils.unloadPlugin("siteamp_qgis")
    seen["left"] = [
        bar.objectName() for bar in window.findChildren(QToolBar, "SiteampToolbar") if bar.isVisible()
    ]
    seen["left"] += [
        dialog.windowTitle() for dialog in plugin.dialogs if not sip.isdeleted(dialog) and dialog.isVisible()
    ]
    return seen


def main():
    try:
        seen = first_use()
    except Exception:
        seen = {"error": traceback.format_exc()}
    (WORK / "desktop.json").write_text(json.dumps(seen), encoding="utf-8")
    os._exit(0)


QTimer.singleShot(1000, main)
