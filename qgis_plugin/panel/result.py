"""The panel's second page: the district table, why a place has its value, and the way to the print layout."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import Any

from qgis import core
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ..language import tr
from .boxes import narrow, note, row
from .layout import layout_of
from .map_tools import ExplainTool
from .remedies import in_panel_terms
from .town_map import TownMap
from .warm import Answer, WarmEngine


def _html(explanation: str) -> str:
    """`siteamp explain` indents the lines under each heading."""
    parts = [
        [escape(line.strip()) for line in part.splitlines()] for part in explanation.strip().split("\n\n")
    ]
    return "".join(f"<p><b>{heading}</b><br>{'<br>'.join(lines)}</p>" for heading, *lines in parts)


def _legend(layer: Any) -> str:
    """The classes in one row, since a small screen's list of layers has no room for them."""
    cells = (
        f'<td align="center" bgcolor="{colour.name()}" style="color: {_ink(colour)}">{escape(label)}</td>'  # as is
        for label, colour in layer.legendSymbologyItems()
    )
    return f'<table width="100%" cellspacing="1" cellpadding="1"><tr>{"".join(cells)}</tr></table>'  # as is


def _ink(colour: Any) -> str:
    return "white" if 0.3 * colour.red() + 0.59 * colour.green() + 0.11 * colour.blue() < 115 else "black"


class ResultPage(widgets.QWidget):
    def __init__(self, iface: Any, warm: WarmEngine) -> None:
        super().__init__()
        self.iface, self.warm = iface, warm
        self.town: TownMap | None = None
        self._asked = 0
        self.title, self.warnings = note(), widgets.QPlainTextEdit()
        self.legend = widgets.QLabel()
        self.legend.setToolTip(tr("Intensity class"))
        self.title.setStyleSheet("font-weight: bold")
        self.warnings.setReadOnly(True)
        self.warnings.setMaximumHeight(72)
        self.warnings.setStyleSheet("background: #fff4d6; color: #1c2127")  # as is
        self.quantity, self.table = narrow(widgets.QComboBox()), widgets.QTableWidget()
        self.table.setEditTriggers(widgets.QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.explanation = widgets.QTextBrowser()
        self.explanation.setPlaceholderText(tr("Click the map to see why a place has its intensity."))
        self.ask = widgets.QPushButton(tr("Explain by a click"))
        self.tool = ExplainTool(iface.mapCanvas(), self.ask)
        self.print = widgets.QPushButton(
            core.QgsApplication.getThemeIcon("/mActionNewLayout.svg"), tr("Open the A3 print layout")
        )
        self.print.setStyleSheet("font-weight: bold; padding: 6px")  # as is
        report, folder = (
            widgets.QPushButton(tr("Open the report")),
            widgets.QPushButton(tr("Open the folder")),
        )
        self.halves = widgets.QSplitter(Qt.Orientation.Vertical)
        self.halves.addWidget(self.table)
        self.halves.addWidget(self.explanation)
        layout = widgets.QVBoxLayout(self)
        layout.setSpacing(4)
        for part in (
            self.title,
            self.legend,
            self.warnings,
            self.quantity,
            self.halves,
            row(self.ask, report, folder),
            self.print,
        ):
            layout.addWidget(part, int(part is self.halves))
        self.quantity.currentIndexChanged.connect(self._fill_table)
        self.tool.clicked.connect(self.explain)
        self.print.clicked.connect(self._open_layout)
        report.clicked.connect(lambda: self._open("report.html"))
        folder.clicked.connect(lambda: self._open(""))

    def present(self, town: TownMap | None, warnings: list[str]) -> None:
        self.town, self._asked = town, self._asked + 1
        self.tool.clear()
        self.explanation.clear()
        self.quantity.clear()
        self.warnings.setPlainText("\n".join(warnings))
        self.warnings.setVisible(bool(warnings))
        if town is None:
            self.tool.use(False)
            return
        self.title.setText(town.name)
        self.legend.setText(_legend(town.layers()["intensity"]))
        self.quantity.addItems([table["title"] for table in town.sheet["tables"]])
        rows = min(self.table.rowCount(), 6) + 2
        self.halves.setSizes([rows * self.table.verticalHeader().defaultSectionSize(), 250])
        # The first answer is the slow one, so it is not left to the first click.
        west, south, east, north = town.sheet["maps"][0]["land"]
        self._ask(lambda _: None, (west + east) / 2, (south + north) / 2)

    def _fill_table(self, index: int) -> None:
        self.table.clear()
        if self.town is None or index < 0:
            return
        table = self.town.sheet["tables"][index]
        self.table.setColumnCount(len(table["columns"]))
        self.table.setRowCount(len(table["rows"]))
        self.table.setHorizontalHeaderLabels(table["columns"])
        for down, texts in enumerate(table["rows"]):
            for across, text in enumerate(texts):
                item = widgets.QTableWidgetItem(text)
                if across:
                    item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                self.table.setItem(down, across, item)
        self.table.resizeColumnsToContents()

    def _ask(self, then: Any, lon: float, lat: float) -> None:
        if self.town:
            self.warm.ask(then, ask="explain", folder=str(self.town.folder), at=f"{lon:.7f},{lat:.7f}")

    def explain(self, lon: float, lat: float) -> None:
        self._asked += 1
        self.explanation.setPlainText(tr("Looking it up…"))
        self._ask(partial(self._explained, self._asked), lon, lat)

    def _explained(self, number: int, answer: Answer) -> None:
        if number != self._asked:
            return
        if "error" in answer:
            self.explanation.setPlainText(in_panel_terms(answer["error"]))
        else:
            self.explanation.setHtml(_html(answer["text"]))

    def _open(self, name: str) -> None:
        if self.town:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.town.folder / name)))

    def _open_layout(self) -> None:
        if self.town:
            self.iface.openLayoutDesigner(layout_of(self.town))
