"""The decision tree on a coarse image, which knows the pixels that it cannot be trusted with."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..classes import Legend
from ..classifiers import class_gaussians
from ..feedback import Progress, UserError, checkpoint, quoted
from ..gaussians import Mixture
from ..numerics import chunk_width, single_threaded
from ..samples import Samples, Scaling
from .class_splits import Split, best_split
from .mixels import Decomposition, Histogram, decompose

PURITY = 0.8
NO_NODE = -1

_CHUNK = chunk_width(256)


@dataclass(frozen=True, eq=False)
class Node:
    split: Split
    histogram: Histogram
    """Of the scene's pixels that come down to this node."""
    fit: Decomposition

    @property
    def classes(self) -> np.ndarray:
        return np.sort(np.concatenate(self.split.sides))

    def judge(self, pixels: np.ndarray, purity: float) -> tuple[np.ndarray, np.ndarray]:
        """For standardised pixels: (2, n) each branch's share, and (n,) whether it is reliable."""
        values = self.split.project(pixels)
        shares, reliable = np.empty((2, len(values))), np.empty(len(values), bool)
        for start in range(0, len(values), _CHUNK):
            checkpoint()
            part = slice(start, start + _CHUNK)
            shares[:, part], reliable[part] = self.fit.judge(values[part], purity)
        return shares, reliable


@dataclass(frozen=True, eq=False)
class Routes:
    """What the tree makes of some pixels. Each array is (classes, n)."""

    probabilities: np.ndarray
    """The product of the branch shares on the way to each class."""
    reached: np.ndarray
    """True for the one class to which the likelier branches lead."""
    doubts: np.ndarray
    """The index of the first unreliable node on the way to each class, or `NO_NODE`."""

    @property
    def unreliable(self) -> np.ndarray:
        """(n,) whether a pixel meets an unreliable node on its own way down."""
        return (self.reached & (self.doubts != NO_NODE)).any(axis=0)

    def take(self, columns: np.ndarray) -> Routes:
        return Routes(*(array.take(columns, axis=1) for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class MixelTree:
    nodes: tuple[Node, ...]
    """Each before those below it."""
    legend: Legend
    """The classes that the nodes' indices refer to. One without samples is in no node."""
    bands: tuple[str, ...]
    """The names of the bands that the splits refer to."""
    scaling: Scaling
    purity: float

    @classmethod
    def grow(
        cls, samples: Samples, scene: np.ndarray, purity: float, progress: Progress
    ) -> MixelTree:
        """Split by the samples, and decompose the histograms of the pixels `scene` (bands, n)."""
        check_purity(purity)
        samples.check_trainable()
        samples = _distinct(samples)
        scaling = Scaling.fit(samples.values)
        trained = np.flatnonzero(samples.counts)
        nodes: list[Node] = []
        size = scene.shape[1]
        waiting = [(trained, scaling.of_pixels(scene, size), np.ones(size, bool))]
        with single_threaded():
            classes = _gaussians(replace(samples, values=scaling.of_samples(samples.values)))
            while waiting:
                members, pixels, sure = waiting.pop()
                nodes.append(node := _fit_node(best_split(classes, members), pixels, sure))
                shares, reliable = node.judge(pixels, purity)
                for side, taken in zip(node.split.sides[::-1], _likelier(shares)[::-1]):
                    if len(side) > 1:
                        waiting.append((side, pixels[:, taken], (sure & reliable)[taken]))
                progress.advance(len(nodes) / (len(trained) - 1))
        bands = tuple(name for name, used in zip(samples.bands, scaling.used) if used)
        return cls(tuple(nodes), samples.legend, bands, scaling, purity)

    def bands_of(self, node: Node) -> str:
        """The node's bands, for a message."""
        return quoted(self.bands[band] for band in node.split.bands)

    def routes(self, pixels: np.ndarray) -> Routes:
        """Send `pixels` (bands, n) down every branch."""
        shape = (len(self.legend), pixels.shape[1])
        pixels = self.scaling.of_pixels(pixels, pixels.shape[1])
        probabilities, doubts = np.zeros(shape), np.full(shape, NO_NODE, np.int16)
        probabilities[self.nodes[0].classes] = 1
        reached = probabilities > 0
        for index, node in enumerate(self.nodes):
            shares, reliable = node.judge(pixels, self.purity)
            for side, share, taken in zip(node.split.sides, shares, _likelier(shares)):
                probabilities[side] *= share
                reached[side] &= taken
                doubts[side] = np.where(reliable | (doubts[side] != NO_NODE), doubts[side], index)
        return Routes(probabilities.astype(np.float32), reached, doubts)


def check_purity(purity: float) -> None:
    if not 0 <= purity <= 1:
        raise UserError(f"The purity is {purity:g}. Give a share from 0 to 1, such as {PURITY}.")


def _likelier(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first = shares[0] >= shares[1]
    return first, ~first


def _fit_node(split: Split, pixels: np.ndarray, sure: np.ndarray) -> Node:
    """The likelier branches lead `pixels` here, and those that are `sure` passed reliably.

    Where the sure ones are the fewer they are a biased few, and the node would misjudge all the
    others wherever there is no fine image. Then the histogram takes them all.
    """
    if 2 * sure.sum() >= len(sure):
        pixels = pixels[:, sure]
    anchor = Decomposition(np.full(3, 1 / 3), split.means, split.variances)
    histogram = Histogram.around(split.project(pixels), anchor)
    return Node(split, histogram, decompose(histogram, anchor))


def _distinct(samples: Samples) -> Samples:
    """Each coarse pixel once a class, weighted by the labelled ground in it.

    Its copies on the fine grid would pass for an ample sample, and escape regularisation.
    """
    rows = np.column_stack([samples.labels, samples.values])
    _, first, copies = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return replace(samples.take(first), weights=np.bincount(copies.ravel(), samples.weights))


def _gaussians(samples: Samples) -> Mixture:
    """A component for each class of the legend. One without samples has no weight."""
    n_bands = samples.values.shape[1]
    means = np.zeros((samples.n_classes, n_bands))
    covariances = np.zeros((samples.n_classes, n_bands, n_bands))
    gaussians = class_gaussians(samples.without_empty_classes())
    for index, gaussian in zip(np.flatnonzero(samples.counts), gaussians):
        means[index], covariances[index] = gaussian.means[0], gaussian.covariances[0]
    return Mixture(samples.priors, means, covariances)
