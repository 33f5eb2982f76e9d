"""Making the map in the background."""

from __future__ import annotations

import json
import re
import shutil
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsMessageLog, QgsProcessingException, QgsProcessingFeedback, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from .. import engine
from ..exports import Exports
from ..language import tr
from .remedies import in_panel_terms

_FAULT_SHARE = 0.08  # of the work


@dataclass
class Order:
    """The panel's answers, as `siteamp town` and `siteamp source` take them."""

    exports: Exports
    name: str = ""  # of the folder
    place: str = ""
    profiles: str = ""
    options: list[str] = field(default_factory=list)
    fault: list[tuple[float, float]] = field(default_factory=list)  # longitudes and latitudes
    fault_options: list[str] = field(default_factory=list)
    exported: list[str] = field(default_factory=list)  # those of `place` and `profiles` that are temporary
    keep: list[Any] = field(default_factory=list)  # what the exports need until they are written


def new_folder(parent: Path, name: str) -> Path:
    """Each run has its own, so that none meets a file that QGIS holds open."""
    stem = "{}_{:%Y%m%d-%H%M}".format(re.sub(r"\W+", "_", name)[:40].strip("_") or "map", datetime.now())
    parent.mkdir(parents=True, exist_ok=True)
    folders = (parent / (stem if number == 1 else f"{stem}_{number}") for number in count(1))
    folder = next(own for own in folders if not own.exists())
    folder.mkdir()
    return folder


class _Feedback(QgsProcessingFeedback):
    def __init__(self, task: MapTask) -> None:
        super().__init__()
        self.task = task

    def setProgress(self, percent: float) -> None:
        self.task.setProgress(percent)

    def setProgressText(self, text: str) -> None:
        self.task.stepped.emit(text)

    def pushWarning(self, text: str) -> None:
        self.task.warnings.append(in_panel_terms(text))


class MapTask(QgsTask):
    """Fills `folder`, which is new and empty, and removes it if the map is not made."""

    stepped = pyqtSignal(str)

    def __init__(self, order: Order, folder: Path) -> None:
        super().__init__(tr("Making the shaking map"), QgsTask.Flag.CanCancel)
        self.order, self.folder, self.failure = order, folder, ""
        self.warnings: list[str] = []
        self.feedback = _Feedback(self)

    def cancel(self) -> None:
        self.feedback.cancel()
        super().cancel()

    def _input(self, name: str) -> Path:
        (self.folder / "input").mkdir(exist_ok=True)
        return self.folder / "input" / name

    def _lasting(self, path: str, role: str) -> str:
        """An exported layer is kept with the result, so that settings.toml can repeat the run."""
        if path not in self.order.exported:
            return path
        self._input(role).mkdir()
        return shutil.move(path, str(self._input(role) / Path(path).name))

    def _source(self) -> Path:
        points, drawing, source = self.order.fault, self._input("fault.geojson"), self._input("fault.toml")
        kind, coordinates = ("LineString", points) if len(points) > 1 else ("Point", points[0])
        feature = {
            "type": "Feature",
            "properties": {},
            "geometry": {"type": kind, "coordinates": coordinates},
        }
        drawing.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), encoding="utf-8")
        arguments = ["source", str(drawing), f"--output={source}", *self.order.fault_options]
        engine.execute(arguments, self.feedback, share=(0, _FAULT_SHARE))
        return source

    def _make(self) -> None:
        order = self.order
        order.exports.write(self.feedback)
        arguments = ["town", f"--output={self.folder}", *order.options]
        if order.fault:
            arguments.append(f"--earthquake={self._source()}")
        if order.profiles:
            arguments.append(f"--profiles={self._lasting(order.profiles, 'ground')}")
        if order.place:
            arguments += ["--", self._lasting(order.place, "area")]
        engine.execute(arguments, self.feedback, share=(_FAULT_SHARE * bool(order.fault), 1))

    def run(self) -> bool:
        try:
            self._make()
        except (QgsProcessingException, OSError) as error:
            QgsMessageLog.logMessage(str(error), "SiteAmp", notifyUser=False)
            self.failure = in_panel_terms(str(error))
        if self.failure or self.isCanceled():
            shutil.rmtree(self.folder, ignore_errors=True)
        return not (self.failure or self.isCanceled())
