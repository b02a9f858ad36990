"""One band of a raster: its type, its nodata value and its units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ..files import BEYOND_ANY_MEASUREMENT, USUAL_FILLS
from ..grids import Window

_COLOURS = {gdal.GCI_RedBand: "red", gdal.GCI_GreenBand: "green", gdal.GCI_BlueBand: "blue"}
COMMON_NAME = "COMMON_NAME"
"""The key in a band's metadata under which it says what it is, such as "nir"."""

Stored = tuple[np.ndarray, np.ndarray]
"""Values (bands, height, width) as a file holds them, and where they are missing."""


@dataclass(frozen=True)
class Band:
    number: int
    description: str
    dtype: np.dtype
    nodata: float | None
    scale: float
    offset: float
    is_alpha: bool
    is_paletted: bool
    colour: str
    """Red, green or blue in a picture, else empty."""
    has_mask: bool
    metadata: Mapping[str, str]

    @classmethod
    def of(cls, band: Any, number: int) -> Band:
        return cls(
            number=number,
            description=band.GetDescription(),
            dtype=np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(band.DataType)),
            nodata=band.GetNoDataValue(),
            scale=band.GetScale() or 1.0,
            offset=band.GetOffset() or 0.0,
            is_alpha=band.GetColorInterpretation() == gdal.GCI_AlphaBand,
            is_paletted=band.GetColorInterpretation() == gdal.GCI_PaletteIndex,
            colour=_COLOURS.get(band.GetColorInterpretation(), ""),
            has_mask=band.GetMaskFlags() not in (gdal.GMF_ALL_VALID, gdal.GMF_NODATA),
            metadata=band.GetMetadata(),
        )

    def stored(self, value: float | None) -> Any:
        """`value` as this band would hold it, or None if it cannot."""
        if value is None or not abs(value) < BEYOND_ANY_MEASUREMENT:
            return None
        if self.dtype.kind == "f":
            return self.dtype.type(value)
        limits = np.iinfo(self.dtype)
        return int(value) if value == int(value) and limits.min <= value <= limits.max else None


def common_type(bands: Sequence[Band]) -> np.dtype:
    return np.result_type(*{band.dtype for band in bands})


def nothing(bands: Sequence[Band], window: Window) -> Stored:
    shape = (len(bands), *window.shape)
    return np.zeros(shape, common_type(bands)), np.ones(shape, bool)


def in_units(values: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
    """Stored values (bands, …) with each band's scale and offset applied."""
    if all(band.scale == 1 and band.offset == 0 for band in bands):
        return values
    scaled = np.empty(values.shape, np.result_type(values.dtype, np.float32))
    with np.errstate(over="ignore", invalid="ignore"):  # Missing values may be anything.
        for band, plane, target in zip(bands, values, scaled):
            target[...] = plane.astype(np.float64) * band.scale + band.offset
    return scaled


def blank_fills(parts: Sequence[Stored]) -> None:
    """Mark as missing the pixels that hold one usual fill in all bands, of three or more.

    In 8 bits that is black or white, which a photograph may well show.
    """
    planes = [plane for values, _ in parts for plane in values]
    if len(planes) < 3 or all(plane.itemsize == 1 for plane in planes):
        return
    cells = np.flatnonzero(planes[0] == planes[-1])
    fills = planes[0].take(cells)
    is_fill = np.isin(fills, [fill for fill in USUAL_FILLS if fill != 255])
    cells, fills = cells[is_fill], fills[is_fill]
    for plane in planes[1:-1] if len(cells) else ():
        same = plane.take(cells) == fills
        cells, fills = cells[same], fills[same]
    for _, missing in parts:
        missing.reshape(len(missing), -1)[:, cells] = True
