"""Standardised bands, so that no result depends on the units of the image."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import UserError
from ..numerics import clipped, padded

# In standard deviations. Anything further is no measurement, and its square must stay finite.
_FURTHEST = 1e4


@dataclass(frozen=True, eq=False)
class Scaling:
    """Takes each band to mean 0 and variance 1 over the samples, and drops the constant ones."""

    centre: np.ndarray
    spread: np.ndarray
    """0 for a constant band, which tells no classes apart."""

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

    @property
    def used(self) -> np.ndarray:
        return self.spread > 0

    @property
    def n_used(self) -> int:
        return int(self.used.sum())

    def _may_go_too_far(self, integers: np.dtype) -> bool:
        furthest = np.abs(self.centre) + 256.0**integers.itemsize
        return bool(np.any((furthest > _FURTHEST * self.spread) & self.used))

    def of_samples(self, values: np.ndarray) -> np.ndarray:
        """(n, bands) to (n, used bands), in float64."""
        return (values[:, self.used] - self.centre[self.used]) / self.spread[self.used]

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
            scaled = clipped(scaled, _FURTHEST)
        return padded(scaled.astype(np.float32, copy=False), width)
