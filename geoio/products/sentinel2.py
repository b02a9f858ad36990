"""Sentinel-2 L1C and L2A in the SAFE format, as ESA's product specification (PSD 14) has them."""

from __future__ import annotations

import posixpath
import re
from dataclasses import replace
from xml.etree.ElementTree import Element

from ...core.feedback import UserError, quoted
from ..files import Bundle
from ..rasters import PRESETS, Mask, MaskRule, Raster, open_dataset
from .product import Channel, Product

SENTINEL2_METADATA = r"MTD_MSIL(1C|2A)\.xml"
_FORMATS = ("JP2OpenJPEG", "JP2KAK", "JP2ECW", "JP2MrSID", "GTiff")
# In the order of the metadata's band_id.
_CHANNELS = (
    Channel("B01", 443, "coastal"),
    Channel("B02", 490, "blue"),
    Channel("B03", 560, "green"),
    Channel("B04", 665, "red"),
    Channel("B05", 705, "rededge1"),
    Channel("B06", 740, "rededge2"),
    Channel("B07", 783, "rededge3"),
    Channel("B08", 842, "nir"),
    Channel("B8A", 865, "nir08"),
    Channel("B09", 945, "nir09"),
    Channel("B10", 1375, "cirrus"),
    Channel("B11", 1610, "swir1"),
    Channel("B12", 2190, "swir2"),
)
_OFFSETS = ("BOA_ADD_OFFSET", "RADIO_ADD_OFFSET")  # Since baseline 04.00, of January 2022.
_SCALES = ("BOA_QUANTIFICATION_VALUE", "L2A_BOA_QUANTIFICATION_VALUE", "QUANTIFICATION_VALUE")


def read_sentinel2(path: str, bundle: Bundle, metadata: str) -> Product:
    root, home = bundle.xml(metadata), posixpath.dirname(metadata)

    def finest(pattern: str) -> Raster | None:
        """L2A repeats a band at each coarser size. The sizes sort as text."""
        names = [name for name in bundle.find(pattern) if name.startswith(home)]
        if len({re.sub(r"/(IMG|QI)_DATA/.*", "", name) for name in names if "_DATA/" in name}) > 1:
            raise UserError(f"'{path}' holds several tiles. Download it as single tiles.")
        name = min(names, key=posixpath.basename, default="")
        return Raster.open(bundle.for_gdal(name), _FORMATS) if name else None

    listed = " ".join(each.text or "" for each in root.iter() if each.tag.startswith("IMAGE_FILE"))
    steps = next((_number(path, each) for tag in _SCALES for each in root.iter(tag)), 10_000)
    offsets = {e.get("band_id"): _number(path, e) for tag in _OFFSETS for e in root.iter(tag)}
    bands, absent = [], []
    for index, channel in enumerate(_CHANNELS):
        if file := finest(rf"(?!MSK_).*_{channel.name}(_\d\dm)?\.(jp2|tif)"):
            offset = offsets.get(str(index), 0)
            bands.append((channel.band(file, 1 / steps, offset / steps), file))
        elif f"_{channel.name}" in listed:
            absent.append(channel.name)

    clouds = []
    if scene_classes := finest(r".*_SCL(_\d\dm)?\.(jp2|tif)"):
        clouds = [Mask(scene_classes, scene_classes.bands[0], PRESETS["sentinel-2-scl"])]
    elif flags := finest(r"MSK_CLASSI_B00\.jp2"):  # Opaque cloud, cirrus, and then snow.
        clouds = [Mask(flags, band, MaskRule(bits=255)) for band in flags.bands[:2]]
    title = f"Sentinel-2 L{metadata[-6:-4].upper()}"
    product = Product.of(path, title, _date(root), bands, clouds)
    return replace(product, absent=quoted(absent))


def _number(path: str, element: Element) -> float:
    text = (element.text or "").strip()
    if not re.fullmatch(r"[-+]?\d{1,9}(\.\d*)?", text) or (
        element.tag in _SCALES and float(text) <= 0
    ):
        raise UserError(
            f"The metadata of '{path}' give '{text}' as {element.tag}. Download it again."
        )
    return float(text)


def _date(root: Element) -> str:
    times = (root.findtext(f".//{tag}") or "" for tag in ("PRODUCT_START_TIME", "PRODUCT_URI"))
    found = re.search(r"(\d{4})-?(\d\d)-?(\d\d)T", " ".join(times))
    return "-".join(found.groups()) if found else ""


def with_baseline_offset(raster: Raster) -> Raster:
    """GDAL's parts of a product, such as SENTINEL2_L2A:…:10m:…, leave the offset in the values."""
    if not raster.path.startswith("SENTINEL2_L"):
        return raster
    text = "".join(open_dataset(raster.path).GetMetadata("xml:SENTINEL2") or ())
    offsets = dict(re.findall(r'_ADD_OFFSET band_id="(\d+)">\s*(-?\d+)', text))
    by_name = {
        each.name.replace("B0", "B"): float(offsets.get(str(index), 0))
        for index, each in enumerate(_CHANNELS)
    }
    bands = (
        replace(band, offset=band.offset or by_name[name], nodata=0) if name in by_name else band
        for band, name in ((band, band.metadata.get("BANDNAME")) for band in raster.bands)
    )
    return replace(raster, bands=tuple(bands))
