"""The tab in which one labels random points, and has the map assessed."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QFormLayout,
    QListWidget,
    QListWidgetItem,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from ..checking import Checking
from ..session import Session
from .parts import RASTERS, VECTORS, button, layer_box, note, row, swatch


class CheckTab(QWidget):
    def __init__(self, session: Session, checking: Checking) -> None:
        super().__init__()
        self._session, self._checking = session, checking
        self.map = layer_box(RASTERS, "", checking.choose_map)
        self.points = layer_box(VECTORS, "", checking.choose_points)
        self.count = QSpinBox()
        self.count.setRange(10, 10_000)
        self.count.setValue(200)
        self.draw = button(
            "Draw points", "Run Design sample.", lambda: checking.draw_points(self.count.value())
        )
        self.classes, self.status = QListWidget(), note()
        self.classes.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.classes.clicked.connect(lambda index: checking.label(index.row()))
        self.back = button("Back", "Backspace", lambda: checking.step(-1))
        self.skip = button(
            "Skip", "Skipping the hard ones flatters the map. (N)", lambda: checking.step(1)
        )
        self.assess = button(
            "Assess", "Run Assess accuracy on the labelled points.", checking.assess
        )

        sources, layout = QFormLayout(), QVBoxLayout(self)
        sources.addRow("Map", self.map)
        sources.addRow("Points", self.points)
        sources.addRow("New", row(self.count, self.draw))
        layout.addLayout(sources)
        layout.addWidget(self.classes, 1)
        layout.addWidget(self.status)
        layout.addLayout(row(self.back, self.skip, self.assess))

    def refresh(self) -> None:
        checking = self._checking
        self.map.setLayer(checking.map)
        self.points.setLayer(checking.points)
        given = checking.labels[checking.ids[checking.index]] if checking.place else ""
        self.classes.clear()
        for index, (name, colour) in enumerate(checking.classes.items()):
            item = QListWidgetItem(
                swatch(colour), f"{index + 1 if index < 9 else ' '}   {name}", self.classes
            )
            item.setSelected(name == given)
        done = (
            f"{sum(map(bool, checking.labels.values())):,} of {len(checking.ids):,} are labelled."
        )
        if checking.points is None:
            text = "Draw random points, or choose some that Design sample made."
        elif checking.place is None:
            text = f"{done} Now assess the map."
        else:
            text = f"What is in the middle of ring {checking.index + 1:,}? Press its key. {done}"
        self.status.setText(self._session.message or text)
