"""The main job: from an image and training data to a map, in one run."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.classifier import Classifier
from ..core.model import Model
from ..core.progress import LOGGED, Progress
from ..geoio.image import Image
from ..geoio.labels import LabelRaster, Regions
from ..geoio.runner import DEFAULT_RUNNER, Runner
from .classification import classify
from .maps import Maps, MapSummary
from .models import train
from .samples import MAX_PER_CLASS, sample_regions


@dataclass(frozen=True, eq=False)
class LandCover:
    model: Model
    summary: MapSummary


def map_land_cover(
    image: Image,
    training: Regions | LabelRaster,
    maps: Maps,
    *,
    method: str | Classifier,
    priors: str = "training",
    max_per_class: int = MAX_PER_CLASS,
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> LandCover:
    """Sample the image, train on the samples and classify the image."""
    samples = sample_regions(
        image,
        training,
        max_per_class=max_per_class,
        seed=seed,
        runner=runner,
        progress=progress.part(0, 0.1),
    )
    model = train(samples, method, seed=seed, progress=progress.part(0.1, 0.4))
    summary = classify(
        image, model, maps, priors=priors, seed=seed, runner=runner, progress=progress.part(0.4, 1)
    )
    return LandCover(model, summary)
