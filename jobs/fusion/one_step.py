"""From a coarse image, a fine image and training data to a map at the fine resolution."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...core.classes import Legend
from ...core.classifiers import MaximumLikelihood
from ...core.feedback import LOGGED, Progress, check_option, checked
from ...core.fusion import PURITY, Fusion, MixelTree, check_purity
from ...core.models import Model
from ...core.samples import Samples
from ...geoio.blocks import DEFAULT_RUNNER, Block, Runner, sample_pixels
from ...geoio.files import PathLike
from ...geoio.grids import Shapes, Window, fusion_grid
from ...geoio.imagery import Image, Stack, examined
from ...geoio.labels import LabelRaster, Regions, place_labels, sample_image
from ...geoio.maps import MapCoding
from ...geoio.outputs import check_extension
from ...geoio.tables import read_shapes
from ...report.fusion import fusion_page
from ...report.page import Page
from ..mapping import (
    PRIORS,
    SCENE_SAMPLE,
    MapMaker,
    Maps,
    MapSummary,
    picture_of,
    pixels_for,
    priors_for,
)
from ..training import MAX_PER_CLASS
from .source import Fused

_DECIDERS = MapCoding.of(
    Legend.named({1: "coarse image", 2: "fine image"}, {1: "#c9d6dc", 2: "#d9633b"})
)
_NEARLY_ALL = 0.95


@dataclass(frozen=True, eq=False)
class FusedMap:
    fusion: Fusion
    summary: MapSummary
    fine_share: float
    """The share of the map's pixels that the fine image decided."""
    maps: Maps
    source: PathLike | None

    def report(self) -> Page:
        pictures = [picture_of(self.maps.map)]
        if self.source is not None:
            pictures.append(picture_of(self.source, caption="The image that decided each pixel."))
        return fusion_page(self.fusion, self.summary.pixels, self.fine_share, pictures)


@checked
def fuse_resolutions(
    coarse: Image,
    fine: Image,
    training: Regions | LabelRaster,
    maps: Maps,
    *,
    source: PathLike | None = None,
    purity: float = PURITY,
    priors: str = "equal",
    max_per_class: int = MAX_PER_CLASS,
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> FusedMap:
    """Map with a tree on `coarse`, and with maximum likelihood on `fine` where that is in doubt.

    The map has the fine image's pixels, and covers the coarse image or its `area`. The raster
    `source` gets 1 where the coarse image decided and 2 where the fine one did. `priors` are those
    of the fine classifier.
    """
    check_purity(purity)
    check_option("kind of priors", priors, PRIORS)
    if source is not None:
        check_extension(source)
    maps.check_beside(coarse.files + fine.files, source)
    area = coarse.area
    if area is not None and not isinstance(area, Shapes):
        area = read_shapes(area)
    coarse, fine = replace(coarse, area=area), replace(fine, area=area or fine.area)
    with progress.about("Coarse image") as step:
        whole = examined(Stack(replace(coarse, area=None)), runner, step)
    with progress.about("Fine image"):
        fine_grid = Stack(fine).grid
    grid = fusion_grid(whole.grid, fine_grid, area)
    progress.info(f"The map will have {grid.width:,} × {grid.height:,} pixels.")

    labels = place_labels(training, grid, progress)
    with progress.part(0, 0.15).about("Coarse image") as step:
        in_coarse = sample_image(
            Stack(coarse, grid).like(whole), labels, max_per_class, seed, runner, step
        )
        in_coarse.check_trainable()
    with progress.part(0.15, 0.35).about("Fine image") as step:
        stack = examined(Stack(fine, grid), runner, step)
        in_fine = sample_image(stack, labels, max_per_class, seed, runner, step.part(0, 0.5))
        model = Model.train(MaximumLikelihood(), in_fine, step.part(0.5, 0.5))
        pixels = pixels_for(priors, stack, seed, runner, step.part(0.5, 1))
        fine_priors = priors_for(priors, model, pixels, step)

    within = Stack(coarse).like(whole)
    step = progress.part(0.35, 0.4)
    scene = sample_pixels(within.read, within.layout, SCENE_SAMPLE, seed, runner, step)
    samples = _under_joint_legend(in_coarse, in_fine, progress)
    tree = MixelTree.grow(samples, scene, purity, progress.part(0.4, 0.5))
    _describe(tree, scene, progress)
    fusion = Fusion(tree, model, fine_priors)
    fused = Fused(whole, stack, area, fusion)
    summary, fine_share = _write(fused, maps, source, runner, progress.part(0.5, 1))
    return FusedMap(fusion, summary, fine_share, maps, source)


def _under_joint_legend(coarse: Samples, fine: Samples, progress: Progress) -> Samples:
    """The coarse samples, with a legend of the classes that have samples in either image."""
    for index in np.flatnonzero((coarse.counts > 0) != (fine.counts > 0)):
        how = (
            "coarse image. It is still mapped, by the tree alone"
            if coarse.counts[index]
            else "fine image. It is still mapped, but only where that image decides"
        )
        progress.warn(f"There are samples of {coarse.legend[index]} only in the {how}.")
    kept = np.flatnonzero(coarse.counts + fine.counts)
    labels = np.searchsorted(kept, coarse.labels)
    return replace(coarse, labels=labels, legend=coarse.legend.subset(kept))


def _describe(tree: MixelTree, scene: np.ndarray, progress: Progress) -> None:
    for number, node in enumerate(tree.nodes, start=1):
        first, second = (", ".join(tree.legend.subset(side).names) for side in node.split.sides)
        progress.info(
            f"Node {number}: {first} against {second}, by {tree.bands_of(node)}. "
            f"Divergence {node.split.divergence:.1f}."
        )
    if tree.purity < 1 and (share := tree.routes(scene).unreliable.mean()) > _NEARLY_ALL:
        progress.warn(
            f"The tree is unreliable for {share:.0%} of the coarse pixels, so the coarse image "
            "adds little where there is a fine one. Add training regions that show each class's "
            "variety, lower PURITY, or give both images to Map land cover, the fine one first."
        )


def _block(fused: Fused, maker: MapMaker, with_source: bool, window: Window) -> Block:
    """The map's tally is followed by the number of pixels that the fine image decided."""
    probabilities, by_fine = fused.with_deciders(window)
    block = maker.render(probabilities)
    arrays = list(block.arrays)
    if with_source:
        arrays.append(_DECIDERS.encode(by_fine[None].view(np.uint8), probabilities.valid))
    return Block(arrays, np.append(block.tally, by_fine.sum()))


def _write(
    fused: Fused, maps: Maps, source: PathLike | None, runner: Runner, progress: Progress
) -> tuple[MapSummary, float]:
    maker = MapMaker(fused, maps, progress)
    extra = [] if source is None else [_DECIDERS.output(source, ["decided by"])]
    render = functools.partial(_block, fused, maker, source is not None)
    tally = runner.write(render, maker.layout, maker.outputs + extra, progress, maker.check)
    summary, fine_share = maker.summary(tally[:-1], progress), float(tally[-1] / tally[:-1].sum())
    progress.info(f"The fine image decided {fine_share:.1%} of the pixels.")
    return summary, fine_share
