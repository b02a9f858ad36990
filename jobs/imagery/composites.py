"""One image without gaps, from several dates or tiles."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ...core.feedback import LOGGED, Progress, UserError, check_option, checked, quoted
from ...core.models import SceneLook, places_by_name
from ...core.numerics import first_present, median_present
from ...geoio.blocks import DEFAULT_RUNNER, NO_PIXELS, Block, Runner
from ...geoio.files import PathLike, check_outputs
from ...geoio.grids import Layout, Window, pixel_ratio, union, window_over
from ...geoio.imagery import Image, Stack, examined, glimpse, place_area
from ...geoio.outputs import check_extension, image_output
from ...geoio.products import open_raster
from ...geoio.rasters import check_near

STATISTICS = {"median": median_present, "first": first_present}


@checked
def composite(
    image: Image,
    path: PathLike,
    *,
    statistic: str = "median",
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> float:
    """Write one raster over all files of `image`, and return the share of it that has data.

    The bands and the mask band of `image` are those of each file. `statistic` is the "median" of
    the values that a pixel has, or the "first".
    """
    check_option("statistic", statistic, STATISTICS)
    check_extension(path)
    check_outputs([path], image.files)
    if not (rasters := [open_raster(file) for file in image.files]):
        raise UserError("No image was given. Choose at least one raster.")
    grids = [raster.grid for raster in rasters]
    if image.grid == "finest":
        grids.sort(key=lambda each: -round(pixel_ratio(rasters[0].grid, each), 2))
    check_near(rasters, grid := union(grids))
    if image.area is not None:
        grid = grid.part(place_area(image.area, grid).extent)

    stacks, boxes = list[Stack](), []
    for file, raster in zip(image.files, rasters):
        if (box := window_over(grid, raster.grid) & grid.window).size:
            with progress.about(f"'{PurePath(file).name}'") as told:
                stack = Stack(replace(image, paths=file), grid)
                stack.extent &= box
                stack = examined(stack, runner, told, partial=True)
                stacks.append(_like(stacks[0], stack, told) if stacks else stack)
            boxes.append(box)
    bands = [band for _, band in stacks[0].features]
    layout = Layout(grid, (256, 256), 10 * len(bands) * (len(stacks) + 1))
    block = functools.partial(_block, stacks, boxes, statistic)
    filled = runner.write(block, layout, [image_output(path, bands, {})], progress, _check)
    progress.info(f"{filled / grid.window.size:.1%} of the composite has data.")
    return float(filled / grid.window.size)


def _like(first: Stack, stack: Stack, progress: Progress) -> Stack:
    """With the bands of the first image, in its order."""
    stack = stack.only(
        places_by_name(stack.band_names, first.band_names) or range(len(stack.features))
    )
    if len(stack.features) != len(first.features):
        raise UserError(
            f"It has the bands {quoted(stack.band_names)}, and the first raster "
            f"{quoted(first.band_names)}. Give rasters with the same bands, or pick them with "
            "BANDS."
        )
    try:
        cause = SceneLook.of(glimpse(first)).cause(SceneLook.of(glimpse(stack)))
    except UserError:  # A date may be all cloud.
        return stack
    if cause:
        progress.warn(f"It is unlike the first raster, and may spoil the composite: {cause}")
    return stack


def _check(filled: int) -> None:
    if not filled:
        raise UserError(NO_PIXELS)


def _block(
    stacks: Sequence[Stack], boxes: Sequence[Window], statistic: str, window: Window
) -> Block:
    near = [(stack, part) for stack, box in zip(stacks, boxes) if (part := box & window).size]
    kind = np.result_type(np.float32, *(band.dtype for _, band in stacks[0].features))
    layers = np.full((max(len(near), 1), len(stacks[0].features), *window.shape), np.nan, kind)
    for layer, (stack, part) in zip(layers, near):
        block = stack.read(part)
        np.copyto(layer[part.within(window)], block.values, "unsafe", block.valid)
    values = STATISTICS[statistic](layers)
    return Block([values], int(np.sum(~np.isnan(values).all(axis=0))))
