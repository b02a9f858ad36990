"""A newcomer opens the example, and corrects it. The screenshot is the README's picture."""

from __future__ import annotations

from qgis import utils
from qgis.core import QgsGeometry
from qgis.PyQt.QtWidgets import QDockWidget
from touring import FOLDER, WINDOW, Stop, install, menu_entries, pause, screenshot, seen, start

_CORRECTIONS = ["403380 4898400, 403470 4898190", "406920 4895700, 406880 4895620"]  # Bare fields.


def whole_tour() -> Stop:
    install()
    WINDOW.findChild(QDockWidget, "Browser").hide()
    menu_entries()[2].trigger()
    session = WINDOW.findChild(QDockWidget, "TerraBayes").session
    preview = session.preview
    yield pause(0.5)
    yield lambda: not preview.is_busy
    seen["pixels"], seen["is_mapped"] = preview.lesson.pixels, preview.picture is not None
    for line in _CORRECTIONS:
        session.stroke(
            QgsGeometry.fromWkt(f"LINESTRING ({line})").buffer(35, 4), session.layer("image").crs()
        )
    yield lambda: not preview.is_busy
    yield from screenshot(WINDOW, "example")
    WINDOW.grab().save(str(FOLDER / "panel.jpg"), quality=85)
    seen["layers"] = [each.name() for each in utils.iface.mapCanvas().layers()]


start(whole_tour())
