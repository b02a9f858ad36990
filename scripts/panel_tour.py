"""From an image to a checked map in the panel, by mouse and keys alone.

The plan gives the `image`, a canvas `crs`, and `strokes`: each a class and points in the image's
CRS. The last of them is the correction.
"""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QDesktopServices, QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QWidget
from touring import FOLDER, PLAN, WINDOW, Stop, install, layers, pause, screenshot, seen, start

CANVAS, PROJECT, LEFT = utils.iface.mapCanvas(), QgsProject.instance(), Qt.MouseButton.LeftButton
actions: list[str] = []


def dock() -> Any:
    return WINDOW.findChildren(QDockWidget, "TerraBayes")[-1]


def click(widget: QWidget) -> None:
    actions.append("click")
    QTest.mouseClick(widget, LEFT)


def press(key: Any, modifier: Any = Qt.KeyboardModifier.NoModifier) -> None:
    actions.append("key")
    QTest.keyClick(QgsApplication.focusWidget(), key, modifier)


def on_screen(x: float, y: float) -> QPointF:
    move = QgsCoordinateTransform(dock().session.layer("image").crs(), PROJECT.crs(), PROJECT)
    return CANVAS.getCoordinateTransform().transform(move.transform(QgsPointXY(x, y))).toQPointF()


def drag(points: list[list[float]]) -> None:
    actions.append("drag")
    first, *rest = (on_screen(*point) for point in points)
    QTest.mousePress(CANVAS.viewport(), LEFT, pos=first.toPoint())
    for point in rest:  # QTest's own moves carry no button.
        none, plain = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
        move = QMouseEvent(QEvent.Type.MouseMove, point, none, LEFT, plain)
        QgsApplication.sendEvent(CANVAS.viewport(), move)
    QTest.mouseRelease(CANVAS.viewport(), LEFT, pos=(rest or [first])[-1].toPoint())


def is_idle() -> bool:
    session = dock().session
    return not (session.preview.is_busy or session.runs.is_busy or CANVAS.isDrawing())


def rest(name: str) -> Stop:
    yield pause(0.15)
    yield is_idle
    yield from screenshot(WINDOW, name)


def saved_regions() -> int:
    return QgsVectorLayer(str(next(FOLDER.glob("*-training.gpkg")))).featureCount()


def colours_at(strokes: list[Any]) -> list[str]:
    """What the canvas shows a little way from each stroke."""
    picture = CANVAS.grab().toImage()
    return [
        picture.pixelColor((on_screen(*s[0]) + QPointF(0, 30)).toPoint()).name() for _, s in strokes
    ]


def first_map() -> Stop:
    install()
    WINDOW.findChild(QDockWidget, "Browser").hide()
    utils.iface.addRasterLayer(PLAN["image"])
    yield pause(0.1)
    if PLAN["crs"]:
        PROJECT.setCrs(QgsCoordinateReferenceSystem(PLAN["crs"]))
    QgsApplication.setActiveWindow(WINDOW)
    click(
        utils.iface.pluginToolBar().widgetForAction(WINDOW.findChild(QAction, "mActionTerraBayes"))
    )
    yield pause(0.1)
    CANVAS.zoomToFullExtent()
    yield from rest("1-opened")
    names = list(dict.fromkeys(name for name, _ in PLAN["strokes"]))
    for name in names:
        for key in [*name, Qt.Key.Key_Return]:
            press(key)
    current = names[-1]
    for name, points in PLAN["strokes"][-2::-1]:
        if name != current:
            press(str(names.index(current := name) + 1))
        drag(points)
    yield from rest("2-drawn")
    click(dock().draw.map)
    yield from rest("3-mapped")
    seen["actions"], seen["map"] = len(actions), layers()["Land-cover map"].source()
    seen["history"] = any(b"terrabayes:maplandcover" in path.read_bytes() for path in _histories())


def _histories() -> list[Path]:
    profile = Path(QgsApplication.qgisSettingsDirPath())
    return [*profile.glob("processing/processing.log"), *profile.glob("user-history.db*")]


def correct() -> Stop:
    *strokes, (name, points) = PLAN["strokes"]
    actions.clear()
    press(str(list(dict.fromkeys(name for name, _ in strokes)).index(name) + 1))
    drag(points)
    seen["actions to correct"] = len(actions)
    yield from rest("4-corrected")
    seen["regions"] = [saved_regions()]
    for modifier in (Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier):
        press("z", Qt.KeyboardModifier.ControlModifier | modifier)
        seen["regions"].append(saved_regions())
    dock().draw.opacity.triggerAction(dock().draw.opacity.SliderAction.SliderToMaximum)
    yield from rest("5-opaque")
    seen["shown"], seen["colours"] = colours_at(strokes), dock().session.state.colours
    QTest.keyPress(CANVAS, "v")
    seen["peeked"] = colours_at(strokes)
    QTest.keyRelease(CANVAS, "v")
    press("u")
    yield from rest("6-uncertainty")
    press("u")


def time_strokes() -> Stop:
    """From the release of the mouse to the new map, and the longest wait of a timer meanwhile."""
    ticks, timer = list[float](), QTimer()
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start(5)
    preview, seen["seconds"], seen["settled"], seen["blocked"] = dock().session.preview, [], [], []
    for _ in range(PLAN.get("timed", 0)):
        press("z", Qt.KeyboardModifier.ControlModifier)
        yield is_idle
        ticks[:], before = [time.perf_counter()], preview.picture
        drag(PLAN["strokes"][-1][1])
        yield lambda before=before: preview.picture is not before
        seen["seconds"].append(time.perf_counter() - ticks[0])
        yield lambda: not preview.is_busy
        seen["settled"].append(time.perf_counter() - ticks[0])
        seen["blocked"].append(max(b - a for a, b in zip(ticks, ticks[1:])))
    timer.stop()


def use_the_other_tools() -> Stop:
    (x, y), step = PLAN["strokes"][-1][1][0], dock().session.layer("image").rasterUnitsPerPixelX()
    corners = [(x, y + 8 * step), (x + 5 * step, y + 8 * step), (x, y + 13 * step)]
    counts = seen["tools"] = [saved_regions()]
    press("p")
    for corner in corners:
        drag([corner])
    press(Qt.Key.Key_Return)
    counts.append(saved_regions())
    press("z", Qt.KeyboardModifier.ControlModifier)
    press("e")
    dock().draw.size.triggerAction(dock().draw.size.SliderAction.SliderPageStepAdd)
    drag(PLAN["strokes"][-1][1])
    counts.append(saved_regions())
    press("g")
    drag([[x, y]])
    counts.append(saved_regions())
    yield from rest("7-grown")
    press("b")
    press("n")
    yield from rest("8-where-next")
    seen["question"] = dock().draw.status.text()
    click(dock().draw.map)
    yield from rest("9-mapped-again")
    seen["maps"] = [e.source() for e in PROJECT.mapLayers().values() if "map" in e.name()]


def check() -> Stop:
    QDesktopServices.setUrlHandler("file", WINDOW, "raise")  # No browser is to open.
    tabs, tab = dock().tabs.tabBar(), dock().check
    QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(1).center())
    tab.count.setValue(12)
    click(tab.draw)
    yield from rest("10-first-point")
    seen["in sight"] = [each.name() for each in CANVAS.layers()]
    for key in ("1", "n", "3", Qt.Key.Key_Backspace, "2", *"123123123"):
        press(key)
    seen["labels"] = [each["reference"] or "" for each in dock().checking.points.getFeatures()][:3]
    click(tab.assess)
    yield from rest("11-assessed")
    seen["verdict"] = tab.status.text()
    QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(0).center())


def interrupt() -> Stop:
    """Each time in the middle of an update."""
    project, counts = str(FOLDER / "project.qgs"), [saved_regions()]
    CANVAS.zoomToFullExtent()
    PROJECT.write(project)
    for number, (name, upset) in enumerate(
        {
            "training removed": lambda: PROJECT.removeMapLayer(dock().session.state.training),
            "image removed": lambda: PROJECT.removeMapLayer(dock().session.state.image),
            "project closed": PROJECT.clear,
            "plugin unloaded": lambda: utils.unloadPlugin("terrabayes"),
        }.items()
    ):
        utils.iface.addProject(project)
        yield pause(0.15)
        yield is_idle
        seen["remembered"] = list(dock().session.training.drawing.colours)
        CANVAS.setFocus()
        press("b")
        drag(
            [
                [
                    *QgsPointXY(*PLAN["strokes"][number % 3][1][0]).project(
                        PLAN["apart"] * (1 + number // 3), 180
                    )
                ]
            ]
        )
        seen.setdefault("in mid-update", {})[name] = dock().session.preview.is_busy
        upset()
        yield pause(0.2)
        counts.append(saved_regions())
        PROJECT.setDirty(False)
    seen["kept"] = [count - counts[0] for count in counts[1:]]


def whole_tour() -> Stop:
    for stop in (first_map, correct, time_strokes, use_the_other_tools, check, interrupt):
        yield from stop()


start(whole_tour())
