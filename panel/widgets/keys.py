"""The panel's keys, which work on the canvas and in the dock."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import QLineEdit

_NAMES = {
    Qt.Key.Key_Backspace: "Backspace",
    Qt.Key.Key_Escape: "Esc",
    Qt.Key.Key_Return: "Enter",
    Qt.Key.Key_Enter: "Enter",
}
_EVENTS = (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress, QEvent.Type.KeyRelease)


class Keys(QObject):
    """`actions` gives those that hold now, by names such as "B", "Ctrl+Z" and "V up"."""

    def __init__(self, actions: Callable[[], Mapping[str, Callable[[], object]]]) -> None:
        super().__init__()
        self._actions = actions

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() not in _EVENTS or not (name := _name(event)):
            return False
        # While a name is typed, its letters are letters.
        if isinstance(watched, QLineEdit) and (watched.text() or not name.isdecimal()):
            return False
        is_up = event.type() == QEvent.Type.KeyRelease
        if (action := self._actions().get(f"{name} up" if is_up else name)) is None:
            return False
        event.accept()
        if event.type() != QEvent.Type.ShortcutOverride and not event.isAutoRepeat():
            action()
        return True


def _name(event: Any) -> str:
    key, held = event.key(), event.modifiers()
    name = _NAMES.get(key, chr(key) if 32 < key < 127 else "")
    if held & Qt.KeyboardModifier.AltModifier:
        return ""
    if held & Qt.KeyboardModifier.ControlModifier:
        return f"Ctrl+{'Shift+' * bool(held & Qt.KeyboardModifier.ShiftModifier)}{name}"
    return name
