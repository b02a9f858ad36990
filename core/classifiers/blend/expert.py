"""The expert on single pixels: logistic regression on their likeness to a few samples.

That is a kernel machine at a fixed cost a pixel. Unlike a Gaussian mixture it is not certain far
from its samples, so it does not overrule the forest there.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...features import Spectrum
from ...feedback import Record, checkpoint
from ...numerics import even_matmul, fit_logistic, hold, matmul, padded, softmax
from ...samples import Samples, at_most

_LANDMARKS, _LEAST_A_CLASS, _MOST_LANDMARKS = 64, 4, 1024
_MOST_SAMPLES = 2000
_STEPS, _FURTHEST = 128, 12  # The samples have a variance of 1 in all.
_CHUNK = 192 * 64


@dataclass(frozen=True, eq=False)
class Expert:
    spectrum: Spectrum
    axes: np.ndarray
    """(components, bands): from standardised bands to where likeness is 1 / (1 + distance²)."""
    landmarks: np.ndarray
    """(landmarks, components)."""
    coefficients: np.ndarray
    """(classes, landmarks + 1), of which the last is the offset."""

    @classmethod
    def fit(cls, samples: Samples, spectrum: Spectrum, rng: np.random.Generator) -> Expert:
        samples = at_most(_MOST_SAMPLES, samples, rng)
        axes = spectrum.axes * spectrum.strengths[:, None]
        points = matmul(axes, spectrum.standardised(samples.values.T))
        scale = np.sqrt(1 / max(points.var(axis=1).sum(), 1e-6))
        each = max(_LANDMARKS // samples.n_classes, _LEAST_A_CLASS)
        landmarks = np.clip(scale * points.T[samples.thinning(each, rng)[0]], -_FURTHEST, _FURTHEST)
        # Nyström's features, in which an even penalty is the kernel's own.
        variances, basis = np.linalg.eigh(_likeness(landmarks, landmarks.T))
        basis = basis[:, variances > 1e-3] / np.sqrt(variances[variances > 1e-3])
        features = matmul(basis.T, _likeness(landmarks, scale * points))
        base = np.zeros((samples.n_classes, len(features) + 1))
        base[:, -1] = np.log(samples.priors)
        penalty = max(1e-4 * len(samples), 0.02)
        fitted = fit_logistic(features, samples.labels, samples.weights, base, penalty, 30)
        coefficients = np.column_stack([matmul(fitted[:, :-1], basis.T), fitted[:, -1]])
        return cls(spectrum, scale * axes, landmarks, coefficients)

    def probabilities(self, pixels: np.ndarray) -> np.ndarray:
        """(classes, n) in float32, for raw bands (bands, n)."""
        axes, landmarks, coefficients = (
            each.astype(np.float32) for each in (self.axes, self.landmarks, self.coefficients)
        )
        result = np.empty((len(coefficients), pixels.shape[1]), np.float32)
        for start in range(0, pixels.shape[1], _CHUNK):
            checkpoint()
            chunk = self.spectrum.standardised(pixels[:, start : start + _CHUNK])
            likeness = _likeness(landmarks, even_matmul(axes, padded(chunk, _CHUNK)))
            scores = even_matmul(coefficients[:, :-1], likeness)
            scores += coefficients[:, -1:]
            result[:, start : start + _CHUNK] = softmax(scores)[:, : chunk.shape[1]]
        return result

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {"spectrum": self.spectrum.to_record()}

    @classmethod
    def from_record(cls, record: Record, n_classes: int, most_bands: int) -> Expert:
        axes = record.array("axes", (None, None), -1e6, 1e6)
        landmarks = record.array("landmarks", (None, len(axes)), -_FURTHEST, _FURTHEST)
        if axes.shape[1] > most_bands or len(landmarks) > _MOST_LANDMARKS:
            record.refuse("landmarks", f"at most {_MOST_LANDMARKS:,}, in the model's bands")
        coefficients = record.array("coefficients", (n_classes, len(landmarks) + 1), -1e9, 1e9)
        spectrum = Spectrum.from_record(record.record("spectrum"), axes.shape[1])
        return cls(spectrum, axes, landmarks, coefficients)


def _snapped(points: np.ndarray) -> np.ndarray:
    """In whole steps of a fine lattice. Squared distances are then exact, summed in any order."""
    return np.rint(hold(points * _STEPS, -_FURTHEST * _STEPS, _FURTHEST * _STEPS))


def _likeness(landmarks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(landmarks, n) for `points` (components, n). One product gives all the distances."""
    landmarks, points = _snapped(landmarks), _snapped(points)
    rows = np.vstack([points, np.square(points).sum(axis=0), np.ones_like(points[0])])
    lengths = np.square(landmarks).sum(axis=1) + _STEPS**2
    factors = np.column_stack([-2 * landmarks, np.ones_like(lengths), lengths])
    terms = matmul(factors / _STEPS**2, rows)
    return np.reciprocal(terms, out=terms)
