"""What a model's scene looked like, and why another image is unlike it.

Dates differ in many small ways. A mistake differs in one large way, so it is named only when
undoing it takes away most of the difference.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Record, rounded

_PERCENTILES = (2, 10, 30, 50, 70)  # Clouds are bright, and hardly move these.
_MOST_RELATED = 32  # Of more bands, no correlations are kept.
_LEFT_OVER = 0.4
_SENTINEL_2_OFFSETS = (1000, 0.1)  # As stored, and in values that were divided by 10,000.


@dataclass(frozen=True, eq=False)
class SceneLook:
    percentiles: np.ndarray
    """(bands, 5)."""
    correlations: np.ndarray
    """(bands, bands), of ranks. Empty for very many bands."""

    @classmethod
    def of(cls, pixels: np.ndarray) -> SceneLook:
        """From a sample (bands, n), with NaN for a missing value."""
        pixels = pixels[:, :: 1 + pixels.shape[1] // 5000].astype(np.float64)
        for band in pixels:
            band[np.isnan(band)] = np.resize(band[~np.isnan(band)], np.isnan(band).sum())
        related = pixels if len(pixels) <= _MOST_RELATED else pixels[:0]
        ranks = np.array([np.searchsorted(np.sort(band), band) for band in related], float)
        ranks = ranks.reshape(related.shape)
        ranks -= ranks.mean(axis=1, keepdims=True)
        ranks /= np.maximum(np.linalg.norm(ranks, axis=1, keepdims=True), 1e-9)
        correlations = np.einsum("in,jn->ij", ranks, ranks).round(3)
        return cls(np.percentile(pixels, _PERCENTILES, axis=1).T, correlations)

    def cause(self, other: SceneLook) -> str:
        """What seems to have been done to `other`, with the remedy, or nothing."""
        if not (spreads := self._spreads()).any():
            return ""
        return self._other_units(other.percentiles, spreads) or self._other_order(other, spreads)

    def known_offset(self, other: SceneLook) -> float:
        """What Sentinel-2's offset adds to `other`, or 0. It is negative if this scene has it.

        Seasons shift values too, so the darkest ones must bear it out. Only an image without the
        offset can go well below it.
        """
        spreads = self._spreads()
        if not spreads.any() or not (shift := self._common_shift(other.percentiles, spreads)):
            return 0.0
        lower, higher = (self, other) if shift > 0 else (other, self)
        rises = higher.percentiles - lower.percentiles
        for offset in _SENTINEL_2_OFFSETS:
            if (
                lower.percentiles.min() < 0.9 * offset < higher.percentiles.min()
                and _explains(offset, rises, spreads)
                # A band that stayed, such as elevation, is from another source.
                and np.abs(rises).max(axis=1).min() > offset / 4
            ):
                return float(np.copysign(offset, shift))
        return 0.0

    def _spreads(self) -> np.ndarray:
        spreads = np.ptp(self.percentiles, axis=1)[:, None]
        return np.maximum(spreads, np.median(spreads[spreads > 0]) / 4 if spreads.any() else 0)

    def _other_units(self, new: np.ndarray, spreads: np.ndarray) -> str:
        old = self.percentiles
        apart = np.mean(np.abs(new - old) / spreads)
        gain = float(np.std(new) / np.std(old))
        if gain > 0 and not 1 / 2.5 < gain < 2.5:
            shift = float(np.mean(new - gain * old))
            if np.mean(np.abs((new - shift) / gain - old) / spreads) < max(_LEFT_OVER * apart, 1):
                plus = f", plus {rounded(shift, 2)}" * bool(
                    abs(shift) > 3 * gain * np.median(spreads)
                )
                return (
                    f"its values are about {rounded(gain, 2)} times those{plus}, so it is probably "
                    "in other units. Scale it, or read both from their products with Import scene."
                )
        ratios = np.log(np.maximum(new, 1e-30) / np.maximum(old, 1e-30))
        # An offset changes the dark values by a larger factor than the bright ones.
        scaled = (np.abs(ratios).min(axis=1) > np.log(6)) & (np.ptp(ratios, axis=1) < 0.7)
        stretches = np.ptp(new, axis=1) / spreads[:, 0]
        if (scaled := scaled & ((stretches > 4) | (stretches < 1 / 4))).any():
            numbers = ", ".join(str(index + 1) for index in np.flatnonzero(scaled)[:12])
            return (
                f"its values in band {numbers} are about "
                f"{rounded(np.exp(np.median(ratios[scaled])), 2)} times those, so they are "
                "probably in other units. Scale them."
            )
        if shift := self._common_shift(new, spreads):
            return (
                f"its values have shifted by about {rounded(shift, 2)} across the bands, which "
                "looks like an offset. Sentinel-2 adds 1000 since 2022. Subtract it, or read both "
                "from their products with Import scene."
            )
        return ""

    def _common_shift(self, new: np.ndarray, spreads: np.ndarray) -> float:
        """The one shift of all bands that explains most of the difference, or 0."""
        steps = new - self.percentiles
        shifts = steps.mean(axis=1)
        shift = float(np.median(shifts))
        # Seasons move one band against the rest, so a large shift need not be in all.
        along = np.mean(shifts * np.sign(shift) > abs(shift) / 3)
        size = abs(shift) / np.median(spreads)
        is_common = len(new) > 1 and size > (0.5 if along == 1 else 1.5) and along >= 0.75
        return shift if is_common and _explains(shift, steps, spreads) else 0.0

    def _other_order(self, other: SceneLook, spreads: np.ndarray) -> str:
        count = len(spreads)
        levels = np.abs(other.percentiles[:, None] - self.percentiles).mean(axis=2) / spreads.T

        def apart(order: np.ndarray) -> tuple[float, float]:
            """In levels and in correlations, if the model's band i is the image's `order[i]`."""
            related = other.correlations[np.ix_(order, order)] if self.correlations.size else 0
            steps = np.abs(related - self.correlations).sum() / max(count * (count - 1), 1)
            return float(levels[order, np.arange(count)].mean()), float(steps)

        def cost(order: np.ndarray) -> float:
            return float(np.dot(apart(order), (1, 8)))

        given = np.arange(count)
        best = min(
            (given, given[::-1], levels.argmin(axis=0)),
            key=lambda o: cost(o) + 1e9 * (len(set(o)) < count),
        )
        for _ in range(count * bool(self.correlations.size)):
            swaps = (_swapped(best, *pair) for pair in itertools.combinations(range(count), 2))
            if (better := min((best, *swaps), key=cost)) is best:
                break
            best = better
        if cost(given) * count < 0.6 or cost(best) > _LEFT_OVER * cost(given):
            return ""
        order = ",".join(str(place + 1) for place in best[:40]) + ",…" * (count > 40)
        return (
            f"its bands seem to be in another order. They would fit in the order {order}. Check "
            "that, and set it with BANDS."
        )

    def to_record(self) -> dict[str, Any]:
        return vars(self)

    @classmethod
    def from_record(cls, record: Record, n_bands: int) -> SceneLook:
        correlations = np.empty((0, 0))
        if n_bands <= _MOST_RELATED:
            correlations = record.array("correlations", (n_bands, n_bands), -1, 1)
        return cls(record.array("percentiles", (n_bands, len(_PERCENTILES))), correlations)


def _explains(shift: float, steps: np.ndarray, spreads: np.ndarray) -> bool:
    before, after = (np.mean(np.abs(each) / spreads) for each in (steps, steps - shift))
    return bool(after < _LEFT_OVER * before)


def _swapped(order: np.ndarray, first: int, second: int) -> np.ndarray:
    swapped = order.copy()
    swapped[[first, second]] = order[[second, first]]
    return swapped
