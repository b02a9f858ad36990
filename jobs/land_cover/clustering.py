"""A map without any training."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.classes import MAX_CLASSES, Legend, colours_like
from ...core.classifiers import MaximumLikelihood
from ...core.features import roles_told_by
from ...core.feedback import LOGGED, Progress, UserError, checked
from ...core.gaussians import find_clusters
from ...core.models import Model, SceneLook
from ...core.numerics import single_threaded
from ...core.samples import Samples
from ...geoio.blocks import DEFAULT_RUNNER, Runner, sample_pixels
from ...geoio.files import PathLike
from ...geoio.imagery import Image, Stack, examined
from ...report.clusters import clusters_page
from ...report.page import Page
from ..mapping import SCENE_SAMPLE, Classified, Maps, MapSummary, areas_of, picture_of, write_maps


@dataclass(frozen=True, eq=False)
class Clustering:
    summary: MapSummary
    model: Model
    _samples: Samples
    _lengths: list[float]
    _map: PathLike

    def report(self) -> Page:
        return clusters_page(
            self._samples, self._lengths, picture_of(self._map), areas_of(self._map)
        )


@checked
def cluster(
    image: Image,
    maps: Maps,
    *,
    classes: int | None = None,
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> Clustering:
    """Group the pixels by their bands. Without `classes`, description length sets their number."""
    if classes is not None and not 2 <= classes <= MAX_CLASSES:
        raise UserError(f"A map cannot have {classes} clusters. Choose 2 to {MAX_CLASSES}.")
    maps.check_beside(image.files)
    stack = examined(Stack(image), runner, progress)
    pixels = sample_pixels(
        stack.read, stack.layout, SCENE_SAMPLE, seed, runner, progress.part(0, 0.2)
    )
    if not np.ptp(pixels.astype(float), axis=1).any():
        raise UserError(
            "Every pixel of the image is the same. Check the bands, the mask and the area."
        )
    with single_threaded():
        found = find_clusters(pixels, classes, np.random.default_rng(seed), progress.part(0.2, 0.5))
    count = int(found.labels.max()) + 1
    if count < 2:
        raise UserError(
            "The pixels of the image fall into no groups. Choose more bands, or more CLASSES."
        )
    if classes is None:
        progress.info(f"{count} clusters describe the image most briefly.")
    elif count < classes:
        progress.warn(f"The image has only {count} of the {classes} clusters that were asked for.")

    codes = range(1, count + 1)
    colours = colours_like(pixels[_shown_bands(stack)].astype(float), found.labels)
    legend = Legend.named({code: f"cluster {code}" for code in codes}, dict(zip(codes, colours)))
    size = len(found.labels)
    samples = Samples(
        pixels.T.astype(float),
        found.labels,
        np.ones(size),
        np.arange(size),
        legend,
        stack.band_names,
    )
    model = Model.train(MaximumLikelihood(), samples, progress.part(0.5, 0.5).quiet())
    model = replace(model, scene=SceneLook.of(pixels))
    summary = write_maps(
        Classified(stack, model, model.priors), maps, runner, progress.part(0.5, 1)
    )
    return Clustering(summary, model, samples, found.description_lengths, maps.map)


def _shown_bands(stack: Stack) -> list[int]:
    """True colour where the bands tell, and else the first three, as QGIS shows them."""
    roles, count = roles_told_by(stack.band_titles), len(stack.features)
    if {"red", "green", "blue"} <= set(roles):
        return [roles[colour] for colour in ("red", "green", "blue")]
    return [0, 1, 2] if count >= 3 else [0, count - 1, 0]
