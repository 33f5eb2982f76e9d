"""The cases that open dialogs. QGIS is Japanese by the time they run."""

from harness import DEMO, memory_layer, registry
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import core, gui
from qgis.PyQt.QtWidgets import QComboBox

_held = []  # PyQGIS is apt to crash when it lets a dialog go


def opened(kind, name, *arguments):
    _held.append(kind(registry.createAlgorithmById(f"siteamp:{name}"), *arguments))
    return _held[-1]


def boxes():
    """Of every dialog, each box's label, tip and first value."""
    found = {}
    for algorithm in registry.providerById("siteamp").algorithms():
        found[algorithm.name()] = own = {}
        for name, wrapper in opened(AlgorithmDialog, algorithm.name()).mainWidget().wrappers.items():
            label, widget = wrapper.wrappedLabel(), wrapper.wrappedWidget()
            own[name] = {
                "label": label.text() if label else "",
                "tip": wrapper.parameterDefinition().help(),
                "value": str(wrapper.parameterValue()),
                "items": [*map(widget.itemText, range(widget.count()))] if type(widget) is QComboBox else [],
            }
    return found


def choices():
    """What the dialog, a batch and the modeller store, once a choice is picked by its Japanese label."""

    def picked(dialog):
        box = next(
            own for own in dialog.findChildren(QComboBox) if own.findText("翠川・松岡(1995)のモデル") >= 0
        )
        box.setCurrentIndex(box.findText("翠川・松岡(1995)のモデル"))
        return dialog

    model = core.QgsProcessingModelAlgorithm()
    _held.append(model)
    child = picked(opened(ModelerParametersDialog, "zone", model)).createAlgorithm()
    return [
        picked(opened(AlgorithmDialog, "zone")).createProcessingParameters()["MODEL"],
        picked(opened(BatchAlgorithmDialog, "zone")).mainWidget().valueForParameter(0, "MODEL"),
        child.parameterSources()["MODEL"][0].staticValue(),
    ]


def refusals():
    """What the dialog of `shake` says before it runs."""
    algorithm, file = registry.createAlgorithmById("siteamp:shake"), str(DEMO / "input/source.toml")
    point = memory_layer("Point?crs=EPSG:6668", "Point (141.6 35.1)")
    tries = ({}, {"SOURCE": file}, {"DRAWN_LAYER": point}, {"SOURCE": file, "BENEATH": 6.9})
    return [algorithm.checkParameterValues(own, core.QgsProcessingContext())[1] for own in tries]


def search():
    model, found = gui.QgsProcessingToolboxProxyModel(None, registry), {}
    _held.append(model)

    def names(parent):
        for row in range(model.rowCount(parent)):
            index = model.index(row, 0, parent)
            algorithm = model.toolboxModel().algorithmForIndex(model.mapToSource(index))
            yield from [algorithm.id()] if algorithm else names(index)

    for word in ("震度", "揺れやすさ", "断層", "ハザードマップ", "vs30"):
        model.setFilterString(word)
        found[word] = [own.removeprefix("siteamp:") for own in names(model.index(-1, -1))]
    return found
