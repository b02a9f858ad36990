"""Standardised bands, so that no result depends on the units of the image."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..feedback import UserError
from ..numerics import hold, matmul, padded
from .labelled import Samples

# In standard deviations. Anything further is no measurement, and its square must stay finite.
_FURTHEST = 1e4
_SHRINKAGE, _MORE_AXES = 0.3, 2


@dataclass(frozen=True, eq=False)
class Scaling:
    """Takes each band to mean 0 and variance 1 over the samples, and drops the constant ones."""

    centre: np.ndarray
    spread: np.ndarray
    """0 for a constant band, which tells no classes apart."""
    axes: np.ndarray | None = None
    """(axes, used bands), on which the standardised bands are then projected."""

    @classmethod
    def fit(cls, values: np.ndarray) -> Scaling:
        """From `values` of shape (n, bands)."""
        varies = np.ptp(values, axis=0) > 1e-12 * np.abs(values).max(axis=0)
        if not varies.any():
            raise UserError(
                "Every band has one value in all samples, so nothing tells the classes apart. "
                "Check that the right image and bands were chosen."
            )
        return cls(values.mean(axis=0), np.where(varies, values.std(axis=0), 0.0))

    def narrowed(self, samples: Samples) -> Scaling:
        """With the few axes along which the classes differ most: Fisher's, much shrunk."""
        values = self.of_samples(samples.values)
        means = np.array(
            [values[samples.labels == k].mean(axis=0) for k in range(samples.n_classes)]
        )
        inside, between = values - means[samples.labels], means - means.mean(axis=0)
        within = matmul(inside.T, inside) / len(values)
        white = np.linalg.inv(np.linalg.cholesky(within + _SHRINKAGE * np.eye(len(within))))
        # Past the axes between the classes come those along which they spread most.
        spread = matmul(between.T, between) / len(means) + 1e-3 * within
        _, axes = np.linalg.eigh(matmul(matmul(white, spread), white.T))
        axes = matmul(axes.T[::-1][: len(means) - 1 + _MORE_AXES], white)
        return replace(
            self, axes=axes / np.maximum(matmul(values, axes.T).std(axis=0), 1e-3)[:, None]
        )

    @property
    def used(self) -> np.ndarray:
        return self.spread > 0

    @property
    def n_used(self) -> int:
        return int(self.used.sum()) if self.axes is None else len(self.axes)

    def _may_go_too_far(self, integers: np.dtype) -> bool:
        furthest = np.abs(self.centre) + 256.0**integers.itemsize
        return bool(np.any((furthest > _FURTHEST * self.spread) & self.used))

    def of_samples(self, values: np.ndarray) -> np.ndarray:
        """(n, bands) to (n, used bands), in float64."""
        scaled = (values[:, self.used] - self.centre[self.used]) / self.spread[self.used]
        return scaled if self.axes is None else matmul(scaled, self.axes.T)

    def of_pixels(self, pixels: np.ndarray, width: int) -> np.ndarray:
        """(bands, n) of any type to (used bands, width) in float32, padded with zeros."""
        used = self.used
        if not used.all():
            pixels = pixels[used]
        # Wide types are centred before they are narrowed, or a large offset would eat the signal.
        dtype = np.result_type(pixels.dtype, np.float32)
        with np.errstate(over="ignore"):
            scaled = pixels.astype(dtype, order="C")
            scaled -= self.centre[used, None].astype(dtype)
            scaled *= (1 / self.spread[used, None]).astype(dtype)
        if pixels.dtype.kind == "f" or self._may_go_too_far(pixels.dtype):
            scaled = hold(scaled, -_FURTHEST, _FURTHEST)
        scaled = padded(scaled.astype(np.float32, copy=False), width)
        if self.axes is None:
            return scaled
        return hold(matmul(self.axes.astype(np.float32), scaled), -_FURTHEST, _FURTHEST)
