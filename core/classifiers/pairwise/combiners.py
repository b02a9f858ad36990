"""From the verdicts of all pairs of classes to one class.

`log_odds` and `wins` are (pairs, n), in favour of each pair's first class.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...feedback import Record
from ...numerics import hold, matmul
from ...samples import Samples, merge_equal
from .discriminants import pairs

COMBINERS = ("coupling", "voting", "tree", "codewords")

# The same for every pixel, so that none depends on the others in its chunk.
_COUPLING_STEPS = 6
_SUREST = 14.0  # Log odds of a million to one.
_LEAST = 1e-15


def _both_ways(for_first: np.ndarray, for_second: np.ndarray, n_classes: int) -> np.ndarray:
    """(classes, classes, n): what speaks for the row's class against the column's. 0 for itself."""
    first, second = pairs(n_classes)
    table = np.zeros((n_classes, n_classes, for_first.shape[1]), for_first.dtype)
    table[first, second], table[second, first] = for_first, for_second
    return table


MAX_CODEWORDS = 4000


def couple(log_odds: np.ndarray, sizes: np.ndarray, steps: int = _COUPLING_STEPS) -> np.ndarray:
    """(classes, n): the p, up to a factor, whose pᵢ / (pᵢ + pⱼ) are nearest to the pairs' rᵢⱼ.

    Hastie and Tibshirani's update takes hundreds of steps where the pairs are sure. Ours has the
    same fixed point: it weighs a class's unexpected wins against its unexpected defeats. The
    start, pᵢ = 1 / (1 + Σⱼ rⱼᵢ / rᵢⱼ), is already exact if the pairs agree with each other.
    """
    odds = np.exp(hold(log_odds.copy(), -_SUREST, _SUREST))
    p = 1 / (1 + _both_ways(1 / odds, odds, len(sizes)).sum(axis=1))
    pair_sizes = (sizes[pairs(len(sizes))].sum(axis=0) / sizes.sum()).astype(np.float32)
    defeats = pair_sizes[:, None] / (1 + odds)
    wins = _both_ways(defeats * odds, defeats, len(sizes))
    shares = np.empty_like(wins)
    for _ in range(steps):
        np.divide(wins, np.add(p[:, None], p, out=shares), out=shares)
        # Without the root, two classes would swap places for ever.
        p = np.sqrt(p) * np.sqrt(np.einsum("ijn,jn->in", shares, p) / shares.sum(axis=0))
        p = np.maximum(p / p.max(axis=0), _LEAST)
    return p


def count_votes(wins: np.ndarray, n_classes: int) -> np.ndarray:
    """(classes, n): how many of its pairs each class wins."""
    return _both_ways(wins, ~wins, n_classes).sum(axis=1, dtype=np.float32)


def knock_out(wins: np.ndarray, order: np.ndarray, n_classes: int) -> np.ndarray:
    """(classes, n): true for the one class left when the pairs, in `order`, drop their losers."""
    alive = np.ones((n_classes, wins.shape[1]), bool)
    for won, (first, second) in zip(wins[order], pairs(n_classes).T[order].tolist()):
        alive[first] &= won | ~alive[second]
        alive[second] &= ~(won & alive[first])
    return alive


@dataclass(frozen=True, eq=False)
class Codebook:
    """The distinct verdicts that the pairs gave on the samples."""

    words: np.ndarray
    """(words, pairs) in float32: 1 where the first class won, else 0."""
    votes: np.ndarray
    """(classes, words): the weight of the samples that have this class and this word."""

    @classmethod
    def of(cls, wins: np.ndarray, samples: Samples) -> Codebook:
        words, votes = merge_equal(wins.T, samples)
        return cls(words.astype(np.float32), votes.T)

    def __call__(self, wins: np.ndarray) -> np.ndarray:
        """(classes, n): the votes of the words at the least Hamming distance."""
        # Agreements, less a count that is the same for every word.
        agreement = matmul(self.words, 2 * wins.astype(np.float32) - 1)
        return matmul(self.votes.astype(np.float32), agreement == agreement.max(axis=0))

    def to_record(self) -> dict[str, Any]:
        return {"codewords": self.words.astype(np.uint8), "votes": self.votes}

    @classmethod
    def from_record(cls, record: Record, n_classes: int) -> Codebook:
        words = record.array(
            "codewords",
            (record.length("codewords", MAX_CODEWORDS), pairs(n_classes).shape[1]),
            0,
            1,
        )
        if np.any(words % 1):
            record.refuse("codewords", "made of 0 and 1")
        return cls(words.astype(np.float32), record.array("votes", (n_classes, len(words)), 0, 1))
