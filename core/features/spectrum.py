"""A scene's bands on a common footing: logarithms where skewed, then principal components."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..feedback import Record, checkpoint
from ..numerics import matmul, single_threaded

MOST_COMPONENTS = 24
_ROUNDS, _LEAST_NOISE = 6, 0.02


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
        """From a sample (bands, n) of a scene, with NaN where a pixel lacks a band."""
        pixels = pixels.astype(np.float64)
        if not (missing := np.isnan(pixels)).any():
            return cls._of_whole(pixels)
        # The gaps first get values from their own band, which keeps its range and spread. Each
        # round then fills them better from what the last one learned of how the bands go together.
        start = pixels.copy()
        for band, gaps in zip(start, missing):
            band[gaps] = np.resize(band[~gaps], gaps.sum())
        ranges = spectrum = cls._of_whole(start)
        values = np.where(missing, 0, ranges.standardised(pixels)).astype(np.float64)
        for _ in range(_ROUNDS):
            spectrum = replace(ranges, **_components(values))
            spectrum._fill(values, missing)
        return spectrum

    @classmethod
    def _of_whole(cls, pixels: np.ndarray) -> Spectrum:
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
        return cls(low, high, logged, centre, gain, **_components(values))

    def filled(self, pixels: np.ndarray) -> np.ndarray:
        """(bands, n) in which each NaN has become what the pixel's other bands suggest."""
        missing = np.isnan(pixels)
        partial = np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0))
        values = self.standardised(pixels[:, partial]).astype(np.float64)
        self._fill(values, missing[:, partial])
        values /= np.where(self.gain > 0, self.gain, np.inf)[:, None]
        values += self.centre[:, None]
        values[self.logged] = np.exp(np.minimum(values[self.logged], 70))
        filled = pixels.copy()
        filled[:, partial] = np.where(missing[:, partial], values, pixels[:, partial])
        return filled

    @single_threaded()
    def _fill(self, values: np.ndarray, missing: np.ndarray) -> None:
        """The mean of the missing standardised bands given the others, under a Gaussian that has
        these components, and noise for all that they leave over."""
        variances = 1 / np.sum(self.axes**2, axis=1)
        loadings = self.axes.T * variances
        left_over = (np.count_nonzero(self.gain) - variances.sum()) / len(values)
        noise = max(left_over, _LEAST_NOISE) * np.eye(len(variances))
        patterns = np.packbits(missing, axis=0)
        order = np.lexsort(patterns)
        changes = np.flatnonzero(np.diff(patterns[:, order]).any(axis=0)) + 1
        for alike in np.split(order, changes) if len(order) else ():
            checkpoint()
            if (gaps := missing[:, alike[0]]).any():
                known = loadings[~gaps]
                weights = loadings[gaps] @ np.linalg.solve(known.T @ known + noise, known.T)
                values[np.ix_(gaps, alike)] = matmul(weights, values[np.ix_(~gaps, alike)])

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


def _components(values: np.ndarray) -> dict[str, np.ndarray]:
    """The `axes` and `strengths` of standardised bands (bands, n)."""
    with single_threaded():  # On a busy machine, threads make this far slower.
        variances, axes = np.linalg.eigh(matmul(values, values.T) / values.shape[1])
    variances, axes = np.maximum(variances[::-1], 1e-12), axes.T[::-1]
    count = min(int(np.sum(variances > 1e-6 * variances[0])), MOST_COMPONENTS)
    axes = axes[:count] / np.sqrt(variances[:count, None])
    axes *= np.where(axes.sum(axis=1, keepdims=True) < 0, -1, 1)  # Bright is positive.
    return {"axes": axes, "strengths": (variances[:count] / variances[0]) ** 0.25}
