"""The tab in which one draws, looks and corrects."""

from __future__ import annotations

import functools
from collections.abc import Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QLineEdit,
    QMessageBox,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from ...jobs.live import download_question
from ..advice import WhereNext, status
from ..session import Session
from .class_list import ClassList
from .parts import RASTERS, VECTORS, button, layer_box, note, row

TOOLS = {
    "brush": ("B", "Paint the chosen class."),
    "polygon": ("P", "Click the corners, and right-click to finish."),
    "grow": ("G", "One click takes the similar pixels around it, as far as the size says."),
    "erase": ("E", "Rub out regions."),
}


class DrawTab(QWidget):
    def __init__(
        self, session: Session, where_next: WhereNext, take_pen: Callable[[], None]
    ) -> None:
        super().__init__()
        self._session, self._take_pen = session, take_pen
        self.image = layer_box(RASTERS, "", session.choose_image)
        self.training = layer_box(VECTORS, "New regions", session.choose_training)
        self.classes, self.name = (
            ClassList(session, functools.partial(self.choose, "choose")),
            QLineEdit(),
        )
        self.name.setPlaceholderText("Type a class, and press Enter")
        self.name.returnPressed.connect(self._add_class)
        self.tools = {
            tool: button(tool.title(), f"{tip} ({key})", functools.partial(self.use, tool))
            for tool, (key, tip) in TOOLS.items()
        }
        self.undo = button("Undo", "Ctrl+Z", lambda: self.edit("undo"))
        self.redo = button("Redo", "Ctrl+Shift+Z", lambda: self.edit("redo"))
        self.size, self.opacity = self._slider("brush", 2, 60), self._slider("opacity", 0, 100)
        self.shows = {
            False: button(
                "Classes", "The map as it is now. (U)", lambda: self.set("shows_doubt", False)
            ),
            True: button(
                "Uncertainty",
                "Pink where two classes are tied. (U)",
                lambda: self.set("shows_doubt", True),
            ),
        }
        for each in (*self.tools.values(), *self.shows.values()):
            each.setCheckable(True)
        self.pretrained = QCheckBox("Use the pretrained model")
        self.pretrained.setToolTip("Better on drone and aerial images, and slower at first.")
        self.pretrained.clicked.connect(self._use_pretrained)
        self.status = note()
        self.next = button("Where next?", "Go to where a label helps most. (N)", where_next.step)
        self.map = button(
            "Map it all", "Run Map land cover on the whole image.", session.map_it_all
        )

        sources, looks, layout = QFormLayout(), QFormLayout(), QVBoxLayout(self)
        sources.addRow("Image", self.image)
        sources.addRow("Training", self.training)
        looks.addRow("Size", row(self.size, self.undo, self.redo))
        looks.addRow("Show", row(*self.shows.values()))
        looks.addRow("Opacity", self.opacity)
        layout.addLayout(sources)
        layout.addWidget(self.classes, 1)
        layout.addWidget(self.name)
        layout.addLayout(row(*self.tools.values()))
        layout.addLayout(looks)
        layout.addWidget(self.pretrained)
        layout.addWidget(self.status)
        layout.addLayout(row(self.next, self.map))

    def _slider(self, setting: str, least: int, most: int) -> QSlider:
        slider = QSlider(Qt.Orientation.Horizontal)
        slider.setRange(least, most)
        slider.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        slider.actionTriggered.connect(lambda: self.set(setting, slider.sliderPosition()))
        return slider

    def set(self, setting: str, value: object) -> None:
        with self._session.editing():
            setattr(self._session.state, setting, value)
            if setting == "shows_doubt":
                self._session.resume_preview()

    def edit(self, action: str, *arguments: object) -> None:
        with self._session.editing() as training:
            getattr(training, action)(*arguments)

    def use(self, tool: str) -> None:
        self._take_pen()
        self.set("tool", tool)

    def choose(self, action: str, which: object) -> None:
        """Whoever chooses a class means to draw it."""
        tool = self._session.state.tool
        self.use("brush" if tool == "erase" else tool)
        self.edit(action, which)

    def _use_pretrained(self, is_used: bool) -> None:
        if is_used and (question := download_question()):
            is_used = (
                QMessageBox.question(self, "TerraBayes", question) == QMessageBox.StandardButton.Yes
            )
        self._session.use_pretrained(is_used)

    def _add_class(self) -> None:
        self.choose("add_class", self.name.text())
        self.name.clear()
        self.name.setFocus()

    def refresh(self, has_pen: bool) -> None:
        session, state = self._session, self._session.state
        self.image.setLayer(session.layer("image"))
        self.training.setLayer(session.layer("training"))
        self.classes.refresh()
        for tool, each in self.tools.items():
            each.setChecked(has_pen and tool == state.tool)
        for shows_doubt, each in self.shows.items():
            each.setChecked(shows_doubt == state.shows_doubt)
        self.pretrained.setChecked(state.pretrained)
        self.size.setValue(state.brush)
        self.opacity.setValue(state.opacity)
        self.undo.setEnabled(bool(session.training.earlier))
        self.redo.setEnabled(bool(session.training.undone))
        self.status.setText(status(session))
        self.map.setEnabled(not session.runs.is_busy)
