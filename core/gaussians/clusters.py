"""Pixels in groups, with no training: the components of one mixture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..features import Spectrum
from ..feedback import Progress
from ..numerics import matmul, winners
from .em import Cloud, description_length, fit_mixture

MOST_BY_MDL = 20
_AXES, _NOISE = 8, 1e-3
_MOST_FITTED = 12_000
# Neighbouring pixels are much alike, and with more of them MDL would only grow with the scene.
_MOST_WEIGHED, _PATIENCE = 3000, 3


@dataclass(frozen=True, eq=False)
class Clusters:
    labels: np.ndarray
    """From 0, without gaps, the darkest cluster first."""
    description_lengths: list[float]
    """For 1, 2, … clusters, if their number was searched for."""


def find_clusters(
    pixels: np.ndarray, count: int | None, rng: np.random.Generator, progress: Progress
) -> Clusters:
    """`pixels` (bands, n) are in random order. Fewer than `count` may be found."""
    spectrum = Spectrum.fit(pixels)
    axes = (spectrum.axes * spectrum.strengths[:, None])[:_AXES]
    points = matmul(axes, spectrum.standardised(pixels)).T

    def cloud(size: int) -> Cloud:
        return Cloud.of(points[:size], np.ones(len(points[:size])), np.full(len(axes), _NOISE))

    lengths: list[float] = []
    if count is None:
        few = cloud(_MOST_WEIGHED)
        while len(lengths) < MOST_BY_MDL and (
            not lengths or len(lengths) - np.argmin(lengths) <= _PATIENCE
        ):
            lengths.append(description_length(few, fit_mixture(few, len(lengths) + 1, rng)))
            progress.advance(0.7 * len(lengths) / MOST_BY_MDL)
        count = max(int(np.argmin(lengths)) + 1, 2)
    mixture = fit_mixture(cloud(_MOST_FITTED), count, rng)
    labels = np.unique(
        winners(matmul(mixture.coefficients(), cloud(len(points)).terms)), return_inverse=True
    )[1]
    brightness = np.bincount(labels, points[:, 0]) / np.bincount(labels)
    return Clusters(np.argsort(np.argsort(brightness))[labels], lengths)
