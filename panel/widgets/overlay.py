"""What the panel draws on the canvas: the live map, the suspect regions, and a place to look at."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle, QgsWkbTypes
from qgis.gui import QgsMapCanvasItem, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QImage, QTransform

from ...jobs.live import Picture, View
from ..layers import moved, wkt_of
from ..session import Session


class _Sheet(QgsMapCanvasItem):
    """A picture that stays on its ground while the view moves on."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas, self._image = canvas, QImage()
        self._view: View | None = None
        self.setZValue(0)

    def display(self, view: View, pixels: bytes, colours: Sequence[QColor]) -> None:
        image = QImage(pixels, view.width, view.height, view.width, QImage.Format.Format_Indexed8)
        image.setColorTable([each.rgba() for each in colours] + [0] * (256 - len(colours)))
        self._view, self._image = (
            view,
            image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied),
        )
        self.updatePosition()

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.setPos(0, 0)
        self.update()

    def paint(self, painter: Any, *_: object) -> None:
        if self._view is not None:
            x, a, b, y, c, d = self._view.transform
            corners = QgsPointXY(x, y), QgsPointXY(x + a, y + c), QgsPointXY(x + b, y + d)
            origin, right, down = map(self.toCanvasCoordinates, corners)
            right, down = right - origin, down - origin
            steps = right.x(), right.y(), down.x(), down.y()
            painter.setTransform(QTransform(*steps, origin.x(), origin.y()), True)
            painter.drawImage(0, 0, self._image)


class Overlay:
    def __init__(self, canvas: Any, session: Session) -> None:
        self._canvas, self._session = canvas, session
        self.sheet, self.marker = _Sheet(canvas), QgsVertexMarker(canvas)
        self.rings = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self.rings.setStrokeColor(QColor("#ff2020"))
        self.rings.setFillColor(QColor(0, 0, 0, 0))
        self.rings.setWidth(3)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setColor(QColor("#ffe600"))
        self.marker.setIconSize(30)
        self.marker.setPenWidth(3)
        self.marker.hide()
        self.is_on = self.peeks = False
        self._shown: object = None

    @property
    def _crs(self) -> Any:
        return self._canvas.mapSettings().destinationCrs()

    def view(self) -> View | None:
        settings, image = self._canvas.mapSettings(), self._session.layer("image")
        if not self.is_on or image is None or not settings.hasValidSettings():
            return None
        origin, right, down = (
            settings.mapToPixel().toMapCoordinates(*p) for p in ((0, 0), (1, 0), (0, 1))
        )
        right, down, size = right - origin, down - origin, settings.outputSize()
        transform = origin.x(), right.x(), down.x(), origin.y(), right.y(), down.y()
        return View(size.width(), size.height(), transform, self._wkt(image))

    def _wkt(self, image: Any) -> str:
        return "" if self._crs == image.crs() else wkt_of(self._crs)

    def refresh(self) -> None:
        session, image = self._session, self._session.layer("image")
        picture, state = session.preview.picture, session.state
        is_wanted = self.is_on and not self.peeks and image is not None
        fits = picture is not None and is_wanted and picture.view.crs == self._wkt(image)
        self.sheet.setVisible(fits and not session.map_is_current)
        self.sheet.setOpacity(state.opacity / 100)
        self.rings.setVisible(fits)
        shown = id(picture), state.shows_doubt, dict(session.training.drawing.colours)
        if picture is not None and fits and shown != self._shown:
            self._shown, self._kept = shown, picture
            self._display(picture)
            self._ring(image)

    def _display(self, picture: Picture) -> None:
        if self._session.state.shows_doubt:
            ramp = [
                QColor(255, 230 - 230 * n // 254, 170 * n // 254, n * n // 254) for n in range(255)
            ]
            self.sheet.display(picture.view, picture.doubts, ramp)
        else:
            colours = self._session.training.drawing.colours
            self.sheet.display(
                picture.view,
                picture.classes,
                [QColor(colours.get(n, "grey")) for n in picture.names],
            )

    def _ring(self, image: Any) -> None:
        lesson = self._session.preview.lesson
        self.rings.reset(QgsWkbTypes.GeometryType.PolygonGeometry)
        for stroke in lesson.strokes:
            if stroke.id in lesson.suspects:
                (shape := QgsGeometry()).fromWkb(stroke.wkb)
                shape = moved(shape, image.crs(), self._crs)
                self.rings.addGeometry(shape.buffer(6 * self._canvas.mapUnitsPerPixel(), 4), None)

    def visit(self, place: QgsGeometry, crs: Any, raster: Any, pixels: int) -> None:
        """Mark a point, and show so many pixels of `raster` around it."""
        reach = pixels / 2 * raster.rasterUnitsPerPixelX()
        box = moved(
            moved(place, crs, raster.crs()).buffer(reach, 1), raster.crs(), self._crs
        ).boundingBox()
        centre = moved(place, crs, self._crs).boundingBox().center()
        self._canvas.setExtent(QgsRectangle.fromCenterAndSize(centre, box.width(), box.height()))
        self._canvas.refresh()
        self.marker.setCenter(centre)
        self.marker.show()

    def remove(self) -> None:
        for item in (self.sheet, self.marker, self.rings):
            self._canvas.scene().removeItem(item)
