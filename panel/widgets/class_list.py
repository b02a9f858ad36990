"""The classes with their keys, colours and counts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QColorDialog, QHeaderView, QMenu, QTreeWidget, QTreeWidgetItem

from ..session import Session
from .parts import swatch

_KEY, _NAME = 0, 1


class ClassList(QTreeWidget):
    def __init__(self, session: Session, choose: Callable[[int], None]) -> None:
        super().__init__()
        self._session, self._names = session, list[str]()
        self.setHeaderLabels(["Key", "Class", "Regions", "Pixels"])
        self.setRootIsDecorated(False)
        self.setToolTip("Right-click a class to rename, recolour, merge or delete it.")
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(_NAME, QHeaderView.ResizeMode.Stretch)
        self.itemPressed.connect(lambda item: choose(self.indexOfTopLevelItem(item)))
        self.itemDoubleClicked.connect(self._open)
        self.itemChanged.connect(self._renamed)

    def _edit(self, action: str, *arguments: object) -> None:
        with self._session.editing() as training:
            getattr(training, action)(*arguments)

    def _name(self, item: Any) -> str:
        return self._names[self.indexOfTopLevelItem(item)]

    def _open(self, item: Any, column: int) -> None:
        if column == _KEY:
            self._recolour(self._name(item))
        else:
            self.editItem(item, _NAME)

    def _renamed(self, item: Any) -> None:
        names = self._name(item), item.text(_NAME)
        QTimer.singleShot(0, lambda: self._edit("rename", *names))  # A merge deletes the item.

    def _recolour(self, name: str) -> None:
        colour = QColorDialog.getColor(QColor(self._session.training.drawing.colours[name]), self)
        if colour.isValid():
            self._edit("recolour", name, colour.name())

    def contextMenuEvent(self, event: Any) -> None:
        if (item := self.itemAt(event.pos())) is None:
            return
        menu, name = QMenu(self), self._name(item)
        menu.addAction("Rename", lambda: self.editItem(item, _NAME))
        menu.addAction("Recolour…", lambda: self._recolour(name))
        merges = menu.addMenu("Merge into")
        for other in self._names:
            if other != name:
                merges.addAction(
                    other.replace("&", "&&"), lambda o=other: self._edit("rename", name, o)
                )
        menu.addAction("Delete, with its regions", lambda: self._edit("delete", name))
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(event.globalPos())

    def refresh(self) -> None:
        if self.state() == QTreeWidget.State.EditingState:
            return
        training, pixels = self._session.training, self._session.preview.lesson.pixels
        self._names = list(training.drawing.colours)
        self.blockSignals(True)
        while self.topLevelItemCount() > len(self._names):
            self.takeTopLevelItem(len(self._names))
        for index, (name, colour) in enumerate(training.drawing.colours.items()):
            item = self.topLevelItem(index) or QTreeWidgetItem(self)
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            regions = sum(region.name == name for region in training.drawing.regions)
            key = str(index + 1) if index < 9 else ""
            for column, text in enumerate([key, name, f"{regions:,}", f"{pixels.get(name, 0):,}"]):
                item.setText(column, text)
            item.setIcon(_KEY, swatch(colour))
            if name == training.current:
                self.setCurrentItem(item)
        self.blockSignals(False)
