"""The pairwise linear discriminants of Kempeneers et al."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...feedback import Progress, Record, check_option, checkpoint
from ...numerics import chunk_width, make_winner, safe_log, softmax, winners
from ...samples import Samples, assign_folds, at_most, best_slope, held_out_scores
from ..base import Classifier
from .combiners import COMBINERS, MAX_CODEWORDS, Codebook, count_votes, couple, knock_out
from .discriminants import REGULARISATIONS, VARIANCE_RANGE, Duels, Projections, pairs

# The discriminants learn from every sample. The rest needs a number for each sample and pair.
_MAX_HELD_OUT, _MAX_PROJECTED = 20_000, 2**24
_MAX_BITS = 2**22


@dataclass(eq=False)
class PairwiseDiscriminants(Classifier):
    """A linear discriminant for each pair of classes, and a rule that combines their verdicts.

    The probabilities are the coupled ones to the power `sharpness_`. Where another combiner
    decides otherwise, they are moved just enough to put its class first.

    Parameters
    ----------
    combiner
        "coupling", "voting", "tree" or "codewords".
    regularisation
        "shrinkage", or the paper's "pseudo-inverse".
    seed
        Fixes the folds on which the probabilities are calibrated.
    """

    method = "pairwise"

    combiner: str = "coupling"
    regularisation: str = "shrinkage"
    seed: int = 0

    def _learn(self, samples: Samples, progress: Progress) -> None:
        check_option("combiner", self.combiner, COMBINERS)
        check_option("regularisation", self.regularisation, REGULARISATIONS)
        rng = np.random.default_rng(self.seed)
        fit = functools.partial(Projections.fit, regularisation=self.regularisation)
        self.projections_, self.sizes_ = fit(samples), samples.counts
        n_pairs = len(self.projections_.matrix)

        few = at_most(min(_MAX_HELD_OUT, _MAX_PROJECTED // n_pairs), samples, rng)
        unseen = held_out_scores(fit, few, assign_folds(few, 5, rng), progress.part(0.15, 0.9))
        self._set_duels(Duels.fit(self._projected(few), unseen, few))
        coupled, width = [], chunk_width(samples.n_classes**2)
        for start in range(0, len(few), width):
            checkpoint()
            log_odds = self.duels_.log_odds(unseen[:, start : start + width])
            coupled.append(couple(log_odds, self.sizes_))
        self.sharpness_ = best_slope(np.log(np.hstack(coupled)), few, 0.1, 3)

        if self.combiner == "codewords":
            few = at_most(min(MAX_CODEWORDS, _MAX_BITS // n_pairs), samples, rng)
            self.codebook_ = Codebook.of(self.duels_.log_odds(self._projected(few)) > 0, few)
        progress.advance(1.0)

    def _projected(self, samples: Samples) -> np.ndarray:
        return self.projections_(samples.values.T.astype(np.float32))

    def _set_duels(self, duels: Duels) -> None:
        self.duels_ = duels
        self._surest_first = np.argsort(duels.log_bayes_errors().round(4), kind="stable")

    def _support(self, wins: np.ndarray) -> np.ndarray:
        """(classes, n): largest for the classes that a combiner of plain verdicts would choose."""
        if self.combiner == "voting":
            return count_votes(wins, len(self.priors_))
        if self.combiner == "tree":
            return knock_out(wins, self._surest_first, len(self.priors_))
        return self.codebook_(wins)

    def _log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        log_odds = self.duels_.log_odds(self.projections_(pixels))
        scores = np.log(couple(log_odds, self.sizes_)) * self.sharpness_
        if self.combiner != "coupling":
            probabilities, support = softmax(scores), self._support(log_odds > 0)
            decisions = winners(probabilities * (support == support.max(axis=0)))
            scores = safe_log(make_winner(probabilities, decisions))
        return scores - self._log_priors(None)

    @property
    def _floats_per_pixel(self) -> int:
        words = len(self.codebook_.words) if self.combiner == "codewords" else 0
        return max(2 * len(self.priors_) ** 2, self.n_features_in_, words)

    @property
    def cost_per_pixel(self) -> float:
        words = len(self.codebook_.words) if self.combiner == "codewords" else 0
        return len(self.projections_.matrix) * (20 + 0.025 * (self.n_features_in_ + words))

    def _state(self) -> dict[str, Any]:
        state = self.get_params() | {
            "sharpness": self.sharpness_,
            "sizes": self.sizes_,
            "variances": self.duels_.variances,
            "projections": self.projections_.matrix,
        }
        return state | self.codebook_.to_record() if self.combiner == "codewords" else state

    def _restore(self, record: Record) -> None:
        n_classes = len(self.priors_)
        both = pairs(n_classes)
        self.combiner = record.text("combiner", COMBINERS)
        self.regularisation = record.text("regularisation", REGULARISATIONS)
        self.seed = record.integer("seed", 0)
        self.sharpness_ = record.number("sharpness", 1e-3, 1e3)
        self.sizes_ = record.array("sizes", (n_classes,), 1, 1e10)
        shape = (both.shape[1], self.scaling_.n_used + 1)
        self.projections_ = Projections(record.array("projections", shape, -1e8, 1e8))
        variances = record.array("variances", both.shape, *VARIANCE_RANGE)
        self._set_duels(Duels(variances, self.priors_[both]))
        if self.combiner == "codewords":
            self.codebook_ = Codebook.from_record(record, n_classes)
