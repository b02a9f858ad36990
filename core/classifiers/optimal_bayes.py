"""The optimal Bayesian classifier of Zhu et al.: mixtures, then a learned loss matrix.

The rule picks the class i with the least risk Σₖ L[i, k] · Pₖ, where P holds the class
likelihoods, scaled to sum to 1.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress, Record, checkpoint
from ..gaussians import Densities, fit_mixture
from ..numerics import (
    log_loss,
    make_winner,
    matmul,
    mix_planes,
    normalise,
    one_hot,
    safe_log,
    softmax,
    winners,
)
from ..samples import Samples, Scorer, assign_folds, held_out, held_out_scores
from .generative import GaussianMixtures, class_clouds, class_gaussians

_EPOCHS = 30
_BATCHES = 40
_RATE = 5.0  # For a whole epoch of mistakes. The running average tames the large steps.
_SHARPNESSES = np.geomspace(0.3, 300, 31)


def zero_one_loss(priors: np.ndarray) -> np.ndarray:
    """The loss under which the rule is Bayes's own: every mistake costs its true class's prior."""
    return (1 - np.eye(len(priors))) * priors


def mistakes(loss: np.ndarray, likelihoods: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return winners(-matmul(loss, likelihoods)) != labels


def perceptron(
    start: np.ndarray,
    likelihoods: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """The loss matrix with the fewest mistakes that the multiclass perceptron passes.

    A mistake lowers the true class's risk and raises the winner's. Real classes overlap, so this
    never settles: the candidates are its running averages, and `start` itself.
    """
    weights = weights / weights.sum()
    truth = one_hot(labels, len(start)).astype(np.float64)
    loss, total, steps = start.copy(), np.zeros_like(start), 0
    best, fewest = start, weights @ mistakes(start, likelihoods, labels)
    for _ in range(_EPOCHS):
        checkpoint()
        for batch in np.array_split(rng.permutation(len(labels)), min(_BATCHES, len(labels))):
            evidence = likelihoods[:, batch]
            chosen = one_hot(winners(-matmul(loss, evidence)), len(start))
            loss += _RATE * matmul((chosen - truth[:, batch]) * weights[batch], evidence.T)
            total += loss
            steps += 1
        if (error := weights @ mistakes(total / steps, likelihoods, labels)) < fewest:
            best, fewest = total / steps, error
    return best


@dataclass(eq=False)
class OptimalBayes(GaussianMixtures):
    """Gaussian mixtures whose decisions are corrected by the loss matrix `loss_`.

    The paper gives risks, not probabilities. Ours always put the rule's decision first. They are
    a softmax of the risks with the slope `sharpness_` or, where that is None, the mixtures'
    posterior moved just enough. The settings are those of `GaussianMixtures`.
    """

    method = "optimal-bayes"

    def _learn(self, samples: Samples, progress: Progress) -> None:
        super()._learn(samples, progress.part(0, 0.6))
        rng = np.random.default_rng(self.seed)
        samples = samples.thinned(20_000, rng)
        seen = softmax(self._log_likelihoods(samples.values.T.astype(np.float32)))
        folds = assign_folds(samples, 3, rng)
        refit = functools.partial(self._refitted, rng)
        unseen = held_out_scores(refit, samples, folds, progress.part(0.6, 0.9))
        labels, weights = samples.labels, samples.weights

        # The mixtures flatter their own samples, so the loss is learned from held-out likelihoods.
        # It has K² free numbers, and must in turn prove itself on samples that it has not seen.
        start = zero_one_loss(self.priors_)
        gain = 0.0
        for fold in held_out(folds):
            trial = perceptron(start, unseen[:, ~fold], labels[~fold], weights[~fold], rng)
            before, after = (mistakes(m, unseen[:, fold], labels[fold]) for m in (start, trial))
            gain += weights[fold] @ before - weights[fold] @ after
        learned = perceptron(start, unseen, labels, weights, rng)
        before, after = (weights @ mistakes(m, seen, labels) for m in (start, learned))
        if gain > 0 and after <= before:
            self.loss_ = learned
            progress.info(
                f"The learned loss removes {gain / weights.sum():.2%} of errors, "
                "as a share of all held-out samples."
            )
        else:
            self.loss_ = start
            progress.info("No learned loss beat Bayes's rule on held-out samples, so that is kept.")

        self.sharpness_: float | None = min(
            [None, *_SHARPNESSES],
            key=lambda slope: log_loss(softmax(self._risk_scores(unseen, slope)), labels, weights),
        )

    def _refitted(self, rng: np.random.Generator, samples: Samples) -> Scorer:
        """The likelihoods under mixtures of the same orders, fitted to other samples."""
        mixtures = class_gaussians(samples)
        for index, (cloud, _) in enumerate(class_clouds(samples, rng)):
            order = min(len(self.mixtures_[index]), len(cloud) // cloud.least_members)
            if order > 1:
                mixtures[index] = fit_mixture(cloud, order, rng)
        return lambda pixels: softmax(Densities(mixtures)(pixels))

    def _risk_scores(self, likelihoods: np.ndarray, sharpness: float | None) -> np.ndarray:
        gains = mix_planes(-self.loss_, likelihoods)
        joint = likelihoods * self.priors_[:, None].astype(np.float32)
        if sharpness is None:
            return safe_log(make_winner(normalise(joint), winners(gains)))
        # Divided by the evidence, a risk is an expected loss, and rare classes can be sure too.
        return gains * (np.float32(sharpness) / joint.sum(axis=0))

    def _scores(self, pixels: np.ndarray, log_priors: np.ndarray) -> np.ndarray:
        # The loss already holds the training priors, so others enter by their ratio to those.
        ratios = log_priors - self._log_priors(None)
        likelihoods = softmax(self._log_likelihoods(pixels) + ratios)
        scores = self._risk_scores(likelihoods, self.sharpness_)
        return scores + np.where(log_priors < -1e20, log_priors, np.float32(0))

    def _decisions(self, pixels: np.ndarray, log_priors: np.ndarray) -> np.ndarray:
        # The loss weighs every likelihood, so the mixtures' short cut does not hold.
        return winners(self._scores(pixels, log_priors))

    def _state(self) -> dict[str, Any]:
        return {"loss": self.loss_, "sharpness": self.sharpness_} | super()._state()

    def _restore(self, record: Record) -> None:
        super()._restore(record)
        self.loss_ = record.array("loss", (len(self.priors_),) * 2, -1e6, 1e6)
        self.sharpness_ = record.number("sharpness", 1e-6, 1e6) if record.has("sharpness") else None
