"""The grid of a fused map: the fine image's pixels, continued over the coarse image."""

from __future__ import annotations

import numpy as np
from osgeo import ogr

from ...core.feedback import UserError, checkpoint
from ..files import gdal_silenced
from .grid import Grid, Window, reproject
from .regrid import overlap
from .shapes import Shapes

MAX_PIXELS = 10**10

_STEPS = np.linspace(0, 1, 129)  # A straight edge bends in another CRS.
_SLACK = 0.01  # pixels


def fusion_grid(coarse: Grid, fine: Grid, area: Shapes | None) -> Grid:
    """It has the CRS, the pixel size and the alignment of `fine`, and is cut down to `area`."""
    if not overlap(coarse, fine):
        raise UserError(
            "The fine image does not overlap the coarse one. Check that they show the same place, "
            "and that both have the right CRS."
        )
    points = coarse.to_map(*np.meshgrid(_STEPS * coarse.width, _STEPS * coarse.height))
    window = _window_around(*points, coarse.crs, fine)
    if window.size < 0.9 * coarse.window.size:
        raise UserError(
            "The fine image has larger pixels than the coarse one. Swap them: INPUT takes the "
            "image with the large pixels, and FINE the one with the small pixels."
        )
    if area is not None:
        window &= _window_around(*_envelope_points(area), area.crs, fine)
        if window.size == 0:
            raise UserError(
                "The area does not overlap the coarse image. Check its polygons and their CRS."
            )
    if window.size > MAX_PIXELS:
        raise UserError(
            f"At the fine resolution the map would have {window.width:,} × {window.height:,} "
            f"pixels, and the limit is {MAX_PIXELS:,} in all. Choose a smaller AREA, or clip the "
            "coarse image."
        )
    return fine.part(window)


def _window_around(x: np.ndarray, y: np.ndarray, crs: str, grid: Grid) -> Window:
    """It may reach beyond `grid`."""
    places = np.reshape(grid.to_pixels(*reproject(x, y, crs, grid.crs)), (2, -1))
    places = places[:, np.isfinite(places).all(axis=0)]
    if places.size == 0:
        return Window(0, 0, 0, 0)
    low, high = np.floor(places.min(axis=1) + _SLACK), np.ceil(places.max(axis=1) - _SLACK)
    return Window.between(*low, *np.maximum(high, low + 1))


def _envelope_points(shapes: Shapes) -> tuple[np.ndarray, np.ndarray]:
    """Points all over the rectangle that holds the shapes."""
    envelopes = []
    for wkb in filter(None, shapes.geometries):
        checkpoint()
        with gdal_silenced():
            geometry = ogr.CreateGeometryFromWkb(wkb)
            if geometry is not None and not geometry.IsEmpty():
                envelopes.append(geometry.GetEnvelope())
    if not envelopes:
        return np.empty(0), np.empty(0)
    (west, _, south, _), (_, east, _, north) = np.min(envelopes, 0), np.max(envelopes, 0)
    x, y = np.meshgrid(west + _STEPS * (east - west), south + _STEPS * (north - south))
    return x, y
