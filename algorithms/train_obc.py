from __future__ import annotations

from ..core.classifiers import OptimalBayes
from .frame.call import Call
from .frame.groups import SAMPLES, SEED
from .frame.trainer import MAX_COMPONENTS, TRAINED, Trainer


class TrainOptimalBayes(Trainer):
    """Learns Gaussian mixtures, and then learns to correct their habitual mistakes.

    The first step is that of Train Gaussian mixtures. The second looks at which classes the
    mixtures confuse, and shifts the decisions between those with a loss matrix. The correction is
    kept only if it helps on samples that it was not learned from, and the log tells if it did.
    This is the method of Zhu and others (2000).

    Give the model to Classify image or Classify table.
    """

    key = "trainobc"
    title = "Train optimal Bayesian classifier"
    page = "methods/classifiers"
    keywords = "obc, loss matrix, perceptron, mixture"
    parameters = (SAMPLES, MAX_COMPONENTS, SEED, TRAINED)

    def classifier(self, call: Call) -> OptimalBayes:
        return OptimalBayes(call[MAX_COMPONENTS], call[SEED])
