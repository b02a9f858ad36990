"""Means over ever wider surroundings, each at the cost of the first: a pyramid without thinning.

On rung k a cell trades a share of its difference with the cells 2ᵏ to each side, and then with
those above and below. Nothing is traded with a gap or across the scene's edge, so there the mean is
still a mean. Where the share shrinks with the difference in a guide image, the mean stops at edges.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..feedback import checkpoint
from ..numerics import hold

PLAIN_RUNGS, EDGE_RUNGS = 5, 4
_PLAIN_SHARE, _EDGE_SHARE = 0.25, 0.3

Trade = tuple[int, np.ndarray]
"""How far apart the partners lie in a flattened plane, and the share that each pair trades."""


def reach(rungs: int) -> int:
    """In pixels, beyond a pixel's own cell."""
    return 2 * (2**rungs - 1)


def _trade(flat: np.ndarray, trades: Sequence[Trade]) -> None:
    for step, shares in trades:
        if len(shares):
            flow = flat[step:] - flat[:-step]
            flow *= shares
            flat[:-step] += flow
            flat[step:] -= flow


def _partners(valid: np.ndarray, rung: int) -> Iterator[tuple[int, np.ndarray]]:
    """For each direction the step, and which pairs both have data."""
    step, flat, width = 2**rung, valid.ravel(), valid.shape[1]
    yield step, (valid & (np.arange(width) < width - step)).ravel()[:-step] & flat[step:]
    yield step * width, flat[: -step * width] & flat[step * width :]


def _squared_steps(guide: np.ndarray, step: int) -> np.ndarray:
    total = np.zeros(max(guide.shape[1] - step, 0), np.float32)
    for flat in guide:
        difference = flat[step:] - flat[:-step]
        total += np.square(difference, out=difference)
    return total


def squared_steps(guide: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The squared difference of all neighbours in `guide` (k, height, width)."""
    flat = guide.reshape(len(guide), -1)
    return np.concatenate([_squared_steps(flat, step)[both] for step, both in _partners(valid, 0)])


@dataclass(frozen=True, eq=False)
class Ladder:
    rungs: list[list[Trade]]

    @classmethod
    def plain(cls, valid: np.ndarray) -> Ladder:
        """Triangular kernels, with σ of 0.7, 1.6, 3.2, 6.5 and 13 cells."""
        share = np.float32(_PLAIN_SHARE)
        return cls(
            [
                [(step, both * share) for step, both in _partners(valid, k)]
                for k in range(PLAIN_RUNGS)
            ]
        )

    @classmethod
    def stopping_at_edges(cls, guide: np.ndarray, valid: np.ndarray, edge: float) -> Ladder:
        """A squared step of `edge` in the guide cuts the share to 1/e. The guide climbs too."""
        flat, rungs = guide.reshape(len(guide), -1).copy(), list[list[Trade]]()
        for rung in range(EDGE_RUNGS):
            for plane in flat if rungs else ():
                _trade(plane, rungs[-1])
            rungs.append([])
            for step, both in _partners(valid, rung):
                # Held above e⁻³⁰, since products that underflow are slow.
                shares = np.exp(hold(_squared_steps(flat, step) * np.float32(-1 / edge), -30, 0))
                shares *= both * np.float32(_EDGE_SHARE)
                rungs[-1].append((step, shares))
        return cls(rungs)

    def climb(self, plane: np.ndarray, stops: Sequence[int]) -> Iterator[np.ndarray]:
        """The means of `plane` after so many rungs. Each is overwritten by the next."""
        checkpoint()
        flat = plane.flatten()
        for rung in range(max(stops)):
            _trade(flat, self.rungs[rung])
            if rung + 1 in stops:
                yield flat.reshape(plane.shape)

    def mean(self, plane: np.ndarray, rungs: int) -> np.ndarray:
        return next(self.climb(plane, [rungs]))
