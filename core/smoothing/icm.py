"""Iterated conditional modes on the energy of Hermes et al.:

    E(z) = Σᵢ −h(i, zᵢ) + ρ · (T[zᵢ] − nᵢ)₊

h is the probability of a label, and nᵢ the number of neighbours of pixel i that share its label.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..feedback import Record, UserError, checkpoint
from ..numerics import box_sums, make_winner, normalise, one_hot, winners
from .windows import Smoother, check_radius

SWEEPS = 5
DEFAULT_RADIUS = 2
_MOST_SPAN = 6  # The halo grows with the cube of the span.


def n_neighbours(radius: int) -> int:
    return (2 * radius + 1) ** 2 - 1


def default_strength(radius: int) -> float:
    """0.3 for a 3 × 3 window and 0.05 for 5 × 5: a wider window pulls more gently."""
    return 2.4 / (radius * n_neighbours(radius))


@dataclass(frozen=True)
class Icm(Smoother):
    """`strength` is ρ, and `thresholds` holds T for each class."""

    method = "icm"

    radius: int
    strength: float
    thresholds: tuple[int, ...]

    def __post_init__(self) -> None:
        check_radius(self.radius, _MOST_SPAN)
        most = n_neighbours(self.radius)
        if odd := [each for each in self.thresholds if not 0 <= each <= most]:
            raise UserError(
                f"The threshold {odd[0]} is impossible: at radius {self.radius} a pixel has {most} "
                f"neighbours. Choose thresholds from 0 to {most}."
            )
        if self.span > _MOST_SPAN:
            raise UserError(
                f"With thresholds below {most}, the radius can be at most {_MOST_SPAN // 2}, "
                f"not {self.radius}. Choose a smaller one, or leave the thresholds empty."
            )
        if not 0 <= self.strength <= 1e6:
            raise UserError(f"The strength is {self.strength:g}. Choose 0 or more, such as 0.05.")

    @property
    def span(self) -> int:
        """How far apart two pixels may be, and still affect each other's best label.

        A flip changes its neighbours' terms, which depend on their neighbours in turn. But if
        every threshold is the whole window, those terms are linear and the second ring drops out.
        """
        is_linear = min(self.thresholds) == n_neighbours(self.radius)
        return self.radius if is_linear else 2 * self.radius

    @property
    def reach(self) -> tuple[int, int]:
        # News travels one span for each colour, and changes row only when the colours do.
        rows = SWEEPS * (self.span + 1) * self.span
        return rows + self.radius, rows * (self.span + 1) + self.radius

    def sweeps(
        self, planes: np.ndarray, valid: np.ndarray, corner: tuple[int, int] = (0, 0)
    ) -> Iterator[_Field]:
        """Yield the labelling after each sweep.

        Pixels of one colour lie more than a span apart, so they can all move at once. Colours are
        fixed by position in the scene, so that a block with its halo equals the whole.
        """
        field, period = _Field(self, planes, valid), self.span + 1
        for _ in range(SWEEPS):
            for row, column in itertools.product(range(period), repeat=2):
                checkpoint()
                field.update((row - corner[0]) % period, (column - corner[1]) % period, period)
            yield field

    def apply(
        self, planes: np.ndarray, valid: np.ndarray, corner: tuple[int, int] = (0, 0)
    ) -> np.ndarray:
        *_, field = self.sweeps(planes, valid, corner)
        # ICM gives labels only. The neighbours' labels serve as a prior, and ICM's is put first.
        revised = normalise(planes * (field.neighbours + np.float32(1)))
        return make_winner(revised, field.labels) * valid

    def decide(self, planes: np.ndarray, valid: np.ndarray, corner: tuple[int, int]) -> np.ndarray:
        *_, field = self.sweeps(planes, valid, corner)
        return field.labels * valid

    @classmethod
    def from_record(cls, record: Record, n_classes: int) -> Smoother:
        thresholds = record.array("thresholds", (n_classes,), 0, 1000).astype(int).tolist()
        return cls(record.integer("radius"), record.number("strength"), tuple(thresholds))


class _Field:
    """Labels, and each pixel's count of neighbours by class, on a canvas with a margin.

    The margin and nodata carry a label of their own, one past the last class, that costs nothing.
    """

    def __init__(self, icm: Icm, planes: np.ndarray, valid: np.ndarray) -> None:
        self._icm, self._planes, self._margin = icm, planes, icm.span
        self._free = np.pad(valid, self._margin)
        first = np.where(valid, winners(planes), np.uint8(len(planes)))
        self._labels = np.pad(first, self._margin, constant_values=len(planes))
        members = one_hot(self._labels, len(planes) + 1).view(np.uint8)
        self._counts = box_sums(members, icm.radius) - members
        self._stale = self._free.copy()
        """Pixels near which something has changed since they were last looked at."""
        self._inner = (slice(self._margin, -self._margin),) * 2
        self._thresholds = np.array([*icm.thresholds, 0], np.int16)
        self._window, self._surroundings = self._offsets(icm.radius), self._offsets(icm.span)

    def _offsets(self, radius: int) -> np.ndarray:
        steps = np.arange(-radius, radius + 1)
        offsets = np.add.outer(steps * self._labels.shape[1], steps).ravel()
        return offsets[offsets != 0]

    @property
    def labels(self) -> np.ndarray:
        return self._labels[self._inner]

    @property
    def neighbours(self) -> np.ndarray:
        return self._counts[:-1, self._inner[0], self._inner[1]]

    def update(self, row: int, column: int, period: int) -> None:
        """Give each pixel of one colour its label of least energy."""
        lattice = (slice(row, None, period), slice(column, None, period))
        stale = self._stale[self._inner][lattice]
        rows, columns = np.nonzero(stale & self._free[self._inner][lattice])
        stale[...] = False
        rows, columns = rows * period + row, columns * period + column
        cells = (rows + self._margin) * self._labels.shape[1] + columns + self._margin
        labels, counts = self._labels.ravel(), self._counts.reshape(len(self._counts), -1)
        flat = self._planes.reshape(len(self._planes), -1)
        gains = flat.take(rows * self._planes.shape[2] + columns, axis=1)
        gains -= np.float32(self._icm.strength) * self._shortfalls(cells, labels, counts)

        old, new = labels[cells], winners(gains)
        better = gains.max(axis=0) > gains[old, np.arange(len(cells))]
        cells, old, new = cells[better], old[better].astype(np.intp), new[better].astype(np.intp)
        labels[cells] = new
        leaving, joining = old * len(labels) + cells, new * len(labels) + cells
        for offset in self._window:
            counts.ravel()[leaving + offset] -= 1
            counts.ravel()[joining + offset] += 1
        self._stale.ravel()[np.add.outer(self._surroundings, cells)] = True

    def _shortfalls(self, cells: np.ndarray, labels: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """(classes, n): the pixel's own shortfall as each class, less what it spares others."""
        alike = counts[:-1].take(cells, axis=1).astype(np.int16)
        own = np.maximum(self._thresholds[:-1, None] - alike, 0)
        if self._icm.span == self._icm.radius:
            return own - alike
        spared, each = np.zeros((len(counts), len(cells)), np.int16), np.arange(len(cells))
        for offset in self._window:
            label = labels[cells + offset]
            others = counts[label, cells + offset] - (label == labels[cells])
            spared[label, each] += others < self._thresholds[label]
        return own - spared[:-1]
