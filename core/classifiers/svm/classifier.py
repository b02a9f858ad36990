"""The probabilistic support vector machine of Hermes et al."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...feedback import Progress, Record, UserError, check_option, rounded
from ...samples import Samples, at_most
from ..base import Classifier
from .confidence import CONFIDENCES, BayesConfidence, SoftmaxConfidence, fit_confidence
from .one_against_rest import C_RANGE, GAMMA_RANGE, MAX_SAMPLES, Machines, fit_machines
from .tuning import search, trial_folds


def _check_range(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise UserError(
            f"{name} cannot be {value:g}. Choose a number from {low:g} to {high:g}, "
            "or leave it empty to have it searched."
        )


@dataclass(eq=False)
class SupportVectorMachines(Classifier):
    """A machine with a Gaussian kernel for each class against the rest, and their confidence.

    Training needs scikit-learn. The settings that it ends with are `C_`, `gamma_` and
    `confidence_.name`.

    Parameters
    ----------
    C
        The cost of a sample on the wrong side of the margin. By default it is searched.
    gamma
        The kernel is exp(−gamma · distance²) in standardised bands. By default it is searched.
    confidence
        "bayes" for the paper's, "softmax" for a logistic regression, or "auto" for the better.
    seed
        Fixes the folds, and the samples that are kept of a large set.
    """

    method = "svm"
    trial_samples = 3200

    C: float | None = None
    gamma: float | None = None
    confidence: str = "auto"
    seed: int = 0

    def _learn(self, samples: Samples, progress: Progress) -> None:
        check_option("confidence", self.confidence, CONFIDENCES)
        _check_range("C", self.C, *C_RANGE)
        _check_range("Gamma", self.gamma, *GAMMA_RANGE)
        rng = np.random.default_rng(self.seed)
        samples = at_most(MAX_SAMPLES, samples, rng)
        folds = trial_folds(samples, rng)
        trial = search(samples, folds, self.C, self.gamma, rng, progress.part(0, 0.85))
        self.C_, self.gamma_ = map(float, trial.setting)
        self.confidence_ = fit_confidence(
            self.confidence, trial.values, samples, folds, progress.part(0.85, 0.9)
        )
        self.machines_ = fit_machines(samples, self.C_, self.gamma_)
        progress.advance(1.0)
        progress.info(
            f"C is {rounded(self.C_, 4)}, gamma {rounded(self.gamma_, 4)} and the confidence "
            f"{self.confidence_.name}. Of {len(samples):,} samples, "
            f"{len(self.machines_.vectors):,} are support vectors."
        )

    def settled(self) -> SupportVectorMachines:
        return replace(self, C=self.C_, gamma=self.gamma_, confidence=self.confidence_.name)

    def _log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        return self.confidence_(self.machines_(pixels)) - self._log_priors(None)

    @property
    def _floats_per_pixel(self) -> int:
        return self.machines_.floats_per_pixel

    @property
    def cost_per_pixel(self) -> float:
        n_vectors, n_bands = self.machines_.vectors.shape
        return n_vectors * (0.8 + 0.025 * (n_bands + len(self.priors_)))

    def _state(self) -> dict[str, Any]:
        settings = {"C": self.C_, "gamma": self.gamma_, "confidence": self.confidence_.name}
        learned = self.confidence_.to_record() | self.machines_.to_record()
        return settings | {"seed": self.seed} | learned

    def _restore(self, record: Record) -> None:
        n_classes = len(self.priors_)
        self.C = self.C_ = record.number("C", *C_RANGE)
        self.gamma = self.gamma_ = record.number("gamma", *GAMMA_RANGE)
        self.confidence = record.text("confidence", CONFIDENCES[1:])
        self.seed = record.integer("seed", 0)
        kind = BayesConfidence if self.confidence == "bayes" else SoftmaxConfidence
        self.confidence_ = kind.from_record(record, n_classes)
        self.machines_ = Machines.from_record(record, n_classes, self.scaling_.n_used, self.gamma_)
