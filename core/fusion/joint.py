"""The coarse image's tree and the fine image's classifier, joined pixel by pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import checkpoint
from ..models import Model
from ..numerics import make_winner, safe_log, softmax, winners
from .mixel_tree import MixelTree, Routes


@dataclass(frozen=True, eq=False)
class Fusion:
    """The fine classifier shares out the probability that comes down to an unreliable node.

    A class that only the coarse image has samples of keeps what the tree gives it. One that only
    the fine image has samples of competes wherever the fine image is asked.
    """

    tree: MixelTree
    fine: Model
    fine_priors: np.ndarray
    """For the classes of `fine.legend`."""

    @property
    def priors(self) -> np.ndarray:
        """The fine classifier's, for all mapped classes. One that it lacks has an equal share."""
        known = np.isin(self.tree.legend.mapped.codes, self.fine.legend.codes)
        priors = np.full(len(known), 1 / len(known))
        priors[known] = self.fine_priors * known.mean()
        return priors

    @property
    def _in_fine(self) -> np.ndarray:
        return np.isin(self.tree.legend.codes, self.fine.classes.codes)

    def by_coarse(self, routes: Routes) -> np.ndarray:
        """(mapped classes, n), where there is no fine pixel."""
        return self._decided(routes.probabilities, routes.reached)[0]

    def by_fine(self, pixels: np.ndarray) -> np.ndarray:
        """(mapped classes, n), where there is no coarse pixel."""
        probabilities = np.zeros((len(self.tree.legend), pixels.shape[1]), np.float32)
        probabilities[self._in_fine] = softmax(self._scores(pixels)[self._in_fine])
        return self.tree.legend.summed(probabilities)

    def by_both(self, routes: Routes, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities (mapped classes, n), and (n,) whether the fine image decided."""
        probabilities, eligible = routes.probabilities.copy(), routes.reached.copy()
        scores, in_fine = self._scores(pixels), self._in_fine
        outsiders = np.setdiff1d(np.flatnonzero(in_fine), self.tree.nodes[0].classes)
        asked = np.zeros(pixels.shape[1], bool)
        for index, node in enumerate(self.tree.nodes):
            checkpoint()
            own = node.classes[in_fine[node.classes]]
            rivals = np.concatenate([own, outsiders])
            if len(own) == 0 or len(rivals) == 1:
                continue
            here = np.flatnonzero(routes.doubts[own[0]] == index)
            arriving = probabilities[np.ix_(own, here)].sum(axis=0)
            probabilities[np.ix_(own, here)] = 0
            probabilities[np.ix_(rivals, here)] += arriving * softmax(scores[np.ix_(rivals, here)])
            on_route = here[routes.reached[np.ix_(node.classes, here)].any(axis=0)]
            eligible[np.ix_(np.union1d(node.classes, outsiders), on_route)] = True
            asked[on_route] = True
        probabilities, decisions = self._decided(probabilities, eligible)
        return probabilities, asked & self.tree.legend.summed(in_fine).astype(bool)[decisions]

    def _scores(self, pixels: np.ndarray) -> np.ndarray:
        """(classes, n): the fine log posterior, which stays exact among any few of the classes."""
        classifier, priors = (
            self.fine.classifier,
            np.asarray(self.fine.class_priors(self.fine_priors)),
        )
        scores = np.zeros((len(self.tree.legend), pixels.shape[1]), np.float32)
        scores[self._in_fine] = classifier.log_likelihoods(pixels) + safe_log(priors)[:, None]
        return scores

    def _decided(
        self, probabilities: np.ndarray, eligible: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A product of shares may favour a class off the route. The route's choice must win."""
        decisions = winners(self.tree.legend.summed(probabilities * eligible))
        return make_winner(self.tree.legend.summed(probabilities), decisions), decisions
