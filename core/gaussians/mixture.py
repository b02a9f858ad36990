"""Gaussian mixtures, and their log-densities at many pixels by one matrix product."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..feedback import Record
from ..numerics import chunk_width, log_sum_exp, matmul, winners

# The float32 rounding error that a log-density may have near its own component.
_TOLERANCE = 2e-3

MAX_COMPONENTS = 50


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

    def take(self, mask: np.ndarray) -> Mixture:
        return Mixture(self.weights[mask], self.means[mask], self.covariances[mask])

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
        forms = np.empty((len(self), *np.add(halves.shape[1:], 1)))  # Quadratic forms of (1, x).
        forms[:, 0, 0] = peaks - np.sum(pulls * self.means, axis=1)
        forms[:, 0, 1:] = forms[:, 1:, 0] = pulls
        forms[:, 1:, 1:] = -halves
        first, second = term_factors(self.means.shape[1])
        return forms[:, first, second] * np.where(first == second, 1, 2)

    def to_record(self) -> dict[str, Any]:
        return {"weights": self.weights, "means": self.means, "covariances": self.covariances}

    @classmethod
    def from_record(cls, record: Record, n_bands: int) -> Mixture:
        weights = record.shares("weights", record.length("weights", MAX_COMPONENTS))
        means = record.array("means", (len(weights), n_bands), -1e6, 1e6)
        covariances = record.array("covariances", (len(weights), n_bands, n_bands), -1e6, 1e6)
        symmetric = np.allclose(covariances, np.swapaxes(covariances, 1, 2))
        if not symmetric or np.linalg.eigvalsh(covariances).min() < 1e-8:
            record.refuse("covariances", "symmetric and positive definite")
        return cls(weights, means, covariances)


def n_terms(n_bands: int) -> int:
    return (n_bands + 1) * (n_bands + 2) // 2


def term_factors(n_bands: int) -> tuple[np.ndarray, np.ndarray]:
    """The two entries of (1, x₁, x₂, …) whose product is each of the `quadratic_terms`."""
    shifts, first = np.divmod(np.arange(n_terms(n_bands)), n_bands + 1)
    return first, (first + shifts) % (n_bands + 1)


def _rotations(pixels: np.ndarray) -> np.ndarray:
    """(shifts, 1 + bands, n): the rows (1, x) turned up to halfway, so that all pairs meet."""
    size = len(pixels) + 1
    ring = np.empty((size + size // 2, pixels.shape[1]), pixels.dtype)
    ring[0], ring[1:size] = 1, pixels
    ring[size:] = ring[: size // 2]
    return sliding_window_view(ring, size, axis=0).swapaxes(1, 2)


def _products(rotations: np.ndarray) -> np.ndarray:
    shifts, size, n = rotations.shape
    products = np.multiply(rotations[0], rotations, order="C")
    return products.reshape(shifts * size, n)[: n_terms(size - 1)]


def quadratic_terms(pixels: np.ndarray) -> np.ndarray:
    """The rows 1, xᵢ and xᵢxⱼ for `pixels` (bands, n), in the order of `term_factors`."""
    return _products(_rotations(pixels))


class _ByWhitening:
    """For many bands, and for components so narrow that their terms would cancel in float32."""

    chunks_at_once = 1

    def __init__(self, components: Mixture) -> None:
        matrices, peaks = components.whitening()
        shifts = -matrices @ components.means[..., None]
        self._matrix = np.concatenate(np.dstack([shifts, matrices])).astype(np.float32)
        self._peaks = peaks[:, None].astype(np.float32)
        self.floats_per_pixel = len(self._matrix)

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        white = matmul(self._matrix, np.vstack([np.ones_like(pixels[0]), pixels]))
        white = white.reshape(len(self._peaks), *pixels.shape)
        return self._peaks - np.einsum("cin,cin->cn", white, white)


class _ByTerms:
    """For few bands: the terms are built once, and all components share them.

    Threads queue for the GIL after every call into numpy, so this takes several chunks at once
    and needs few calls for each.
    """

    def __init__(self, components: Mixture) -> None:
        coefficients = components.coefficients()
        typical = np.sqrt(components.means**2 + np.einsum("cii->ci", components.covariances))
        sizes = np.linalg.norm(coefficients * quadratic_terms(typical.T).T, axis=1)
        self._narrow = sizes * np.finfo(np.float32).eps > _TOLERANCE
        self._coefficients = coefficients.astype(np.float32)
        self.floats_per_pixel = max(coefficients.shape)
        if self._narrow.any():
            self._whitening = _ByWhitening(components.take(self._narrow))
            self.floats_per_pixel = max(self.floats_per_pixel, self._whitening.floats_per_pixel)
        self.chunks_at_once = min(2 * self.floats_per_pixel // len(components), 8)

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        rotations, width = _rotations(pixels), chunk_width(self.floats_per_pixel)
        scores = np.empty((len(self._coefficients), pixels.shape[1]), np.float32)
        for start in range(0, pixels.shape[1], width):
            chunk = slice(start, start + width)
            matmul(self._coefficients, _products(rotations[..., chunk]), scores[:, chunk])
            if self._narrow.any():
                scores[self._narrow, chunk] = self._whitening(pixels[:, chunk])
        return scores


class Densities:
    """The log-densities of several mixtures at once, in float32."""

    def __init__(self, mixtures: Sequence[Mixture]) -> None:
        components = Mixture(
            np.concatenate([mixture.weights for mixture in mixtures]),
            np.concatenate([mixture.means for mixture in mixtures]),
            np.concatenate([mixture.covariances for mixture in mixtures]),
        )
        count, n_bands = components.means.shape
        few_terms = n_bands <= 64 and n_terms(n_bands) <= 3 * count * n_bands
        self._kernel = _ByTerms(components) if few_terms else _ByWhitening(components)
        sizes = [len(mixture) for mixture in mixtures]
        self._ends, self._log_sizes = np.cumsum(sizes), np.log(sizes, dtype=np.float32)[:, None]
        self.floats_per_pixel = self._kernel.floats_per_pixel
        self.chunks_at_once = self._kernel.chunks_at_once

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        """(bands, n) to (mixtures, n)."""
        return self._by_mixture(log_sum_exp, self._kernel(pixels))

    def likeliest(self, pixels: np.ndarray, log_priors: np.ndarray) -> np.ndarray:
        """`winners(self(pixels) + log_priors)`, with exponentials only where the race is close.

        A mixture's density lies between its best component's and that times their number.
        """
        scores = self._kernel(pixels)
        least = self._by_mixture(lambda part: part.max(axis=0), scores) + log_priors
        labels = winners(least)
        if len(scores) > len(least):
            contenders = least + self._log_sizes >= least.max(axis=0)
            close = np.flatnonzero(contenders.sum(axis=0, dtype=np.uint16) > 1)
            exact = self._by_mixture(log_sum_exp, scores.take(close, axis=1))
            labels[close] = winners(exact + np.broadcast_to(log_priors, least.shape)[:, close])
        return labels

    def _by_mixture(
        self, combine: Callable[[np.ndarray], np.ndarray], scores: np.ndarray
    ) -> np.ndarray:
        if len(scores) == len(self._ends):
            return scores
        return np.stack([combine(part) for part in np.split(scores, self._ends[:-1])])
