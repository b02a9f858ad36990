"""Gaussian mixtures, and their log-densities at many pixels by one matrix product."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .blas import matmul
from .probabilities import log_sum_exp
from .record import Record

# The float32 rounding error that a log-density may have near its own component.
_TOLERANCE = 2e-3


@dataclass(frozen=True, eq=False)
class Mixture:
    """A weighted sum of Gaussians. One Gaussian is a mixture of one component."""

    weights: np.ndarray
    """(components,)"""
    means: np.ndarray
    """(components, bands)"""
    covariances: np.ndarray
    """(components, bands, bands)"""

    @classmethod
    def single(cls, mean: np.ndarray, covariance: np.ndarray) -> Mixture:
        return cls(np.ones(1), mean[None], covariance[None])

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def n_parameters(self) -> int:
        return len(self) * n_terms(self.means.shape[1]) - 1

    def whitening(self) -> tuple[np.ndarray, np.ndarray]:
        """W and c such that log(weight · density) = c − |W (x − mean)|², for each component."""
        factors = np.linalg.cholesky(self.covariances)
        log_volumes = np.log(np.einsum("cii->ci", factors) * np.sqrt(2 * np.pi)).sum(axis=1)
        return np.linalg.inv(factors) * np.sqrt(0.5), np.log(self.weights) - log_volumes

    def coefficients(self) -> np.ndarray:
        """(components, terms): log(weight · density) as a linear function of `quadratic_terms`."""
        matrices, peaks = self.whitening()
        halves = np.swapaxes(matrices, 1, 2) @ matrices  # ½ Σ⁻¹
        pulls = np.einsum("cij,cj->ci", halves, self.means)
        rows, columns = np.triu_indices(self.means.shape[1])
        quadratic = halves[:, rows, columns] * np.where(rows == columns, -1, -2)
        return np.column_stack([peaks - np.sum(pulls * self.means, axis=1), 2 * pulls, quadratic])

    def to_record(self) -> dict[str, Any]:
        return {"weights": self.weights, "means": self.means, "covariances": self.covariances}

    @classmethod
    def from_record(cls, record: Record, n_bands: int) -> Mixture:
        weights = record.shares("weights", None)
        means = record.array("means", (len(weights), n_bands), -1e6, 1e6)
        covariances = record.array("covariances", (len(weights), n_bands, n_bands), -1e6, 1e6)
        symmetric = np.allclose(covariances, np.swapaxes(covariances, 1, 2))
        if not symmetric or np.linalg.eigvalsh(covariances).min() < 1e-8:
            record.refuse("covariances", "symmetric and positive definite")
        return cls(weights, means, covariances)


def n_terms(n_bands: int) -> int:
    return (n_bands + 1) * (n_bands + 2) // 2


def quadratic_terms(pixels: np.ndarray) -> np.ndarray:
    """The rows 1, xᵢ and xᵢxⱼ (i ≤ j) for `pixels` of shape (bands, n)."""
    n_bands = len(pixels)
    terms = np.empty((n_terms(n_bands), pixels.shape[1]), pixels.dtype)
    terms[0] = 1
    terms[1 : n_bands + 1] = pixels
    row = n_bands + 1
    for band in range(n_bands):
        np.multiply(pixels[band], pixels[band:], out=terms[row : row + n_bands - band])
        row += n_bands - band
    return terms


class _ByTerms:
    """For few bands: the terms are built once, and all components share them."""

    def __init__(self, components: Mixture) -> None:
        self._coefficients = components.coefficients().astype(np.float32)
        self.floats_per_pixel = max(self._coefficients.shape)

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        return matmul(self._coefficients, quadratic_terms(pixels))


class _ByWhitening:
    """For many bands, and for components so narrow that the terms would cancel in float32."""

    def __init__(self, components: Mixture) -> None:
        matrices, peaks = components.whitening()
        shifts = np.einsum("cij,cj->ci", matrices, components.means)
        self._matrix = np.concatenate(matrices).astype(np.float32)
        self._shifts = shifts.reshape(-1, 1).astype(np.float32)
        self._peaks = peaks[:, None].astype(np.float32)
        self.floats_per_pixel = len(self._matrix)

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        white = matmul(self._matrix, pixels)
        white -= self._shifts
        white *= white
        return self._peaks - white.reshape(len(self._peaks), len(pixels), -1).sum(axis=1)


def _terms_suit(components: Mixture) -> bool:
    """Whether the terms are the cheaper way, and exact enough."""
    n_bands = components.means.shape[1]
    if n_bands > 64 or n_terms(n_bands) > 3 * len(components) * n_bands:
        return False
    products = components.coefficients() * quadratic_terms(components.means.T).T
    return bool(np.linalg.norm(products, axis=1).max() * np.finfo(np.float32).eps < _TOLERANCE)


class Densities:
    """The log-densities of several mixtures at once, in float32."""

    def __init__(self, mixtures: Sequence[Mixture]) -> None:
        components = Mixture(
            np.concatenate([mixture.weights for mixture in mixtures]),
            np.concatenate([mixture.means for mixture in mixtures]),
            np.concatenate([mixture.covariances for mixture in mixtures]),
        )
        self._kernel = _ByTerms(components) if _terms_suit(components) else _ByWhitening(components)
        self._ends = np.cumsum([len(mixture) for mixture in mixtures])
        self.floats_per_pixel = self._kernel.floats_per_pixel

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        """(bands, n) to (mixtures, n)."""
        scores = self._kernel(pixels)
        if len(scores) == len(self._ends):
            return scores
        return np.stack([log_sum_exp(part) for part in np.split(scores, self._ends[:-1])])
