"""A newcomer opens the example. The screenshot is the README's picture."""

from __future__ import annotations

from qgis import utils
from qgis.PyQt.QtWidgets import QDockWidget
from touring import FOLDER, WINDOW, Stop, install, menu_entries, pause, screenshot, seen, start


def whole_tour() -> Stop:
    install()
    WINDOW.findChild(QDockWidget, "Browser").hide()
    menu_entries()[2].trigger()
    preview = WINDOW.findChild(QDockWidget, "TerraBayes").session.preview
    yield pause(0.5)
    yield lambda: not preview.is_busy
    yield from screenshot(WINDOW, "example")
    WINDOW.grab().save(str(FOLDER / "panel.jpg"), quality=85)
    seen["pixels"], seen["is_mapped"] = preview.lesson.pixels, preview.picture is not None
    seen["layers"] = [each.name() for each in utils.iface.mapCanvas().layers()]


start(whole_tour())
