"""A product as a virtual raster, which any program on GDAL reads as we do."""

from __future__ import annotations

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ..grids import Grid
from ..rasters import Band, MaskRule, Raster
from .product import Product


def virtual_raster(product: Product, grid: Grid) -> str:
    """On a part of its grid. Each band is its reflectance times the masks, which are 1 or NaN."""
    root = Element("VRTDataset", rasterXSize=str(grid.width), rasterYSize=str(grid.height))
    _add(root, SRS=grid.crs, GeoTransform=", ".join(map(repr, map(float, grid.transform))))
    _add_metadata(root, dict(product.metadata))
    tables = [_look_up(mask.rule, mask.band) for mask in product.clouds]
    for band, file in zip(product.bands, product.files):
        element = SubElement(root, "VRTRasterBand", dataType="Float32", band=str(band.number))
        _add(element, Description=band.description, NoDataValue="nan")
        _add(element, ColorInterp=band.colour.title() or "Undefined")
        _add_metadata(element, dict(band.metadata))
        source = _add_source(element, file, 1, grid)
        _add(source, NODATA=0, ScaleOffset=band.offset, ScaleRatio=band.scale)
        if tables:
            element.set("subClass", "VRTDerivedRasterBand")
            _add(element, PixelFunctionType="mul", SourceTransferType="Float32")
            SubElement(
                element, "PixelFunctionArguments", propagateNoData="true"
            )  # Since GDAL 3.12.
        for mask, table in zip(product.clouds, tables):
            _add(_add_source(element, mask.raster, mask.band.number, grid), LUT=table)
    indent(root)
    return tostring(root, encoding="unicode")


def _add(parent: Element, **texts: object) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = str(text)


def _add_metadata(parent: Element, items: dict[str, str]) -> None:
    element = SubElement(parent, "Metadata")
    for key, text in items.items():
        SubElement(element, "MDI", key=key).text = text


def _add_source(parent: Element, file: Raster, number: int, grid: Grid) -> Element:
    source, own = SubElement(parent, "ComplexSource"), file.grid
    path = file.path if file.path.startswith("/vsi") else Path(file.path).absolute()
    _add(source, SourceFilename=path, SourceBand=number)
    (left, top), (right, bottom) = (
        grid.to_pixels(*own.to_map(*corner)) for corner in ((0, 0), (own.width, own.height))
    )
    boxes = {
        "SrcRect": (0, 0, own.width, own.height),
        "DstRect": (left, top, right - left, bottom - top),
    }
    for tag, box in boxes.items():
        SubElement(
            source, tag, dict(zip(("xOff", "yOff", "xSize", "ySize"), (f"{n:.6f}" for n in box)))
        )
    return source


def _look_up(rule: MaskRule, band: Band) -> str:
    """GDAL interpolates between the entries, so a run of clear values needs both of its ends."""
    hides = rule.hides(np.arange(256 if band.dtype.itemsize == 1 else 2**16))
    starts, ends = np.diff(hides, prepend=~hides[0]), np.diff(hides, append=~hides[-1])
    values = np.flatnonzero(starts | (ends & ~hides))
    return ",".join(f"{value}:{'nan' if hides[value] else 1}" for value in values)
