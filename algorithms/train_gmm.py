from __future__ import annotations

from ..core.classifiers import GaussianMixtures
from .frame.call import Call
from .frame.groups import SAMPLES, SEED
from .frame.trainer import MAX_COMPONENTS, TRAINED, Trainer


class TrainMixtures(Trainer):
    """Learns several Gaussians for each class, one for each way that the class looks.

    Cropland may be bare, green or ripe, and one bell-shaped cloud fits that badly. A mixture
    finds such groups by itself. Gaussians are added one at a time, for as long as the better fit
    pays for the extra numbers (minimum description length) and also holds for training regions
    that were left out. The log tells how many each class got.

    Give the model to Classify image or Classify table.
    """

    key = "traingmm"
    title = "Train Gaussian mixtures"
    page = "methods/classifiers"
    keywords = "gmm, em, expectation maximization, mdl"
    parameters = (SAMPLES, MAX_COMPONENTS, SEED, TRAINED)

    def classifier(self, call: Call) -> GaussianMixtures:
        return GaussianMixtures(call[MAX_COMPONENTS], call[SEED])
