"""Where pixels lie: windows of a raster, its grid, and moves between coordinate systems."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal, osr

from ..files import gdal_failures, gdal_silenced

# Where QGIS draws a raster that has no georeference, and so where users draw their regions.
NO_GEOREFERENCE = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)


@dataclass(frozen=True)
class Window:
    """A rectangle of pixels."""

    column: int
    row: int
    width: int
    height: int

    @classmethod
    def between(cls, left: int, top: int, right: int, bottom: int) -> Window:
        """From edges, of which right and bottom lie just outside."""
        return cls(int(left), int(top), max(int(right - left), 0), max(int(bottom - top), 0))

    @classmethod
    def around(cls, rows: np.ndarray, columns: np.ndarray) -> Window:
        return cls.between(columns.min(), rows.min(), columns.max() + 1, rows.max() + 1)

    @property
    def right(self) -> int:
        return self.column + self.width

    @property
    def bottom(self) -> int:
        return self.row + self.height

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def size(self) -> int:
        return self.height * self.width

    def grown(self, rows: int, columns: int | None = None) -> Window:
        """With a margin on all sides, by default as wide as it is high."""
        columns = rows if columns is None else columns
        return Window.between(
            self.column - columns, self.row - rows, self.right + columns, self.bottom + rows
        )

    def __and__(self, other: Window) -> Window:
        return Window.between(
            max(self.column, other.column),
            max(self.row, other.row),
            min(self.right, other.right),
            min(self.bottom, other.bottom),
        )

    def within(self, outer: Window) -> tuple[Any, slice, slice]:
        """The index that cuts this window out of an array (…, height, width) over `outer`."""
        top, left = self.row - outer.row, self.column - outer.column
        return ..., slice(top, top + self.height), slice(left, left + self.width)

    def holds(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        inside_rows = (rows >= self.row) & (rows < self.bottom)
        return inside_rows & (columns >= self.column) & (columns < self.right)


@dataclass(frozen=True)
class Grid:
    """A raster's size, GDAL geotransform and CRS. The CRS is WKT, or empty if there is none."""

    width: int
    height: int
    transform: tuple[float, ...]
    crs: str

    @property
    def window(self) -> Window:
        return Window(0, 0, self.width, self.height)

    @property
    def is_georeferenced(self) -> bool:
        return bool(self.crs) or self.transform != NO_GEOREFERENCE

    @property
    def pixel_side(self) -> float:
        """In map units, of a square of the pixel's area."""
        _, a, b, _, c, d = self.transform
        return abs(a * d - b * c) ** 0.5

    def to_map(self, columns: Any, rows: Any) -> tuple[Any, Any]:
        """Map coordinates of pixel coordinates. The first pixel's centre is (0.5, 0.5)."""
        return _affine(self.transform, columns, rows)

    def to_pixels(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Columns and rows, with fractions, of map coordinates."""
        origin_x, a, b, origin_y, c, d = self.transform
        inverse = gdal.InvGeoTransform((0, a, b, 0, c, d))
        return _affine(inverse, x - origin_x, y - origin_y)

    def scaled(self, factor: float) -> Grid:
        """The same ground in pixels that are `factor` times as wide."""
        x, a, b, y, c, d = self.transform
        width, height = (math.ceil(side / factor - 1e-6) for side in (self.width, self.height))
        return Grid(width, height, (x, a * factor, b * factor, y, c * factor, d * factor), self.crs)

    def part(self, window: Window) -> Grid:
        x, y = self.to_map(window.column, window.row)
        _, a, b, _, c, d = self.transform
        return Grid(window.width, window.height, (x, a, b, y, c, d), self.crs)


def _affine(transform: tuple[float, ...], u: Any, v: Any) -> tuple[Any, Any]:
    x, a, b, y, c, d = transform
    return x + a * u + b * v, y + c * u + d * v


def wkt_of(name: str) -> str:
    """Of a CRS such as "EPSG:4326"."""
    return str(osr.GetUserInputAsWKT(name))


def spatial_reference(crs: str) -> Any:
    """The CRS with x before y, as in files and in QGIS."""
    reference = osr.SpatialReference(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def transformation(source: str, target: str) -> Any:
    """An OSR transformation, or None if none is needed. Data without a CRS takes the other's."""
    if not source or not target or source == target:
        return None
    first, second = spatial_reference(source), spatial_reference(target)
    if first.IsSame(second):
        return None
    with gdal_failures(
        f"Cannot convert from the CRS '{first.GetName()}' to '{second.GetName()}'",
        "Assign the right CRS to both layers.",
    ):
        return osr.CoordinateTransformation(first, second)


def reproject(
    x: np.ndarray, y: np.ndarray, source: str, target: str
) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in the CRS `target`, and NaN for those that have no place in it."""
    move = transformation(source, target)
    if move is None or x.size == 0:
        return x, y
    moved = _moved(move, np.column_stack([x.ravel(), y.ravel()]))
    moved[~np.isfinite(moved)] = np.nan
    return moved[:, 0].reshape(x.shape), moved[:, 1].reshape(x.shape)


def _moved(move: Any, points: np.ndarray) -> np.ndarray:
    """Where an old GDAL raises for one bad point, the halves are tried on their own."""
    with gdal_silenced():
        return np.array(move.TransformPoints(points.tolist()))[:, :2]
    if len(points) == 1:
        return np.full((1, 2), np.nan)
    return np.vstack([_moved(move, half) for half in np.array_split(points, 2)])
