"""A button in the window of the panel's print layouts, which saves the PDF without a question."""

from __future__ import annotations

from html import escape
from itertools import count
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtWidgets import QApplication, QToolBar

from ..language import tr
from .layout import FOLDER

_NAME = "SiteampLayoutToolbar"


def _save_pdf(designer: Any) -> None:
    """Never over an earlier one, which a viewer may hold open."""
    layout, messages = designer.layout(), designer.messageBar()
    folder = Path(layout.project().readPath(layout.customProperty(FOLDER)))
    files = (folder / ("layout.pdf" if number == 1 else f"layout_{number}.pdf") for number in count(1))
    file = next(own for own in files if not own.exists())
    settings = core.QgsLayoutExporter.PdfExportSettings()
    settings.textRenderFormat = core.Qgis.TextRenderFormat.AlwaysText  # to be searched and copied
    # JPEG would smear one class into the next.
    settings.flags |= core.QgsLayoutRenderContext.Flag.FlagLosslessImageRendering
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        outcome = core.QgsLayoutExporter(layout).exportToPdf(str(file), settings)
    finally:
        QApplication.restoreOverrideCursor()
    messages.clearWidgets()
    if outcome == core.QgsLayoutExporter.ExportResult.Success:
        link = f'<a href="{escape(QUrl.fromLocalFile(str(file)).toString())}">{escape(str(file))}</a>'
        messages.pushMessage(tr("Saved as {file}", file=link), core.Qgis.MessageLevel.Success, 0)
    else:
        problem = tr(
            "{file} could not be written, so choose another place with Layout > Export as PDF.", file=file
        )
        messages.pushMessage(escape(problem), core.Qgis.MessageLevel.Critical, 0)


def add_pdf_button(designer: Any) -> None:
    """Other layouts are left alone."""
    if not designer.layout().customProperty(FOLDER):
        return
    bar = QToolBar("SiteAmp", designer.window())
    bar.setObjectName(_NAME)
    bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    action = bar.addAction(core.QgsApplication.getThemeIcon("/mActionSaveAsPDF.svg"), tr("Save as PDF"))
    action.triggered.connect(lambda: _save_pdf(designer))
    first = designer.layoutToolbar()
    bar.setIconSize(first.iconSize())
    designer.window().insertToolBar(first, bar)
    bar.show()


def remove_pdf_buttons(iface: Any) -> None:
    for designer in iface.openLayoutDesigners():
        for bar in designer.window().findChildren(QToolBar, _NAME):
            bar.deleteLater()
