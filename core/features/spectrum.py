"""A scene's bands on a common footing: logarithms where skewed, then principal components."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Record
from ..numerics import matmul

MOST_COMPONENTS = 24


@dataclass(frozen=True, eq=False)
class Spectrum:
    low: np.ndarray
    high: np.ndarray
    """Each band is held between these, so that a stray value cannot swamp its surroundings."""
    logged: np.ndarray
    centre: np.ndarray
    gain: np.ndarray
    """1 over the standard deviation, and 0 for a constant band."""
    axes: np.ndarray
    """(components, bands), which take standardised bands to components of variance 1."""
    strengths: np.ndarray
    """The fourth root of each component's variance, the first being 1. Weighted so, the faint
    components count, but their noise does not count in full."""

    @classmethod
    def fit(cls, pixels: np.ndarray) -> Spectrum:
        """From a sample (bands, n) of a scene."""
        pixels = pixels.astype(np.float64)
        least, lo, mid, hi, most = np.percentile(pixels, [0.1, 2, 50, 98, 99.9], axis=1)
        # Radar power and the like: a long bright tail, and noise that grows with the signal.
        logged = (lo > 0) & (hi - mid > 4 * (mid - lo)) & (hi > 8 * lo)
        span = np.where(most > least, most - least, np.ptp(pixels, axis=1))
        low, high = np.where(logged, lo / 4, least - 3 * span), most + 3 * span
        values = np.clip(pixels, low[:, None], high[:, None])
        values[logged] = np.log(values[logged])
        centre, spread = values.mean(axis=1), values.std(axis=1)
        gain = np.divide(
            1, spread, out=np.zeros(len(spread)), where=spread > 1e-9 * abs(centre) + 1e-20
        )
        values = (values - centre[:, None]) * gain[:, None]
        variances, axes = np.linalg.eigh(matmul(values, values.T) / values.shape[1])
        variances, axes = np.maximum(variances[::-1], 1e-12), axes.T[::-1]
        count = min(int(np.sum(variances > 1e-6 * variances[0])), MOST_COMPONENTS)
        axes = axes[:count] / np.sqrt(variances[:count, None])
        axes *= np.where(axes.sum(axis=1, keepdims=True) < 0, -1, 1)  # Bright is positive.
        return cls(
            low, high, logged, centre, gain, axes, (variances[:count] / variances[0]) ** 0.25
        )

    def standardised(self, pixels: np.ndarray) -> np.ndarray:
        """(bands, n) of any type to the same in float32. NaN becomes the band's lowest value."""
        # Wide types are centred before they are narrowed, or a large offset would eat the signal.
        values = pixels.astype(np.result_type(pixels.dtype, np.float32))
        low, high, centre, gain = (
            each[:, None].astype(values.dtype)
            for each in (self.low, self.high, self.centre, self.gain)
        )
        np.maximum(values, low, out=values)
        np.minimum(values, high, out=values)
        if pixels.dtype.kind == "f" and np.isnan(values.min(initial=0)):
            np.copyto(values, low, where=np.isnan(values))
        for band in np.flatnonzero(self.logged):
            np.log(values[band], out=values[band])
        values -= centre
        values *= gain
        return values.astype(np.float32, copy=False)

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {"logged": self.logged.astype(int)}

    @classmethod
    def from_record(cls, record: Record, n_bands: int) -> Spectrum:
        low, high, centre = (
            record.array(k, (n_bands,), -1e32, 1e32) for k in ("low", "high", "centre")
        )
        logged, gain = (
            record.array("logged", (n_bands,), 0, 1) > 0,
            record.array("gain", (n_bands,), 0),
        )
        if np.any((low > high) | (logged & (low < 1e-37))):
            record.refuse("low", "under 'high', and above 0 in the logged bands")
        ends = np.array([low, high])
        ends[:, logged] = np.log(ends[:, logged])
        if np.abs((ends - centre) * gain).max() > 1e6:
            record.refuse("gain", "near 1 over each band's standard deviation")
        axes = record.array("axes", (None, n_bands), -1e7, 1e7)
        if len(axes) > MOST_COMPONENTS:
            record.refuse("axes", f"at most {MOST_COMPONENTS} rows")
        return cls(
            low, high, logged, centre, gain, axes, record.array("strengths", (len(axes),), 0, 1)
        )
