"""A satellite product as one raster of reflectance."""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np

from ...core.feedback import LOGGED, Progress, UserError, check_option, checked
from ...geoio.blocks import DEFAULT_RUNNER, Block, Runner
from ...geoio.files import PathLike, check_outputs, write_text
from ...geoio.grids import Grid, Layout, PlacedShapes, Shapes, Window
from ...geoio.imagery import place_area
from ...geoio.outputs import check_extension, image_output
from ...geoio.products import find_product, unpacked, virtual_raster
from ...geoio.rasters import Raster, in_units

CLOUDS = ("mask", "keep")


@checked
def import_scene(
    source: PathLike,
    path: PathLike,
    *,
    clouds: str = "mask",
    area: PathLike | Shapes | None = None,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> list[str]:
    """Write a Sentinel-2 or Landsat Collection 2 product as reflectance, and return the band names.

    Parameters
    ----------
    source
        The product's folder, archive or metadata file.
    path
        A GeoTIFF, or a .vrt that refers to the product.
    area
        A file of polygons to cut it to.
    """
    check_option("choice for clouds", clouds, CLOUDS)
    if not (is_virtual := Path(path).suffix.lower() == ".vrt"):
        check_extension(path)
    if (product := find_product(source)) is None:
        fault = "is no product that TerraBayes knows" if Path(source).exists() else "does not exist"
        raise UserError(
            f"'{source}' {fault}. Choose the folder, zip or MTD_MSIL….xml of Sentinel-2 L1C or "
            "L2A, or the folder, tar or …_MTL.txt of Landsat Collection 2. Other rasters need no "
            "import."
        )
    parts = (*product.files, *(mask.raster for mask in product.clouds))
    check_outputs([path], [source, *(each.path for each in parts)])
    product = product.with_clouds() if clouds == "keep" else product
    product.tell(progress)
    grid = (
        product.grid if area is None else product.grid.part(place_area(area, product.grid).extent)
    )
    if is_virtual:
        write_text(path, virtual_raster(product, grid))
        box = " It covers the whole box around the area." * (area is not None)
        progress.info(f"A virtual raster needs the product to stay where it is.{box}")
    else:
        quick = unpacked(product, range(1, len(product.bands) + 1), grid, runner, progress)
        within = None if area is None else place_area(area, grid)
        block = functools.partial(_block, quick, grid, within)
        layout = Layout(grid, (256, 256), 12 * len(product.bands))
        output = image_output(path, product.bands, product.metadata)
        seen, wanted = runner.write(block, layout, [output], progress)
        (progress.info if seen > wanted / 10 else progress.warn)(
            f"{seen / max(wanted, 1):.0%} of the pixels have data. Any others are cloud, shadow or "
            "fill."
        )
    return [band.description for band in product.bands]


def _block(product: Raster, grid: Grid, area: PlacedShapes | None, window: Window) -> Block:
    stored, missing = product.read(product.bands, grid, window)
    wanted = np.ones(window.shape, bool) if area is None else area.mask(window)
    values, missing = in_units(stored, product.bands), missing | ~wanted
    values[missing] = np.nan
    return Block([values], np.array([np.sum(~missing.all(axis=0)), wanted.sum()]))
