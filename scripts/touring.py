"""What every tour of the desktop needs. QGIS runs a tour with --code, beside a `plan.json`.

Each stop is a generator, which yields a condition whenever QGIS must get on with its own work.
"""

from __future__ import annotations

import json
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pyplugin_installer
from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QWidget

Stop = Iterator[Callable[[], object]]

FOLDER = Path.cwd()
PLAN = json.loads((FOLDER / "plan.json").read_text())
WINDOW, REGISTRY = utils.iface.mainWindow(), QgsApplication.processingRegistry()
seen: dict[str, Any] = {"errors": []}


def pause(seconds: float) -> Callable[[], bool]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end


def screenshot(widget: QWidget, name: str) -> Stop:
    utils.iface.messageBar().clearWidgets()
    yield pause(0.1)
    yield lambda: not utils.iface.mapCanvas().isDrawing()
    widget.grab().save(str(FOLDER / f"{name}.png"))


def menu_entries() -> list[Any]:
    menus = [each.menu() for each in utils.iface.rasterMenu().actions() if each.menu()]
    return [action for menu in menus if menu.title() == "TerraBayes" for action in menu.actions()]


def layers() -> dict[str, Any]:
    return {each.name(): each for each in QgsProject.instance().mapLayers().values()}


def install() -> None:
    WINDOW.setGeometry(0, 0, 1400, 900)
    pyplugin_installer.instance().installFromZipFile(PLAN["zip"])


def end(*failure: Any) -> None:
    """Also takes the place of QGIS's dialog for Python errors, which would wait for a click."""
    if failure:
        seen["errors"].append("".join(traceback.format_exception(*failure)))
    (FOLDER / "seen.json").write_text(json.dumps(seen, default=str))
    os._exit(0)  # QGIS would ask whether to save the project.


def go_on(stops: Stop, ready: Callable[[], object] | None = lambda: True) -> None:
    if ready is None:
        end()
    following = next(stops, None) if ready() else ready
    QTimer.singleShot(10, lambda: go_on(stops, following))


def refuse_questions() -> None:
    """Nobody is there to answer a box that blocks the tour."""
    if box := QgsApplication.activeModalWidget():
        box.grab().save(str(FOLDER / "question.png"))
        raise RuntimeError(f"QGIS asks '{box.windowTitle()}'. See question.png.")
    QTimer.singleShot(1000, refuse_questions)


def start(stops: Stop) -> None:
    sys.excepthook = end
    QTimer.singleShot(0, refuse_questions)
    QTimer.singleShot(0, lambda: go_on(stops))
