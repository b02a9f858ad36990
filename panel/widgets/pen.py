"""The map tool: a brush, a polygon, a click that grows, and an eraser."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QCursor, QPainter, QPen, QPixmap

from ..session import Session


class Pen(QgsMapTool):
    def __init__(self, canvas: Any, session: Session) -> None:
        super().__init__(canvas)
        self._session, self._points = session, list[QgsPointXY]()
        self.band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self._tip = ("", 0)
        session.changed.connect(self._sharpen)
        self._sharpen()

    @property
    def _tool(self) -> str:
        return self._session.state.tool

    @property
    def is_drawing(self) -> bool:
        return bool(self._points)

    def _sharpen(self) -> None:
        """The cursor is as wide as the brush."""
        if (tip := (self._tool, self._session.state.brush)) == self._tip:
            return
        self._tip, size = tip, tip[1]
        self.drop()
        if self._tool not in ("brush", "erase"):
            self.setCursor(QCursor(Qt.CursorShape.CrossCursor))
            return
        ring = QPixmap(size + 5, size + 5)
        ring.fill(Qt.GlobalColor.transparent)
        painter = QPainter(ring)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for colour, width in (("black", 3), ("white", 1)):
            painter.setPen(QPen(QColor(colour), width))
            painter.drawEllipse(2, 2, size, size)
        painter.end()
        self.setCursor(QCursor(ring))

    def _shape(self, points: list[QgsPointXY]) -> QgsGeometry:
        if self._tool == "polygon":
            return QgsGeometry.fromPolygonXY([points + points[-1:] * 2])
        radius = self._session.state.brush / 2 * self.canvas().mapUnitsPerPixel()
        return QgsGeometry.fromPolylineXY(points + points[-1:]).buffer(radius, 4)

    def _sketch(self, points: list[QgsPointXY]) -> None:
        training = self._session.training
        colour = (
            "white" if self._tool == "erase" else training.drawing.colours.get(training.current)
        )
        fill = QColor(colour or "white")
        fill.setAlpha(190)
        self.band.setFillColor(fill)
        self.band.setStrokeColor(QColor("white"))
        self.band.setToGeometry(self._shape(points), None)

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._tool != "grow":
            self._points.append(event.mapPoint())
            self._sketch(self._points)

    def canvasMoveEvent(self, event: Any) -> None:
        if self._points and self._tool == "polygon":
            self._sketch([*self._points, event.mapPoint()])
        elif self._points:
            self._points.append(event.mapPoint())
            self._sketch(self._points)

    def canvasReleaseEvent(self, event: Any) -> None:
        is_left = event.button() == Qt.MouseButton.LeftButton
        if self._tool == "grow" and is_left:
            self._session.grow(event.mapPoint(), self.canvas().mapSettings().destinationCrs())
        elif self._tool != "polygon" or not is_left:
            self.finish()

    def canvasDoubleClickEvent(self, event: Any) -> None:
        if self._tool == "polygon":
            self.finish()
        else:
            self.canvasPressEvent(event)

    def finish(self) -> None:
        if self._points:
            shape, crs = self._shape(self._points), self.canvas().mapSettings().destinationCrs()
            self.drop()
            self._session.stroke(shape, crs, self._tool == "erase")

    def drop(self) -> None:
        self._points = []
        self.band.reset(QgsWkbTypes.GeometryType.PolygonGeometry)

    def deactivate(self) -> None:
        self.drop()
        super().deactivate()
