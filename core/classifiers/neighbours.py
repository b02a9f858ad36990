"""Nearest neighbours: the samples most like a pixel vote on its class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ..feedback import Progress, Record, UserError, checkpoint
from ..numerics import log_loss, make_winner, matmul, normalise, safe_log, winners
from ..samples import (
    Samples,
    Scorer,
    assign_folds,
    at_most,
    best_trial,
    held_out_scores,
    least_doubt,
    merge_equal,
)
from .base import Classifier

MAX_NEIGHBOURS = 200
MAX_REFERENCES = 8000

_TRIED = (1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64)
_ROWS = 96  # Pixels whose distances are held at once.


def smallest(distances: np.ndarray, count: int, depth: int) -> np.ndarray:
    """(n, count): the columns of each row's smallest values, in no order.

    Selecting is slow and taking minima is quick. So the columns, a multiple of `depth`, form
    groups of that size, and only the `count` groups with the least minima are searched.
    """
    n, n_groups = len(distances), distances.shape[1] // depth
    minima = distances.reshape(n, depth, n_groups).min(axis=1)
    groups = np.argpartition(minima, count - 1, axis=1)[:, :count]
    columns = (groups[:, None, :] + n_groups * np.arange(depth)[:, None]).reshape(n, -1)
    candidates = distances.ravel().take(columns + distances.shape[1] * np.arange(n)[:, None])
    chosen = np.argpartition(candidates, count - 1, axis=1)[:, :count]
    return np.take_along_axis(columns, chosen, axis=1)


class References:
    """The samples that vote. Equal ones count as one neighbour, which casts all their votes."""

    def __init__(self, values: np.ndarray, votes: np.ndarray, neighbours: int) -> None:
        """`values` is (n, bands) and `votes` (n, classes). `neighbours` is the most to be asked."""
        self.values, self.votes = values, votes
        self._votes = votes.astype(np.float32)
        self._found = min(neighbours + 1, len(values))
        self._depth = max(round(np.sqrt(len(values) / self._found / 2)), 1)
        # |r|² − 2 r·x is the squared distance less |x|², which is the same for all references.
        terms = np.vstack([-2 * values.T, np.sum(values**2, axis=1)]).astype(np.float32)
        self._terms = np.pad(terms, ((0, 0), (0, -len(values) % self._depth)))
        self._terms[-1, len(values) :] = 1e30

    @classmethod
    def of(cls, samples: Samples, neighbours: int) -> References:
        values, votes = merge_equal(samples.values.astype(np.float32), samples)
        return cls(values.astype(np.float64), votes, neighbours)

    def nearest(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the nearest references in order, and their squared distances less |x|²."""
        extended = np.vstack([pixels, np.ones(pixels.shape[1], np.float32)]).T
        rows = np.empty((len(extended), self._found), np.intp)
        squares = np.empty(rows.shape, np.float32)
        for start in range(0, len(extended), _ROWS):
            checkpoint()
            part = slice(start, start + _ROWS)
            distances = matmul(extended[part], self._terms)
            rows[part] = smallest(distances, self._found, self._depth)
            squares[part] = np.take_along_axis(distances, rows[part], axis=1)
        order = np.argsort(squares, axis=1)
        return np.take_along_axis(rows, order, axis=1), np.take_along_axis(squares, order, axis=1)

    def shares(self, pixels: np.ndarray, counts: Sequence[int]) -> np.ndarray:
        """(counts, classes, n): each class's share of the votes of that many neighbours.

        A vote fades to nothing at the first sample that is left out, so it hardly matters which
        of two equally distant samples is let in.
        """
        rows, squares = self.nearest(pixels)
        votes, shares = self._votes[rows], []
        for count in counts:
            edge = min(count, self._found - 1)
            closeness = squares[:, edge, None] - squares[:, :count] + np.float32(1e-6)
            shares.append(normalise(np.einsum("nr,nrc->cn", closeness, votes[:, :count])))
        return np.stack(shares)


@dataclass(eq=False)
class NearestNeighbours(Classifier):
    """A vote among the nearest samples, in which the nearer count for more.

    A unanimous vote can be wrong, so the share `doubt_` of the probability goes by the priors.

    Parameters
    ----------
    neighbours
        How many samples vote. By default cross-validation decides. The result is `neighbours_`.
    seed
        Fixes the folds, and the samples that are kept of a large set.
    """

    method = "nearest-neighbours"
    needs_few_features = True

    neighbours: int | None = None
    seed: int = 0

    def _check_settings(self) -> None:
        if isinstance(self.neighbours, Real) and self.neighbours not in range(
            1, MAX_NEIGHBOURS + 1
        ):
            raise UserError(
                f"A pixel cannot ask {self.neighbours} neighbours. Choose a whole number from 1 "
                f"to {MAX_NEIGHBOURS}, or leave it empty to have it searched."
            )
        super()._check_settings()

    def _learn(self, samples: Samples, progress: Progress) -> None:
        rng = np.random.default_rng(self.seed)
        samples = at_most(MAX_REFERENCES, samples, rng)
        counts = _TRIED if self.neighbours is None else (int(self.neighbours),)

        def fit(rest: Samples) -> Scorer:
            references = References.of(rest, max(counts))
            return lambda pixels: references.shares(pixels, counts)

        trials = held_out_scores(fit, samples, assign_folds(samples, 5, rng), progress)
        best = best_trial(trials, samples)
        self.neighbours_ = counts[best]
        self.doubt_ = min(
            np.geomspace(least_doubt(samples), 0.5, 25).tolist(),
            key=lambda doubt: log_loss(
                self._doubted(trials[best], doubt), samples.labels, samples.weights
            ),
        )
        self._references = References.of(samples, self.neighbours_)
        progress.info(f"Neighbours that vote: {self.neighbours_}, of {len(samples):,} samples.")

    def settled(self) -> NearestNeighbours:
        return replace(self, neighbours=self.neighbours_)

    def _doubted(self, shares: np.ndarray, doubt: float) -> np.ndarray:
        blend = (1 - doubt) * shares + (doubt * self.priors_[:, None]).astype(np.float32)
        return make_winner(blend, winners(shares))

    def _log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        (shares,) = self._references.shares(pixels, [self.neighbours_])
        return safe_log(self._doubted(shares, self.doubt_)) - self._log_priors(None)

    @property
    def _floats_per_pixel(self) -> int:
        return max(len(self._references.values), (self.neighbours_ + 1) * len(self.priors_))

    @property
    def cost_per_pixel(self) -> float:
        n_references, n_bands = self._references.values.shape
        selecting = 30 * np.sqrt(n_references * (self.neighbours_ + 1))
        return float(n_references * (0.6 + 0.025 * n_bands) + selecting)

    def _state(self) -> dict[str, Any]:
        return {
            "neighbours": self.neighbours_,
            "seed": self.seed,
            "doubt": self.doubt_,
            "references": self._references.values,
            "votes": self._references.votes,
        }

    def _restore(self, record: Record) -> None:
        self.neighbours = self.neighbours_ = record.integer("neighbours", 1, MAX_NEIGHBOURS)
        self.seed = record.integer("seed", 0)
        self.doubt_ = record.number("doubt", 1e-6, 1)
        values = record.array(
            "references",
            (record.length("references", MAX_REFERENCES), self.scaling_.n_used),
            -1e4,
            1e4,
        )
        votes = record.array("votes", (len(values), len(self.priors_)), 0, 1)
        if not votes.any(axis=1).all():
            record.refuse("votes", "above 0 for some class of each sample")
        self._references = References(values, votes, self.neighbours_)
