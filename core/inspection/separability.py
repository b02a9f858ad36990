"""How far apart the classes of standardised samples lie."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..classifiers import class_gaussians
from ..feedback import checkpoint
from ..gaussians import (
    class_means,
    pooled_covariance,
    quantisation_noise,
    scatter,
    workable_samples,
)
from ..numerics import matmul
from ..samples import Samples


@dataclass(frozen=True, eq=False)
class Separability:
    """Two measures for each pair of classes, from 0 for alike to 2 for wholly apart."""

    jeffries_matusita: np.ndarray
    """(classes, classes)."""
    transformed_divergence: np.ndarray
    n_components: int | None
    """The principal components that stood in for the bands, if those were too many."""

    @classmethod
    def of(cls, samples: Samples) -> Separability:
        """Between the Gaussians that maximum likelihood would fit."""
        n_bands, usual = samples.values.shape[1], np.median(samples.counts)
        # With few samples for the bands, any two classes would look wholly apart.
        size = max(n for n in range(1, n_bands + 1) if n <= 3 or workable_samples(n) <= usual)
        if size < n_bands:
            axes = np.linalg.eigh(scatter(samples.values, np.ones(len(samples))))[1]
            samples = replace(samples, values=matmul(samples.values, axes[:, -size:]))
        gaussians = class_gaussians(samples, textbook=True)
        covariances = np.concatenate([each.covariances for each in gaussians])
        inverses, log_volumes = np.linalg.inv(covariances), np.linalg.slogdet(covariances)[1]
        bhattacharyya, divergence = np.zeros((2, len(gaussians), len(gaussians)))
        for i, j in itertools.combinations(range(len(gaussians)), 2):
            checkpoint()
            gap = gaussians[i].means[0] - gaussians[j].means[0]
            between = (covariances[i] + covariances[j]) / 2
            shapes = np.linalg.slogdet(between)[1] - (log_volumes[i] + log_volumes[j]) / 2
            bhattacharyya[i, j] = gap @ np.linalg.solve(between, gap) / 8 + shapes / 2
            spreads = np.sum((covariances[i] - covariances[j]) * (inverses[j] - inverses[i]))
            divergence[i, j] = (spreads + gap @ (inverses[i] + inverses[j]) @ gap) / 2
        first, second = (
            -2 * np.expm1(-(each + each.T)) for each in (bhattacharyya, divergence / 8)
        )
        return cls(first, second, size if size < n_bands else None)

    def pairs(self) -> list[tuple[int, int]]:
        """Every pair once, the most alike first."""
        every = itertools.combinations(range(len(self.jeffries_matusita)), 2)
        return sorted(every, key=self.jeffries_matusita.__getitem__)


def discriminant_scores(samples: Samples) -> np.ndarray:
    """(2, n): the samples on Fisher's first two axes, in standard deviations within a class.

    One band has one axis, and then the second score is the class's index.
    """
    pooled = pooled_covariance(samples, quantisation_noise(samples.values))
    whitening = np.linalg.inv(np.linalg.cholesky(pooled))
    means = matmul(class_means(samples), whitening.T)
    axes = matmul(np.linalg.svd(means - means.mean(axis=0))[2][:2], whitening)
    scores = matmul(axes, samples.values.T)
    return scores if len(scores) == 2 else np.vstack([scores, samples.labels])
