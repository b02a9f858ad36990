"""Decoding a product once. A map reads each pixel several times, and JPEG 2000 is slow."""

from __future__ import annotations

import functools
import math
import tempfile
import weakref
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...core.feedback import Progress
from ..blocks import Block, Runner
from ..files import workroom
from ..grids import Grid, Layout, Window, window_over
from ..outputs import RasterOutput
from ..rasters import Band, Mosaic, Raster
from .product import Product

_WORTH_IT = 2**18  # pixels


class _Scratch:
    """A temporary folder that goes when nothing reads from it any more."""

    def __init__(self) -> None:
        rooms = ExitStack()
        self.folder = rooms.enter_context(workroom(Path(tempfile.gettempdir())))
        weakref.finalize(self, rooms.close)


def unpacked(
    raster: Raster, numbers: Collection[int], ground: Grid, runner: Runner, progress: Progress
) -> Raster:
    """The same raster, in which the bands of these `numbers` are quick to read on `ground`."""
    if isinstance(raster, Mosaic):
        tiles = (unpacked(tile, numbers, ground, runner, progress) for tile in raster.tiles)
        return replace(raster, tiles=tuple(tiles))
    # The workers of a cluster would not see this computer's temporary folder.
    if not isinstance(raster, Product) or runner.scheduler or not any(map(_is_slow, raster.files)):
        return raster
    scratch, copies = _Scratch(), dict[str, Raster]()

    def copy(file: Raster) -> Raster:
        window = window_over(file.grid, ground).grown(2) & file.grid.window
        if file.path not in copies and window.size:
            progress.info(f"Unpacking '{file.name}'.")
            path = scratch.folder / f"{len(copies)}.tif"
            copies[file.path] = _copy(file, window, path, runner, progress.part(0, 0))
        return copies.get(file.path, file)

    files = (copy(file) if n in numbers else file for n, file in enumerate(raster.files, start=1))
    clouds = (replace(mask, raster=copy(mask.raster)) for mask in raster.clouds)
    return replace(
        raster, files=tuple(files), clouds=tuple(clouds), scratch=scratch, file_block=(256, 256)
    )


def _is_slow(file: Raster) -> bool:
    path = file.path.lower()
    is_packed = path.endswith(".jp2") or path.startswith("/vsizip/") or "gz/" in path
    return is_packed and file.grid.window.size > _WORTH_IT


def _copy(file: Raster, window: Window, path: Path, runner: Runner, progress: Progress) -> Raster:
    # In the file's own tiles, so that each is decoded once.
    tile = math.lcm(file.file_block[1], 16)
    side = tile * max(1024 // tile, 1) if tile <= 2048 else 1024
    left, top = (edge // side * side for edge in (window.column, window.row))
    grid = file.grid.part(Window.between(left, top, window.right, window.bottom))
    output = RasterOutput(path, file.bands[0].dtype, None, [""] * len(file.bands), "")
    block = functools.partial(_block, file, file.bands, grid)
    replace(runner, block_size=side).write(
        block, Layout(grid, file.file_block, 1), [output], progress
    )
    copy = Raster.open(path)
    return replace(copy, bands=tuple(replace(b, has_mask=False) for b in file.bands))


def _block(file: Raster, bands: tuple[Band, ...], grid: Grid, window: Window) -> Block:
    return Block([file.read(bands, grid, window)[0]])
