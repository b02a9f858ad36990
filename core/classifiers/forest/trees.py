"""A forest's nodes, and its votes on many pixels at once.

A set of pixels is a row of bits. A node's upper child is then its own row AND the row of the
pixels that answer its question with yes, and the lower child is what is left. One call to numpy
does that for a whole depth of all trees, so the cost follows the number of nodes.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

LEAF = -1
MAX_DEPTH = 64


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all trees, a depth after another.

    A depth holds the upper children of the splits of the one before, and then the lower ones.
    """

    n_trees: int
    features: np.ndarray
    """The feature that a node asks about, or `LEAF`."""
    values: np.ndarray
    """The least level that goes to the upper child, or the class of a leaf."""

    def depths(self) -> Iterator[tuple[slice, np.ndarray]]:
        """The nodes of each depth, and the tree of each."""
        start, owners = 0, np.arange(self.n_trees)
        while len(owners):
            nodes = slice(start, start + len(owners))
            yield nodes, owners
            start, owners = nodes.stop, np.tile(owners[self.features[nodes] != LEAF], 2)

    @property
    def is_whole(self) -> bool:
        """Whether every split has its two children, and no node is left over."""
        for depth, (nodes, _) in enumerate(self.depths()):
            if nodes.stop > len(self.features) or depth > MAX_DEPTH:
                return False
        return nodes.stop == len(self.features)


def _answers(levels: np.ndarray, bits: int) -> np.ndarray:
    """(levels × features, words): the pixels at which a feature has at least that level."""
    rows = np.empty((2**bits, len(levels), levels.shape[1] // 64), np.uint64)
    rows[0] = ~np.uint64(0)
    for bit in range(bits):
        known, has_bit = 2**bit, np.packbits(levels & np.uint8(2**bit), axis=1).view(np.uint64)
        np.bitwise_and(rows[:known], has_bit, out=rows[known : 2 * known])
        rows[:known] |= has_bit
    return rows.reshape(-1, rows.shape[2])


class Ballot:
    """The order of work that takes pixels to the votes of `trees`."""

    def __init__(self, trees: Trees, n_features: int, bits: int, n_classes: int) -> None:
        self._trees, self._bits, self._n_classes = trees, bits, n_classes
        self._steps, owners = [], []
        for nodes, of_depth in trees.depths():
            splits = nodes.start + np.flatnonzero(trees.features[nodes] != LEAF)
            questions = trees.values[splits] * n_features + trees.features[splits]
            self._steps.append((splits, questions, nodes.stop))
            owners.append(of_depth)
        # The leaves of one tree and class are ORed into one box. Boxes of a like size are filled
        # in one call, for which the smaller ones repeat a leaf.
        leaves = np.flatnonzero(trees.features == LEAF)
        boxes = np.concatenate(owners)[leaves] * n_classes + trees.values[leaves]
        leaves = leaves[np.argsort(boxes, kind="stable")]
        filled, sizes = np.unique(boxes, return_counts=True)
        starts, grades = np.cumsum(sizes) - sizes, np.ceil(np.log(sizes) / np.log(1.5))
        self._batches = []
        for grade in np.unique(grades):
            like = grades == grade
            turns = np.minimum.outer(np.arange(sizes[like].max()), sizes[like] - 1)
            self._batches.append((filled[like], leaves[starts[like] + turns]))

    def votes(self, levels: np.ndarray) -> np.ndarray:
        """(classes, n) from `levels` (features, n), where 64 divides n."""
        answers, n_trees = _answers(levels, self._bits), self._trees.n_trees
        reached = np.empty((len(self._trees.features), answers.shape[1]), np.uint64)
        reached[:n_trees] = answers[0]
        for splits, questions, start in self._steps[:-1]:
            upper, lower = reached[start : start + 2 * len(splits)].reshape(2, len(splits), -1)
            # Only a mode that raises nothing writes straight to `out`.
            reached[:start].take(splits, 0, lower, "clip")
            answers.take(questions, 0, upper, "clip")
            upper &= lower
            lower ^= upper
        boxes = np.zeros((n_trees * self._n_classes, answers.shape[1]), np.uint64)
        for filled, leaves in self._batches:
            boxes[filled] = np.bitwise_or.reduce(reached.take(leaves, 0), axis=0)
        ballots = np.unpackbits(boxes.view(np.uint8), axis=1)
        ballots = ballots.reshape(n_trees, self._n_classes, -1)
        return ballots.sum(axis=0, dtype=np.min_scalar_type(n_trees))
