"""Swain's cascade: the class of a pixel is a Markov chain, of which each date is an observation.

Probabilities are (classes of that date, pixels). The recursions run in float64 and are rescaled on
every date, so that no number of dates underflows.
"""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Progress, checkpoint
from ..numerics import FLOOR, matmul, mix_planes, normalise, single_threaded, winners

Observe = Callable[[int], np.ndarray]
"""A date's own posterior. A pixel that is missing then holds the date's priors."""

# However much speaks against a class, later dates can bring it back. Times FLOOR, this is still
# no denormal.
_LEAST_BELIEF = 1e-250
_LEAST_DIVISOR = 1e-300

_HELD_PLANES = 128  # Up to this many dates × classes, the backward pass reads no date twice.
_MAX_ITERATIONS = 300
_TOLERANCE = 2e-5


@dataclass(frozen=True, eq=False)
class Hindsight:
    """What all dates together say of each pixel."""

    last: np.ndarray
    """The probabilities on the last date, in float32."""
    series: np.ndarray
    """(dates, n): the likeliest class on each date, as an index among that date's classes."""
    change: np.ndarray | None
    """(n,) the likeliest pair: class on the first date × classes of the last + class on that."""


@dataclass(frozen=True, eq=False)
class Chain:
    """The priors that are part of each date's posterior, and the matrices between the dates."""

    priors: Sequence[np.ndarray]
    matrices: Sequence[np.ndarray]

    def __len__(self) -> int:
        return len(self.priors)

    @property
    def last_priors(self) -> np.ndarray:
        """The first date's priors, carried through the transitions."""
        return functools.reduce(np.matmul, self.matrices, self.priors[0])

    def last(self, observe: Observe) -> np.ndarray:
        """The probabilities on the last date, in float32. Only one date is held at a time."""
        ((_, belief),) = deque(self._forward(observe), maxlen=1)
        return belief.astype(np.float32)

    def hindsight(self, observe: Observe, with_change: bool) -> Hindsight:
        """Label every date using all of them, by a backward pass."""
        beliefs = self._newest_first(observe)
        _, smoothed = next(beliefs)
        last = smoothed.astype(np.float32)
        series = [winners(last)]
        # For each class of the last date, the joint probability of it and each class of `date`.
        joint: list[np.ndarray] = []
        for date, belief in beliefs:
            matrix = self.matrices[date]
            expected = _expected(matrix, belief)
            gain = smoothed / expected
            for index, later in enumerate(joint):
                later /= expected
                joint[index] = _earlier(belief, matrix, later)
            if with_change and not joint:
                joint = [belief * np.outer(column, row) for column, row in zip(matrix.T, gain)]
            smoothed = _earlier(belief, matrix, gain)
            series.append(winners(smoothed.astype(np.float32)))
        if with_change and len(self) == 1:
            joint = [smoothed * row[:, None] for row in np.eye(len(last))]
        return Hindsight(last, np.stack(series[::-1]), _likeliest_pair(joint) if joint else None)

    @property
    def bytes_per_pixel(self) -> int:
        return 24 * self._most_classes

    def hindsight_bytes(self, with_change: bool) -> int:
        """What `hindsight` holds for each pixel, beyond `bytes_per_pixel`."""
        held = min(len(self), self._stride + len(self) // self._stride)
        return 8 * self._most_classes * (held + with_change * len(self.priors[-1])) + 4 * len(self)

    def learned(
        self, posteriors: Sequence[np.ndarray], kinds: Sequence[Hashable], progress: Progress
    ) -> Chain:
        """Baum–Welch from these matrices, on each date's posterior for a sample of pixels.

        Steps of one kind share a matrix. The start counts as one pixel in each row, so a class
        that the sample lacks keeps its row, and only a transition that starts at 0 ends at 0.
        """
        chain = self
        with single_threaded():
            for iteration in range(_MAX_ITERATIONS):
                counts = dict(zip(kinds, self.matrices))
                for step, expected in chain._expected_counts(posteriors):
                    counts[kinds[step]] = counts[kinds[step]] + expected
                matrices = [normalise(counts[kind].T).T for kind in kinds]
                moves = [np.abs(new - old).max() for new, old in zip(matrices, chain.matrices)]
                chain = replace(chain, matrices=matrices)
                progress.advance(iteration / _MAX_ITERATIONS)
                if max(moves, default=0) < _TOLERANCE:
                    break
        return chain

    def _expected_counts(
        self, posteriors: Sequence[np.ndarray]
    ) -> Iterator[tuple[int, np.ndarray]]:
        """For each step, how many pixels are expected to make each transition."""
        *earlier, (_, smoothed) = self._forward(posteriors.__getitem__)
        for step, belief in reversed(earlier):
            matrix = self.matrices[step]
            gain = smoothed / _expected(matrix, belief)
            yield step, matrix * matmul(belief, gain.T)
            smoothed = _earlier(belief, matrix, gain)

    def _forward(self, observe: Observe) -> Iterator[tuple[int, np.ndarray]]:
        """Each date with the probabilities given it and the dates before."""
        belief = normalise(np.maximum(observe(0), FLOOR, dtype=np.float64))
        yield 0, belief
        for date in range(1, len(self)):
            belief = self._updated(belief, date, observe(date))
            yield date, belief

    def _updated(self, belief: np.ndarray, date: int, posterior: np.ndarray) -> np.ndarray:
        """Swain's equation 12, with posterior over prior as the likelihood."""
        checkpoint()
        priors = self.priors[date]
        weighted = self.matrices[date - 1] / np.where(priors > FLOOR, priors, 1)
        belief = mix_planes(weighted.T, belief)
        belief *= np.maximum(posterior, FLOOR)
        belief /= belief.sum(axis=0)
        return np.maximum(belief, self._floors[date], out=belief)

    @functools.cached_property
    def _floors(self) -> list[np.ndarray]:
        """The least belief in each class on each date: 0 where no allowed path leads to it."""
        reachable = [np.ones(len(self.priors[0]), bool)]
        for matrix in self.matrices:
            reachable.append(matrix[reachable[-1]].any(axis=0))
        return [_LEAST_BELIEF * each[:, None] for each in reachable]

    @property
    def _most_classes(self) -> int:
        return max(map(len, self.priors))

    @property
    def _stride(self) -> int:
        return max(math.isqrt(len(self)), _HELD_PLANES // self._most_classes)

    def _newest_first(self, observe: Observe) -> Iterator[tuple[int, np.ndarray]]:
        """`_forward` in reverse, in memory that grows with the square root of the dates.

        Only some dates are held. Those in between are observed again when their turn comes.
        """
        stride = self._stride
        held = {
            date: belief
            for date, belief in self._forward(observe)
            if date % stride == 0 or date >= len(self) - stride
        }
        for date in reversed(range(len(self))):
            if date not in held:
                for again in range(date - date % stride + 1, date + 1):
                    held[again] = self._updated(held[again - 1], again, observe(again))
            yield date, held.pop(date)


def _expected(matrix: np.ndarray, belief: np.ndarray) -> np.ndarray:
    """The probabilities on the next date before it is observed, fit to divide by."""
    expected = mix_planes(matrix.T, belief)
    return np.maximum(expected, _LEAST_DIVISOR, out=expected)


def _earlier(belief: np.ndarray, matrix: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """One step backwards. `gain` is the next date's final probability over its expected one."""
    checkpoint()
    smoothed = mix_planes(matrix, gain)
    smoothed *= belief
    return smoothed


def _likeliest_pair(joint: list[np.ndarray]) -> np.ndarray:
    """In float32, so that pairs that tie but for rounding go to the first."""
    last = winners(np.stack([each.max(axis=0).astype(np.float32) for each in joint]))
    firsts = np.stack([winners(each.astype(np.float32)) for each in joint])
    return firsts[last, np.arange(len(last))].astype(np.intp) * len(joint) + last
