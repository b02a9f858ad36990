"""A new user's first hour in the toolbox, the dialogs and the modeler."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerDialog import ModelerDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import processing, utils
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelOutput,
    QgsProject,
    QgsVectorLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.gui import QgsProcessingToolboxTreeView
from qgis.PyQt.QtCore import QPointF, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QComboBox, QDockWidget, QGroupBox, QLabel, QProgressBar, QTextEdit
from touring import (
    FOLDER,
    PLAN,
    REGISTRY,
    WINDOW,
    Stop,
    install,
    layers,
    menu_entries,
    pause,
    screenshot,
    seen,
    start,
)

INPUTS = {"INPUT": PLAN["image"], "TRAINING": PLAN["training"]} | PLAN["settings"]


def load() -> Stop:
    install()
    seen["installed in"] = sys.modules["terrabayes"].__file__
    seen["menu"] = [each.text() for each in menu_entries()]
    for path in reversed(PLAN["image"]):
        utils.iface.addRasterLayer(path)
    QgsProject.instance().addMapLayer(QgsVectorLayer(PLAN["training"], Path(PLAN["training"]).stem))
    yield pause(0)


def search_the_toolbox() -> Stop:
    dock = WINDOW.findChild(QDockWidget, "ProcessingToolbox")
    tree, seen["found"] = dock.findChild(QgsProcessingToolboxTreeView), {}
    dock.show()
    WINDOW.findChild(QDockWidget, "Browser").hide()

    def offered(parent: Any) -> Iterator[str]:
        for row in range(tree.model().rowCount(parent)):
            index = tree.model().index(row, 0, parent)
            algorithm = tree.algorithmForIndex(index)
            yield from [algorithm.id()] if algorithm else offered(index)

    for text in ("classification", "maximum likelihood", "svm", "accuracy", "terrabayes"):
        dock.searchBox.setText(text)
        seen["found"][text] = list(offered(tree.rootIndex()))
    yield from screenshot(WINDOW, "toolbox")


def open_every_dialog() -> Stop:
    seen["dialogs"] = {}
    for algorithm in REGISTRY.providerById("terrabayes").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm)
        dialog.resize(900, 760)
        dialog.show()
        yield from screenshot(dialog, f"dialog-{algorithm.name()}")
        wrappers = dialog.mainWidget().wrappers.items()
        shown = [name for name, each in wrappers if each.wrappedWidget().isVisible()]
        seen["dialogs"][algorithm.name()] = shown
        seen.setdefault("help", []).append(Path(urlparse(algorithm.helpUrl()).path).is_file())
        dialog.close()


def map_from_the_menu() -> Stop:
    def opened() -> list[AlgorithmDialog]:
        return [each for each in WINDOW.findChildren(AlgorithmDialog) if each.isVisible()]

    QTimer.singleShot(0, menu_entries()[1].trigger)  # It returns only when the dialog closes.
    yield opened
    (dialog,) = opened()
    dialog.resize(900, 700)
    labels = [each.text() for each in dialog.findChildren(QLabel) if each.isVisible()]
    seen["optional"] = [text for text in labels if "[optional]" in text]
    wrappers = dialog.mainWidget().wrappers
    QTest.keyClick(wrappers["TRAINING"].wrappedWidget().findChild(QComboBox), Qt.Key.Key_End)
    seen["suggested"] = wrappers["CLASS_FIELD"].parameterValue()
    dialog.setParameters(INPUTS | {"NODATA": "none"})
    dialog.runButton().click()
    yield dialog.runButton().isEnabled
    seen["refusal"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.showParameters()
    dialog.setParameters(INPUTS | {"NODATA": ""})
    yield from screenshot(dialog, "dialog")
    advanced = dialog.findChild(QGroupBox, "grpAdvanced")
    advanced.setProperty("collapsed", False)
    yield from screenshot(dialog, "advanced")
    advanced.setProperty("collapsed", True)

    bar, before = dialog.findChild(QProgressBar), set(layers())
    dialog.runButton().click()
    yield lambda: bar.value() > 0
    dialog.cancelButton().click()
    yield dialog.runButton().isEnabled
    seen["layers after cancel"] = sorted(set(layers()) - before)
    seen["log after cancel"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    yield from screenshot(dialog, "cancelled")

    steps = []
    bar.valueChanged.connect(steps.append)
    dialog.runButton().click()
    yield lambda: bar.value() > 30 or dialog.runButton().isEnabled()
    yield from screenshot(dialog, "running")
    yield dialog.runButton().isEnabled
    yield from screenshot(dialog, "log")
    seen["progress"], seen["results"] = steps, dialog.results()
    legend = layers()["Land-cover map"].renderer().legendSymbologyItems()
    seen["legend"] = [name for name, _ in legend]
    dialog.close()
    yield from screenshot(WINDOW, "map")


def run_a_batch() -> Stop:
    dialog = BatchAlgorithmDialog(REGISTRY.createAlgorithmById("terrabayes:maplandcover"), WINDOW)
    dialog.resize(1380, 500)
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow()
    columns = panel.parameter_to_column
    for row, method in enumerate((1, 2)):
        for name, value in (INPUTS | {"METHOD": method, "CONTEXT": 1}).items():
            panel.wrappers[row][columns[name]].setParameterValue(value, panel.processing_context)
        cell = panel.tblParameters.cellWidget(row + 1, columns["OUTPUT"])
        cell.setValue(str(FOLDER / f"batch-{method}.tif"))
    yield from screenshot(dialog, "batch")
    dialog.runButton().click()
    yield dialog.runButton().isEnabled
    yield from screenshot(dialog, "batch-log")
    dialog.close()


def open_the_shipped_models() -> Stop:
    seen["models"] = {}
    for path in Path(seen["installed in"]).parent.glob("algorithms/models/*.model3"):
        designer = ModelerDialog.create()
        designer.resize(1400, 900)
        designer.show()
        designer.loadModel(str(path))
        yield from screenshot(designer, f"model-{path.stem}")
        seen["models"][path.stem] = designer.model().validate()[1]
        designer.setDirty(False)
        designer.close()


def build_a_model() -> Stop:
    """Each step goes through its dialog in the designer, which is where QGIS changes values."""
    model, earlier = QgsProcessingModelAlgorithm("Mine", "Mine"), None
    steps = {
        "sampleregions": (INPUTS, None),
        "trainml": ({"COVARIANCE": 1}, "INPUT"),
        "classify": ({"INPUT": PLAN["image"], "PRIORS": 1}, "MODEL"),
    }
    for place, (name, (values, linked)) in enumerate(steps.items()):
        algorithm = REGISTRY.createAlgorithmById(f"terrabayes:{name}")
        dialog = ModelerParametersDialog(algorithm, model)
        dialog.setModal(False)
        dialog.resize(700, 700)
        wrappers = dialog.widget.widget.wrappers
        for key, value in values.items():
            sources = list(map(Source.fromStaticValue, value if key == "INPUT" else [value]))
            wrappers[key].setWidgetValue(sources)
        if linked:
            wrappers[linked].setWidgetValue(Source.fromChildOutput(earlier, "OUTPUT"))
        dialog.show()
        yield from screenshot(dialog, f"step-{name}")
        child = dialog.createAlgorithm()
        dialog.close()
        child.setPosition(QPointF(200, 80 + 120 * place))
        if name == "classify":
            output = QgsProcessingModelOutput("map")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"map": output})
        earlier = model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (output,) = model.destinationParameterDefinitions()
    processing.runAndLoadResults(model, {output.name(): str(FOLDER / "model.tif")})
    (layer,) = (each for each in layers().values() if each.source().endswith("model.tif"))
    seen["legend of the model"] = [name for name, _ in layer.renderer().legendSymbologyItems()]


def switch_off_and_on() -> Stop:
    def traces() -> dict[str, Any]:
        provider = REGISTRY.providerById("terrabayes")
        return {
            "algorithms": len(provider.algorithms()) if provider else 0,
            "menus": sum(
                each.text() == "TerraBayes" for each in utils.iface.rasterMenu().actions()
            ),
            "modules": [name for name in sys.modules if name.startswith("terrabayes")],
        }

    utils.unloadPlugin("terrabayes")
    yield pause(0.1)
    seen["off"] = traces()
    utils.loadPlugin("terrabayes")
    utils.startPlugin("terrabayes")
    seen["on again"] = traces()


def whole_tour() -> Stop:
    yield from load()
    yield from search_the_toolbox()
    yield from open_every_dialog()
    yield from map_from_the_menu()
    yield from run_a_batch()
    yield from open_the_shipped_models()
    yield from build_a_model()
    yield from switch_off_and_on()


start(whole_tour())
