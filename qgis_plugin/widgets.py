"""QGIS's own boxes, with other words on them. Only a dialog imports this."""

from __future__ import annotations

from typing import Any

from processing.gui.wrappers import WidgetWrapperFactory
from qgis.core import QgsProcessingContext
from qgis.gui import QgsProcessingModelerParameterWidget
from qgis.PyQt.QtWidgets import QComboBox


class Reworded:
    """Stands in a parameter's metadata as its wrapper's class, and yields the wrapper that QGIS would have made.

    So batches and the modeller keep all that they can do with the box. `caption` replaces the label and its
    "[optional]", and `labels` are shown for the choices, whose values stay their names.
    """

    def __new__(
        cls,
        parameter: Any,
        dialog: Any,
        row: int,
        column: int,
        *,
        caption: str,
        labels: dict[str, str],
        **_: Any,
    ) -> Any:
        metadata = parameter.metadata()
        parameter.setMetadata({})
        try:
            wrapper = WidgetWrapperFactory.create_wrapper(parameter, dialog, row, column)
        finally:
            parameter.setMetadata(metadata)
        # A wrapper makes its label and its widget once, and gives the dialog the same ones when it asks.
        in_modeller = isinstance(wrapper, QgsProcessingModelerParameterWidget)
        if caption:
            wrapper.own_label = wrapper.createLabel() if in_modeller else wrapper.createWrappedLabel()
            if wrapper.own_label is not None:
                wrapper.own_label.setText(caption)
        if labels:
            if not in_modeller:
                wrapper.own_widget = wrapper.createWrappedWidget(QgsProcessingContext())
            for box in wrapper.findChildren(QComboBox) if in_modeller else [wrapper.own_widget]:
                if (
                    box.findData(next(iter(labels))) == 1
                ):  # after QGIS's "[Not selected]", which means the default
                    box.removeItem(0)
                for index in range(box.count()):
                    if isinstance(name := box.itemData(index), str) and name in labels:
                        box.setItemText(index, labels[name])
        return wrapper
