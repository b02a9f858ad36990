"""Which product a folder, an archive or a metadata file stands for."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ...core.feedback import UserError, quoted
from ..files import ARCHIVES, Bundle, PathLike
from ..rasters import Raster
from .landsat import LANDSAT_METADATA, SURFACE_BAND, read_landsat, scene_of
from .product import Product
from .sentinel2 import SENTINEL2_METADATA, read_sentinel2, with_baseline_offset


def find_product(source: PathLike) -> Product | None:
    """None if `source` is anything else."""
    path = Path(source := os.fspath(source))
    is_metadata = re.fullmatch(
        rf"{SENTINEL2_METADATA}|manifest\.safe|{LANDSAT_METADATA}", path.name, re.I
    )
    is_bundle = path.name.lower().endswith(ARCHIVES) or os.path.isdir(source)  # noqa: PTH112
    if not ((is_metadata or is_bundle) and os.path.lexists(source)):
        return None
    bundle = Bundle.open(path.parent if is_metadata else path)
    tiles = bundle.find(SENTINEL2_METADATA)
    files = bundle.find(f"{LANDSAT_METADATA}|{SURFACE_BAND}")
    scenes = sorted(set(map(scene_of, files)))
    if is_metadata:
        tiles = [name for name in tiles if "/" not in name and "_mtl." not in path.name.lower()]
        scenes = [scene for scene in scenes if scene == scene_of(path.name)]
    if len(tiles + scenes) > 1:
        names = quoted(name.partition("/MTD_")[0] for name in tiles + scenes)
        raise UserError(
            f"'{source}' holds several products: {names}. Choose the folder or the metadata file "
            "of one, or give each to Composite."
        )
    if tiles:
        return read_sentinel2(source, bundle, tiles[0])
    return read_landsat(source, bundle, scenes[0]) if scenes else None


def open_raster(source: PathLike, offsets: bool = True) -> Raster:
    """A product, or any raster. `offsets` applies those of GDAL's parts of a Sentinel-2 product."""
    if product := find_product(source):
        return product
    raster = Raster.open(source)
    return with_baseline_offset(raster) if offsets else raster
