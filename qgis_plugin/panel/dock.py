"""The dock: the questions and their button on one page, and the result on another."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

from qgis import core, gui
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QSize, Qt

from .. import engine
from ..language import tr
from .boxes import column, note, row
from .questions import Questions
from .remedies import Problem
from .result import ResultPage
from .task import MapTask, Order, new_folder
from .town_map import TownMap
from .warm import Answer, WarmEngine


class _Pages(widgets.QTabWidget):
    def sizeHint(self) -> Any:
        return QSize(380, 480)


class Panel(gui.QgsDockWidget):
    """`with_engine` calls its argument once the engine is installed, and offers to install it if need be."""

    def __init__(self, iface: Any, with_engine: Callable[[Callable[[], None]], None]) -> None:
        super().__init__(tr("SiteAmp shaking map"), iface.mainWindow())
        self.setObjectName("SiteampPanel")
        self.iface, self.warm = iface, WarmEngine(self)
        self.task: MapTask | None = None
        self._order: Order | None = None  # while its name is being looked up
        self.questions, self.result = Questions(iface.mapCanvas(), self.warm), ResultPage(iface, self.warm)
        self.make, self.stop = widgets.QPushButton(tr("Make the map")), widgets.QPushButton(tr("Stop"))
        self.make.setStyleSheet("font-weight: bold; padding: 6px")  # as is
        self.status, self.bar = note(), widgets.QProgressBar()
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.running = row(self.bar, self.stop)
        scroll = widgets.QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(widgets.QFrame.Shape.NoFrame)
        scroll.setWidget(self.questions)
        foot = column(self.status, self.running, self.make)
        foot.layout().setContentsMargins(9, 0, 9, 9)
        first = column(scroll, foot)
        first.layout().setStretch(0, 1)
        self.pages = _Pages()
        self.pages.addTab(first, tr("Questions"))
        self.pages.addTab(self.result, tr("The result"))
        self.setWidget(self.pages)
        self.make.clicked.connect(lambda: with_engine(self._begin))
        self.questions.name.entered.connect(self.make.click)
        self.stop.clicked.connect(self._cancel)
        core.QgsProject.instance().layersRemoved.connect(self._follow)
        iface.projectRead.connect(self._follow)
        iface.currentLayerChanged.connect(self._follow)
        self._idle()
        self._present(None)
        self._follow()

    def open(self) -> None:
        self.setUserVisible(True)
        self.questions.name.setFocus()
        if self.task is None and self._order is None:
            first = tr("The first map begins by installing the SiteAmp engine, which takes a few minutes.")
            self._say(first if engine.problem() else "")
        self.warm.start()

    def unload(self) -> None:
        core.QgsProject.instance().layersRemoved.disconnect(self._follow)
        self.iface.projectRead.disconnect(self._follow)
        self.iface.currentLayerChanged.disconnect(self._follow)
        task, self.task = self.task, None
        if task is not None:
            task.cancel()
            task.waitForFinished()
        self.warm.stop()
        self.questions.fault.remove()
        self.result.tool.remove()

    def _say(self, text: str, failure: bool = False) -> None:
        self.status.setText(text)
        self.status.setStyleSheet("background: #fde3df; color: #a3140a; padding: 4px" * failure)  # as is
        self.status.setVisible(bool(text))

    def _set_busy(self, busy: bool) -> None:
        self.questions.setEnabled(not busy)
        self.make.setEnabled(not busy)
        self.make.setVisible(not busy)
        self.running.setVisible(busy)
        self.stop.setEnabled(busy)

    def _idle(self, text: str = "", failure: bool = False) -> None:
        self.task = self._order = None
        self._set_busy(False)
        self._say(text, failure)

    def _begin(self) -> None:
        if self.task or self._order:
            return
        try:
            self._order = order = self.questions.order()
        except Problem as problem:
            self._say(str(problem), failure=True)
            return
        self._set_busy(True)
        self.bar.setRange(0, 0)  # nothing is known of the share yet
        self.warm.start()
        if self.questions.where.key != "name":
            self._start(order)
        elif place := self.questions.name.picked:
            self._resolved(order, {"place": place})
        else:
            self._say(tr("Looking it up…"))
            self.warm.ask(partial(self._resolved, order), ask="resolve", text=order.place)

    def _resolved(self, order: Order, answer: Answer) -> None:
        if order is not self._order:
            return
        self.questions.name.offer(answer.get("places", []))
        if place := answer.get("place"):
            order.name, order.place = place["name"], place["code"]
        if place or answer.get("lost"):  # `town` can look a name up by itself
            self._start(order)
            return
        if "error" in answer:
            self.warm.stop()  # the next one gets the proxy that is set by then
        several = tr(
            "“{name}” is not the name of just one place, so pick yours from the list.", name=order.name
        )
        none = tr(
            "No place is called “{name}”, so type its present name in Japanese, or its code.", name=order.name
        )
        self._idle(answer.get("error") or (several if answer["places"] else none), failure=True)
        self.questions.name.setFocus()

    def _start(self, order: Order) -> None:
        parent = self.questions.parent_folder()
        try:
            folder = new_folder(parent, order.name)
        except OSError:
            self._idle(tr("Nothing can be saved in {folder}, so choose another folder.", folder=parent), True)
            return
        self._say(tr("Starting the engine…"))
        self._order, self.task = None, MapTask(order, folder)
        self.task.stepped.connect(self._stepped)
        self.task.progressChanged.connect(self._advanced)
        self.task.taskCompleted.connect(self._completed)
        self.task.taskTerminated.connect(self._terminated)
        core.QgsApplication.taskManager().addTask(self.task)

    def _stepped(self, text: str) -> None:
        if self.stop.isEnabled():
            self._say(text)

    def _advanced(self, percent: float) -> None:
        self.bar.setRange(0, 100)
        self.bar.setValue(int(percent))

    def _cancel(self) -> None:
        if self.task is None:
            self._idle()
        else:
            self.stop.setEnabled(False)
            self._say(tr("Stopping…"))
            self.task.cancel()

    def _terminated(self) -> None:
        if self.task is None:
            return
        if self.task.failure and not self.task.feedback.isCanceled():
            self._idle(self.task.failure, failure=True)
            self.setUserVisible(True)
            self.pages.setCurrentIndex(0)
        else:
            self._idle(tr("Stopped. What was downloaded is kept for the next time."))

    def _completed(self) -> None:
        if self.task is None:
            return
        town, warnings = TownMap(self.task.folder), self.task.warnings
        self._idle()
        town.show(self.iface)
        self.iface.setActiveLayer(town.layers()["intensity"])
        self._present(town, warnings)
        self.pages.setCurrentWidget(self.result)
        self.setUserVisible(True)
        self.result.tool.use()

    def _present(self, town: TownMap | None, warnings: list[str] | None = None) -> None:
        self.result.present(town, warnings or [])
        self.pages.setTabEnabled(1, town is not None)

    def _follow(self, *_: Any) -> None:
        """The result page shows the map of the active layer; else the one that it has; else any in the project."""
        shown, layers = self.result.town, core.QgsProject.instance().mapLayers().values()
        candidates = chain([TownMap.of(self.iface.activeLayer()), shown], map(TownMap.of, layers))
        town = next((own for own in candidates if own and "intensity" in own.layers()), None)
        if (town and town.folder) != (shown and shown.folder):
            self._present(town)
