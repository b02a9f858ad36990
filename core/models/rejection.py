"""Finding the pixels that are unlike the class they would be mapped as."""

from __future__ import annotations

import numpy as np

from ..classifiers import Generative
from ..feedback import UserError
from ..gaussians import Densities, Mixture
from ..numerics import matmul
from .model import Model

_DRAWS = 20_000


def tail_threshold(mixture: Mixture, fraction: float) -> float:
    """The log-density below which the share `fraction` of a mixture's own pixels falls.

    Points are placed at evenly spaced distances from each component, in random directions, and
    weighted by the χ density. That reaches far tails, and for one Gaussian it is the χ² quantile.
    """
    n_bands, rng = mixture.means.shape[1], np.random.default_rng(0)
    radii = (np.arange(_DRAWS) + 0.5) * (np.sqrt(n_bands) + 8) / _DRAWS
    log_shares = (n_bands - 1) * np.log(radii) - radii**2 / 2
    shares = np.exp(log_shares - log_shares.max())
    density, levels = Densities([mixture]), []
    for mean, covariance in zip(mixture.means, mixture.covariances):
        directions = rng.normal(size=(n_bands, _DRAWS))
        offsets = directions * radii / np.linalg.norm(directions, axis=0)
        points = mean[:, None] + matmul(np.linalg.cholesky(covariance), offsets)
        levels.append(density(points.astype(np.float32))[0])
    order = np.argsort(every := np.concatenate(levels))
    below = np.cumsum(np.outer(mixture.weights, shares / shares.sum()).ravel()[order])
    return float(np.interp(fraction, below, every[order]))


class Rejection:
    """Rejects the pixels in the outer `fraction` of their class's density."""

    def __init__(self, model: Model, fraction: float) -> None:
        if not 0 < fraction < 1:
            raise UserError(f"The reject fraction is {fraction:g}. Give one between 0 and 1.")
        if model.features is not None:
            raise UserError(
                "A model with spatial features cannot reject a fraction of its classes. Use "
                "MIN_PROBABILITY, or train maximum-likelihood or mixture on single pixels."
            )
        if not isinstance(model.classifier, Generative):
            raise UserError(
                f"A model of the method '{model.classifier.method}' does not know how its classes "
                "are spread, so it cannot reject a fraction of them. Use MIN_PROBABILITY, or train "
                "with maximum-likelihood, mixture or optimal-bayes."
            )
        self._classifier, self._parents = model.classifier, model.classes.mapped_index
        mixtures = model.classifier.mixtures_
        self._thresholds = np.array([[tail_threshold(each, fraction)] for each in mixtures])

    def __call__(self, pixels: np.ndarray, decisions: np.ndarray) -> np.ndarray:
        """(n,) true where a pixel fits none of the subclasses of its decision."""
        fits = self._classifier.log_likelihoods(pixels) >= self._thresholds
        return ~np.any(fits & (self._parents[:, None] == decisions), axis=0)
