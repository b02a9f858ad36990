"""How much ground a pixel covers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.feedback import rounded
from ..files import gdal_silenced
from .grid import Grid, Window, reproject, spatial_reference, transformation, wkt_of

_SQUARE_METRES_A_HECTARE = 10_000
_MOST_NODES = 129  # A side. Even on a world map, the areas in between are right to 0.01%.

# In UTM and national grids people expect a 30 m pixel to be 0.09 ha, as every other tool has it.
_TOLERATED_DISTORTION = 0.01


def pixel_metres(grid: Grid) -> float:
    """The side of the middle pixel on the ground, or 0 without a CRS."""
    middle = Window(grid.width // 2, grid.height // 2, 1, 1)
    hectares = PixelAreas(grid.part(middle)).of(Window(0, 0, 1, 1)).item() if grid.crs else 0
    return (hectares * _SQUARE_METRES_A_HECTARE) ** 0.5


class PixelAreas:
    """The areas of a grid's pixels, in `unit`: "ha", or "pixels" if the grid has no CRS.

    A projected pixel has its nominal size, in metres or feet, where that is within 1% of the
    truth over most of the grid. Otherwise, as in degrees and in Web Mercator, each pixel is
    measured on the ellipsoid. `note` tells the user which it was.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._measured: np.ndarray | None = None
        self.unit, self._nominal = "pixels", 1.0
        self.note = "The raster has no CRS, so areas are given in pixels and not in hectares."
        if not grid.crs:
            return
        reference = spatial_reference(grid.crs)
        _, a, b, _, c, d = grid.transform
        square_metres = abs(a * d - b * c) * reference.GetLinearUnits() ** 2
        self.unit, self._nominal = "ha", square_metres / _SQUARE_METRES_A_HECTARE
        self.note = f"A pixel covers {rounded(self._nominal, 6)} ha."
        if not (reference.IsGeographic() or reference.IsProjected()):
            return
        self._columns, self._rows = (
            np.linspace(0, size - 1, min(size, _MOST_NODES)) for size in (grid.width, grid.height)
        )
        measured = _ground_areas(grid, reference, *np.meshgrid(self._columns, self._rows))
        measured = np.where(np.isfinite(measured), measured, self._nominal)
        # The median ignores the corners of a world map, which lie off the globe.
        distortion = np.median(np.abs(measured / self._nominal - 1))
        if reference.IsGeographic() or distortion > _TOLERATED_DISTORTION:
            self._measured = measured
            self.note = "The CRS does not keep areas, so each pixel was measured on the ellipsoid."

    @property
    def are_equal(self) -> bool:
        return self._measured is None

    def of(self, window: Window) -> np.ndarray:
        """(height, width), read-only. To sum by class, pass it to `np.bincount` as weights."""
        if self._measured is None:
            return np.broadcast_to(self._nominal, window.shape)
        lines = _between(self._measured, self._rows, np.arange(window.row, window.bottom))
        return _between(lines.T, self._columns, np.arange(window.column, window.right)).T

    def of_polygons(self) -> Callable[[Any], float]:
        """A function for the area of an OGR polygon on this grid, which it may change."""
        grid = self._grid
        if self.are_equal:
            return lambda polygon: polygon.GetArea() / grid.pixel_side**2 * self._nominal
        middle = np.array(grid.to_map(np.array([grid.width / 2]), np.array([grid.height / 2])))
        longitude = np.nan_to_num(
            reproject(middle[0], middle[1], grid.crs, wkt_of("EPSG:4326"))[0][0]
        )
        move = transformation(grid.crs, wkt_of(f"+proj=cea +lon_0={longitude} +datum=WGS84"))

        def area(polygon: Any) -> float:
            polygon.Segmentize(50 * grid.pixel_side)
            with gdal_silenced():
                if polygon.Transform(move) == 0:
                    return polygon.GetArea() / _SQUARE_METRES_A_HECTARE
            return np.nan

        return area


def _between(values: np.ndarray, nodes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Rows at the positions `wanted`, interpolated between the rows of `values` at `nodes`."""
    places = np.interp(wanted, nodes, np.arange(len(nodes)))
    before, share = places.astype(np.intp), (places % 1)[:, None]
    return values[before] * (1 - share) + values[np.minimum(before + 1, len(nodes) - 1)] * share


def _ground_areas(grid: Grid, reference: Any, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Hectares of some pixels, from the lengths in space of a cross through each one's centre."""
    geographic = reference.CloneGeogCS()
    across = np.stack([columns + offset for offset in (0.25, 0.75, 0.5, 0.5)])
    down = np.stack([rows + offset for offset in (0.5, 0.5, 0.25, 0.75)])
    angles = reproject(*grid.to_map(across, down), grid.crs, geographic.ExportToWkt())
    longitude, latitude = np.array(angles) * geographic.GetAngularUnits()
    major, minor = geographic.GetSemiMajor(), geographic.GetSemiMinor()
    cosine, sine = np.cos(latitude), np.sin(latitude)
    scale = 1 / np.hypot(major * cosine, minor * sine)
    from_axis, up = major**2 * scale * cosine, minor**2 * scale * sine
    left, right, top, bottom = np.stack(
        [from_axis * np.cos(longitude), from_axis * np.sin(longitude), up], axis=-1
    )
    quarter = np.linalg.norm(np.cross(right - left, bottom - top), axis=-1)
    return 4 * quarter / _SQUARE_METRES_A_HECTARE
