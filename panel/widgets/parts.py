"""Small widgets that both tabs use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QWidget

RASTERS = QgsMapLayerProxyModel.Filter.RasterLayer
VECTORS = QgsMapLayerProxyModel.Filter.HasGeometry


def button(text: str, tip: str, action: Callable[[], object]) -> QPushButton:
    """It leaves the keys with the canvas."""
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setMinimumWidth(40)
    made.clicked.connect(lambda: action())
    return made


def layer_box(kinds: Any, empty: str, chosen: Callable[[Any], None]) -> QgsMapLayerComboBox:
    """`chosen` hears of the user's choices alone, not of layers that come and go."""
    box = QgsMapLayerComboBox()
    box.setFilters(kinds)
    box.setAllowEmptyLayer(True, empty)
    box.setExcludedProviders(["wms", "wcs", "arcgismapserver"])
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.activated.connect(lambda: chosen(box.currentLayer()))
    return box


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def note() -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setAlignment(Qt.AlignmentFlag.AlignTop)
    label.setMinimumSize(100, 4 * label.fontMetrics().lineSpacing())
    return label


def swatch(colour: str) -> QIcon:
    square = QPixmap(14, 14)
    square.fill(QColor(colour))
    icon = QIcon(square)
    icon.addPixmap(square, QIcon.Mode.Selected)
    return icon
