"""Covariance matrices that are regularised only as much as the samples need."""

from __future__ import annotations

import numpy as np

from ..numerics import matmul
from ..samples import Samples

# The field's rule of thumb for when a sample covariance can be trusted as it is.
AMPLE_SAMPLES_PER_BAND = 10

# In standardised units. It keeps a duplicate band from making a matrix singular.
_LEAST_VARIANCE = 1e-6
_BLENDS = np.array([1e-6, 0.001, 0.003, 0.01, 0.03, *np.arange(1, 10) / 10, 0.97, 1])
_FAILURE = 2.0  # Nats for each band, by which held-out samples fit worse than they could.


def quantisation_noise(values: np.ndarray) -> np.ndarray:
    """Each band's variance of rounding, step² / 12, from `values` of shape (n, bands).

    The step is the smallest gap between two values. Unlike a test for integers, that finds the
    same noise in reflectance 0–1 and in 0–10000.
    """
    gaps = (np.diff(np.sort(band)) for band in values.T)
    steps = np.array([each.min(where=each > 1e-9, initial=np.inf) for each in gaps])
    return np.maximum(steps**2 / 12, _LEAST_VARIANCE)


def floored(covariances: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The likeliest covariances (…, bands, bands) that are nowhere narrower than the noise."""
    scale = np.sqrt(np.outer(noise, noise))
    variances, axes = np.linalg.eigh(covariances / scale)
    if variances.min() >= 1:
        return covariances
    lift = (axes * np.maximum(1 - variances, 0)[..., None, :]) @ np.swapaxes(axes, -1, -2)
    return covariances + lift * scale


def scatter(residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of r rᵀ over `residuals` of shape (n, bands)."""
    return matmul(residuals.T * (weights / weights.sum()), residuals)


def ledoit_wolf(residuals: np.ndarray) -> np.ndarray:
    """The covariance of `residuals`, shrunk towards a sphere by the rule of Ledoit and Wolf."""
    n, n_bands = residuals.shape
    covariance = matmul(residuals.T, residuals) / n
    sphere = np.eye(n_bands) * np.trace(covariance) / n_bands
    distance = np.sum((covariance - sphere) ** 2)
    error = (np.mean(np.sum(residuals**2, axis=1) ** 2) - np.sum(covariance**2)) / n
    blend = np.clip(error / distance, 0, 1) if distance > 0 else 0.0
    return (1 - blend) * covariance + blend * sphere


def class_means(samples: Samples) -> np.ndarray:
    """(classes, bands)."""
    return np.stack([np.average(c.values, axis=0, weights=c.weights) for c in samples.by_class()])


def pooled_covariance(samples: Samples, noise: np.ndarray) -> np.ndarray:
    """The covariance within classes, shared by all of them."""
    residuals = samples.values - class_means(samples)[samples.labels]
    freedom, n_bands = len(samples) - samples.n_classes, len(noise)
    if freedom >= AMPLE_SAMPLES_PER_BAND * n_bands:
        return floored(scatter(residuals, samples.weights), noise)
    # With a handful of residuals the estimate of the shrinkage fails too, so a sphere counts as
    # one more sample. Its variance is the mean one within classes, or 1 if none can be seen.
    shrunk = ledoit_wolf(residuals)
    sphere = np.eye(n_bands) * (np.trace(shrunk) / n_bands or 1.0)
    return floored((freedom * shrunk + sphere) / (freedom + 1), noise)


def workable_samples(n_bands: int) -> float:
    """The fewest samples with which a plain sample covariance can serve.

    Its error in a log-density grows as bands² / samples.
    """
    return n_bands * float(np.clip(n_bands / 3, 2, AMPLE_SAMPLES_PER_BAND))


def class_covariance(
    members: Samples, pooled: np.ndarray, noise: np.ndarray, textbook: bool
) -> np.ndarray:
    """One class's covariance. Without ample samples it leans on the pooled one.

    `textbook` keeps to the plain estimate, as other software does, unless that fails outright.
    """
    residuals = members.values - np.average(members.values, axis=0, weights=members.weights)
    covariance, (n, n_bands) = scatter(residuals, members.weights), residuals.shape
    if n < 3:
        covariance = pooled
    elif n < AMPLE_SAMPLES_PER_BAND * n_bands:
        costs = _leave_one_out_costs(residuals, pooled)
        fails = n < workable_samples(n_bands) or costs[0] > costs.min() + _FAILURE * n_bands
        blend = 0.0 if textbook and not fails else _BLENDS[costs.argmin()]
        covariance = (1 - blend) * covariance + blend * pooled
    return floored(covariance, noise)


def _leave_one_out_costs(residuals: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """For each share of `pooled`, the mean −log density of a sample given the others.

    Leaving a sample out changes the scatter by a matrix of rank one. In axes where `pooled` is
    the identity and the scatter diagonal, every trial therefore costs one matrix-vector product.
    The costs lack a constant that they share.
    """
    n = len(residuals)
    white = np.linalg.solve(np.linalg.cholesky(pooled), residuals.T)
    sums, axes = np.linalg.eigh(matmul(white, white.T))
    squares = matmul(axes.T, white) ** 2
    stretch = n / (n - 1)  # A sample is further from the mean of the others than from the mean.

    def cost(blend: float) -> float:
        own = (1 - blend) / (n - 1)
        variances = own * np.maximum(sums, 0) + blend
        distances = (1 / variances) @ squares
        shrink = np.maximum(1 - own * stretch * distances, 1e-12)
        return np.log(variances).sum() + np.mean(np.log(shrink) + stretch**2 * distances / shrink)

    return np.array([cost(blend) for blend in _BLENDS]) / 2
