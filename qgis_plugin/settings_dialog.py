"""The engine's settings: install it, or point to an environment that has it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QThread, pyqtSignal

from . import child, engine, engine_setup
from .language import tr
from .proxy import proxy_variables


class _Installer(QThread):
    logged = pyqtSignal(str)
    advanced = pyqtSignal(int)

    def __init__(self, environment: Path) -> None:
        super().__init__()
        self.environment, self.variables, self.failure = environment, proxy_variables(), ""

    def run(self) -> None:
        try:
            self.environment.parent.mkdir(parents=True, exist_ok=True)
            with (self.environment.parent / "install.log").open("w", encoding="utf-8") as file:

                def log(line: str) -> None:
                    print(line, file=file, flush=True)
                    self.logged.emit(line)

                engine_setup.install(
                    self.environment,
                    log,
                    lambda share: self.advanced.emit(round(100 * share)),
                    self.isInterruptionRequested,
                    self.variables,
                )
        except child.Cancelled:
            self.failure = tr("Cancelled. You can install again at any time.")
        except engine_setup.NoPython as error:
            advice = tr(
                "The engine needs Python 3.11 or newer, and the Python of this QGIS is too old or incomplete. Install a newer QGIS, or Python from python.org (on Debian and Ubuntu, python3-venv), then try again. Found:"
            )
            found = [
                f"{python}: Python {version}"
                if version
                else tr("{python}: lacks ssl or venv, or does not start", python=python)
                for python, version in error.found.items()
            ]
            self.failure = "\n".join([advice, *found])
        except (engine_setup.SetupError, OSError) as error:
            self.failure = tr(
                "The installation failed ({step}); the log says why. Check the network, and try again.",
                step=error,
            )


class SettingsDialog(widgets.QDialog):
    """Emits `ready` when the engine has just become usable."""

    ready = pyqtSignal()

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("SiteAmp engine settings"))
        self.resize(640, 480)
        self.installer: _Installer | None = None
        self.status, self.bar, self.log, self.own = (
            widgets.QLabel(),
            widgets.QProgressBar(),
            widgets.QPlainTextEdit(),
            QgsFileWidget(),
        )
        self.install_button = widgets.QPushButton(tr("Install the engine"))
        self.stop_button, close = (
            widgets.QPushButton(tr("Stop")),
            widgets.QPushButton(tr("Close")),
        )
        about = widgets.QLabel(
            tr(
                "SiteAmp computes in a Python environment of its own, and leaves that of QGIS alone. Installing it downloads about 350 MB of packages from PyPI, and takes about 1.3 GB in:\n{folder}",
                folder=engine.private_environment(),
            )
        )
        offline = widgets.QLabel(
            tr("Or, if you are offline, the Python of an environment that has siteamp_geo:")
        )
        self.status.setStyleSheet("font-weight: bold")
        self.log.setReadOnly(True)
        self.own.setFilePath(os.environ.get(engine.VARIABLE) or QgsSettings().value(engine.SETTING, ""))
        buttons, layout = widgets.QHBoxLayout(), widgets.QVBoxLayout(self)
        for widget in (self.install_button, self.stop_button, self.bar):
            buttons.addWidget(widget)
        for label in (self.status, about, offline):
            label.setWordWrap(True)
        layout.addWidget(self.status)
        layout.addWidget(about)
        layout.addLayout(buttons)
        for widget in (self.log, offline, self.own, close):
            layout.addWidget(widget)
        self.install_button.clicked.connect(self._install)
        self.stop_button.clicked.connect(self.stop)
        close.clicked.connect(self.hide)
        self.own.fileChanged.connect(self._choose)
        self._show_state()

    def _show_state(self, failure: str = "") -> bool:
        busy = self.installer is not None
        problem = failure or (tr("Installing…") if busy else engine.problem())
        self.status.setText(
            problem or tr("The engine {version} is ready.", version=engine.declarations()["version"])
        )
        self.install_button.setEnabled(not busy)
        self.stop_button.setEnabled(busy)
        self.own.setEnabled(not busy and not os.environ.get(engine.VARIABLE))
        return not problem

    def _choose(self, path: str) -> None:
        QgsSettings().setValue(engine.SETTING, path.strip())
        if self._show_state():
            self.ready.emit()

    def _install(self) -> None:
        self.own.setFilePath("")
        self.log.clear()
        self.installer = _Installer(engine.private_environment())
        self.installer.logged.connect(self.log.appendPlainText)
        self.installer.advanced.connect(self.bar.setValue)
        self.installer.finished.connect(self._finished)
        self.installer.start()
        self._show_state()

    def stop(self) -> None:
        if self.installer:
            self.installer.requestInterruption()
            self.installer.wait()

    def _finished(self) -> None:
        failure, self.installer = self.installer.failure if self.installer else "", None
        if self._show_state(failure):
            self.ready.emit()
