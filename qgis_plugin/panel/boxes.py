"""The boxes that the questions are made of."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis import core, gui
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QEvent, Qt, QTimer, pyqtSignal

from ..exports import whole_file
from ..language import tr
from .task import Order
from .warm import Answer, WarmEngine

_MOST_ROWS = 5


def column(*parts: Any, across: bool = False) -> Any:
    """A widget that holds `parts` one under another, or side by side."""
    holder = widgets.QWidget()
    layout = widgets.QHBoxLayout(holder) if across else widgets.QVBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for part in parts:
        layout.addWidget(part)
    return holder


def row(*parts: Any) -> Any:
    return column(*parts, across=True)


def note(text: str = "") -> Any:
    label = widgets.QLabel(text)
    label.setWordWrap(True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def narrow(combo: Any) -> Any:
    """Long entries must not widen the dock."""
    combo.setSizeAdjustPolicy(widgets.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(4)
    return combo


def layer_box(kinds: Any) -> Any:
    box = narrow(gui.QgsMapLayerComboBox())
    box.setFilters(kinds)
    return box


def layer_path(layer: Any, order: Order, selected: bool = False) -> str:
    """The layer's own file, or one that the task will write."""
    selected = selected and layer.selectedFeatureCount() > 0
    if not selected and (path := whole_file(layer)):
        return path
    context = core.QgsProcessingContext()
    context.setProject(core.QgsProject.instance())
    definition = core.QgsProcessingFeatureSourceDefinition(layer.id(), selected)
    order.keep.append(context)
    order.exported.append(
        order.exports.features(core.QgsProcessingUtils.variantToSource(definition, context))
    )
    return order.exported[-1]


class Choice(widgets.QWidget):
    """A question, a list of answers, and under it the further boxes of the chosen one."""

    def __init__(self, question: str, answers: dict[str, tuple[str, list[Any]]]) -> None:
        super().__init__()
        self.answers, self.combo = answers, narrow(widgets.QComboBox())
        heading = widgets.QLabel(f"<b>{question}</b>")
        heading.setBuddy(self.combo)
        depths = {part: depth for _, parts in answers.values() for depth, part in enumerate(parts)}
        self.parts = sorted(depths, key=depths.__getitem__)
        for key, (text, _) in answers.items():
            self.combo.addItem(text, key)
        layout = widgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 4)
        layout.addWidget(column(heading, self.combo, *self.parts))
        self.combo.currentIndexChanged.connect(self._show)
        self._show()

    @property
    def key(self) -> str:
        return self.combo.currentData()

    def _show(self) -> None:
        for part in self.parts:
            part.setVisible(part in self.answers[self.key][1])


class DataBox(widgets.QWidget):
    """One list for a layer of the project, a file or a folder."""

    def __init__(self) -> None:
        super().__init__()
        kinds = core.QgsMapLayerProxyModel.Filter
        self.combo = layer_box(kinds.PointLayer | kinds.NoGeometry)
        self.combo.setAllowEmptyLayer(True, tr("(choose a layer)"))
        self.combo.setCurrentIndex(0)
        file, folder = widgets.QToolButton(), widgets.QToolButton()
        file.setText(tr("File…"))
        folder.setText(tr("Folder…"))
        file.clicked.connect(lambda: self.choose(widgets.QFileDialog.getOpenFileName(self)[0]))
        folder.clicked.connect(lambda: self.choose(widgets.QFileDialog.getExistingDirectory(self)))
        layout = widgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(row(self.combo, file, folder))

    def choose(self, path: str) -> None:
        if path:
            self.combo.setAdditionalItems([path])
            self.combo.setCurrentIndex(self.combo.findText(path))
            self.combo.setToolTip(path)

    def path(self, order: Order) -> str:
        """Empty if nothing is chosen."""
        if (layer := self.combo.currentLayer()) is not None:
            return layer_path(layer, order)
        return self.combo.currentText() if self.combo.currentIndex() > 0 else ""


class NameBox(widgets.QWidget):
    """A place's name, and under it those that it may become. A pop-up would get in the way of Japanese input."""

    entered = pyqtSignal()

    def __init__(self, warm: WarmEngine) -> None:
        super().__init__()
        self.warm, self.edit, self.list = warm, widgets.QLineEdit(), widgets.QListWidget()
        self._places: list[Answer] = []
        self._picked: Answer | None = None
        self.edit.setPlaceholderText(tr("A Japanese name or a code, such as 川口市"))
        self.edit.setClearButtonEnabled(True)
        self.list.hide()
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.setInterval(150)
        layout = widgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(column(self.edit, self.list))
        self.setFocusProxy(self.edit)
        self.edit.installEventFilter(self)
        self.edit.textEdited.connect(lambda _: self._pause.start())
        self.edit.returnPressed.connect(self.entered)
        self._pause.timeout.connect(self._complete)
        self.list.itemClicked.connect(self._pick)
        self.list.itemActivated.connect(self._pick)

    @property
    def text(self) -> str:
        return self.edit.text().strip()

    @property
    def picked(self) -> Answer | None:
        """The place that was taken from the list, unless the text has changed since."""
        return self._picked if self._picked and self._picked["full_name"] == self.text else None

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Down and self.list.isVisible():
            self.list.setFocus()
            self.list.setCurrentRow(0)
            return True
        return False

    def offer(self, places: list[Answer]) -> None:
        self._pause.stop()
        self._places = places
        self.list.clear()
        self.list.addItems([f"{own['full_name']} ({own['code']})" for own in places])
        rows = min(len(places), _MOST_ROWS)
        self.list.setFixedHeight(rows * self.list.sizeHintForRow(0) + 2 * self.list.frameWidth() + 2)
        self.list.setVisible(bool(places))

    def _complete(self) -> None:
        if self.text:
            self.warm.ask(partial(self._completed, self.text), ask="complete", text=self.text)
        else:
            self.offer([])

    def _completed(self, text: str, answer: Answer) -> None:
        if text == self.text and not self.picked:
            self.offer(answer.get("places", []))

    def _pick(self, item: Any) -> None:
        self._picked = self._places[self.list.row(item)]
        self.edit.setText(self._picked["full_name"])
        self.list.hide()
        self.edit.setFocus()
