"""Polygons, lines and points, and the pixels that they cover."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...core.feedback import checkpoint
from ..files import gdal_silenced
from .grid import Grid, Window, reproject, transformation

# A polygon of less area, in pixels, may miss every pixel centre, and is checked for that.
_SLIVER = 100


@dataclass(frozen=True)
class Shapes:
    """Geometries as WKB, free of the library that read them. A null geometry is empty bytes."""

    geometries: Sequence[bytes]
    crs: str = ""

    def in_crs(self, crs: str) -> Shapes:
        """One that has no place there becomes null."""
        if (move := transformation(self.crs, crs)) is None:
            return self
        moved = [b""] * len(self.geometries)
        for index, wkb in enumerate(self.geometries):
            with gdal_silenced():
                if wkb and (geometry := ogr.CreateGeometryFromWkb(wkb)).Transform(move) == 0:
                    moved[index] = bytes(geometry.ExportToIsoWkb())
        return Shapes(moved, crs)


def _simple_parts(geometry: Any) -> Iterator[Any]:
    if geometry is None or geometry.IsEmpty():
        return
    if geometry.HasCurveGeometry():
        geometry = geometry.GetLinearGeometry()
    if ogr.GT_Flatten(geometry.GetGeometryType()) in (
        ogr.wkbPoint,
        ogr.wkbLineString,
        ogr.wkbPolygon,
    ):
        geometry.FlattenTo2D()
        yield geometry
    else:
        for index in range(geometry.GetGeometryCount()):
            yield from _simple_parts(geometry.GetGeometryRef(index).Clone())


def _burn(geometry: Any, grid: Grid, window: Window) -> np.ndarray:
    """The pixels of `window` whose centre a polygon holds, or through which a line runs."""
    canvas = gdal.GetDriverByName("MEM").Create("", window.width, window.height)
    canvas.SetGeoTransform(grid.part(window).transform)
    store = memory_store()
    layer = store.CreateLayer("shape")
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(geometry)
    layer.CreateFeature(feature)
    # GDAL's thin lines depend on where the window cuts them. Touched pixels do not.
    options = ["ALL_TOUCHED=TRUE"] if geometry.GetDimension() == 1 else []
    with gdal_silenced():  # It warns that neither has a CRS.
        gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1], options=options)
    return canvas.ReadAsArray().astype(bool)


class PlacedShapes:
    """Shapes laid on a grid. A polygon that holds no pixel centre gets the pixel it lies in."""

    def __init__(self, shapes: Shapes, grid: Grid) -> None:
        self._grid = grid
        self._outlines: list[tuple[int, bytes, Window]] = []
        move = transformation(shapes.crs, grid.crs)
        points, slivers = [], []
        for index, wkb in enumerate(shapes.geometries):
            checkpoint()
            with gdal_silenced():
                for part in _simple_parts(ogr.CreateGeometryFromWkb(wkb) if wkb else None):
                    if part.GetDimension() == 0:
                        points.append((index, part.GetX(), part.GetY()))
                    elif move is None or part.Transform(move) == 0:
                        slivers += self._place(index, part)
        owners, x, y = np.array(points).reshape(-1, 3).T
        placed = np.column_stack([owners, *reproject(x, y, shapes.crs, grid.crs)])
        owners, x, y = np.concatenate([placed, np.array(slivers).reshape(-1, 3)]).T
        columns, rows = grid.to_pixels(x, y)
        inside = grid.window.holds(rows, columns)
        self._points = np.stack([owners, rows, columns])[:, inside].astype(np.int64)
        self._boxes = np.array(
            [(box.column, box.row, box.right, box.bottom) for _, _, box in self._outlines]
        ).reshape(-1, 4)

    def _place(self, index: int, part: Any) -> list[tuple[int, float, float]]:
        """Keep a line or polygon, or return the point that stands in for it."""
        west, east, south, north = part.GetEnvelope()
        corners = np.array([west, west, east, east]), np.array([south, north, south, north])
        columns, rows = self._grid.to_pixels(*corners)
        if not np.isfinite([columns, rows]).all():
            return []
        box = Window.around(np.floor(rows), np.floor(columns)) & self._grid.window
        if box.size == 0:
            return []
        _, a, b, _, c, d = self._grid.transform
        is_small = part.GetDimension() == 2 and part.GetArea() < _SLIVER * abs(a * d - b * c)
        if is_small and box.size < 2**22 and not _burn(part, self._grid, box).any():
            inner = part.PointOnSurface() if part.IsValid() else None
            centre = inner.GetPoint_2D() if inner else ((west + east) / 2, (south + north) / 2)
            return [(index, *centre)]
        self._outlines.append((index, bytes(part.ExportToWkb()), box))
        return []

    @property
    def extent(self) -> Window:
        """The pixels around all shapes. It is empty if none comes near the grid."""
        left, top, right, bottom = self._boxes.T
        _, rows, columns = self._points
        rows, columns = np.r_[rows, top, bottom - 1], np.r_[columns, left, right - 1]
        return Window.around(rows, columns) if rows.size else Window(0, 0, 0, 0)

    def cover(self, window: Window) -> np.ndarray:
        """(3, n): the shape's index, the row and the column, for each pixel of each shape."""
        found = [self._points[:, window.holds(*self._points[1:])]]
        for index, part, mask in self._burnt(window):
            rows, columns = np.nonzero(mask)
            owners = np.full(len(rows), index)
            found.append(np.stack([owners, rows + part.row, columns + part.column]))
        return np.concatenate(found, axis=1)

    def mask(self, window: Window) -> np.ndarray:
        """Where any shape lies."""
        covered = np.zeros(window.shape, bool)
        _, rows, columns = self._points[:, window.holds(*self._points[1:])]
        covered[rows - window.row, columns - window.column] = True
        for _, part, mask in self._burnt(window):
            covered[part.within(window)] |= mask
        return covered

    def _burnt(self, window: Window) -> Iterator[tuple[int, Window, np.ndarray]]:
        left, top, right, bottom = self._boxes.T
        across = (left < window.right) & (right > window.column)
        for near in np.flatnonzero(across & (top < window.bottom) & (bottom > window.row)):
            checkpoint()
            index, wkb, box = self._outlines[near]
            part = box & window
            yield index, part, _burn(ogr.CreateGeometryFromWkb(wkb), self._grid, part)


def outline(mask: np.ndarray, grid: Grid) -> bytes:
    """The WKB of the pixels in `mask`, which covers `grid`."""
    canvas = gdal.GetDriverByName("MEM").Create("", grid.width, grid.height)
    canvas.SetGeoTransform(grid.transform)
    (band := canvas.GetRasterBand(1)).WriteArray(mask.astype(np.uint8))
    store, whole = memory_store(), ogr.Geometry(ogr.wkbMultiPolygon)
    layer = store.CreateLayer("outline")
    with gdal_silenced():
        gdal.Polygonize(band, band, layer, -1)
    for feature in layer:
        whole.AddGeometry(feature.GetGeometryRef())
    return bytes(whole.ExportToIsoWkb())


def memory_store() -> Any:
    return (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
