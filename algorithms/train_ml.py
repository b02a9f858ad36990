from __future__ import annotations

from ..core.classifiers import COVARIANCES, MaximumLikelihood
from .frame.call import Call
from .frame.groups import SAMPLES
from .frame.settings import Choice
from .frame.trainer import TRAINED, Trainer

COVARIANCE = Choice(
    "COVARIANCE",
    "Covariance",
    "per-class gives each class its own spread. shared gives all one, and needs fewer samples.",
    options=COVARIANCES,
)


class TrainMaximumLikelihood(Trainer):
    """Learns one Gaussian, a bell-shaped cloud of band values, for each class.

    This is the classic classifier of remote sensing, and the fastest. It suits classes that each
    look one way. If a class mixes several looks, such as bare and green fields, use Train Gaussian
    mixtures.

    A class with too few samples for its bands borrows some of its spread from the other
    classes, so even hyperspectral images with few samples train.

    Give the model to Classify image or Classify table. For textbook maximum likelihood, choose
    equal priors there.
    """

    key = "trainml"
    title = "Train maximum likelihood"
    page = "methods/classifiers"
    keywords = "gaussian, mlc, qda, lda, discriminant"
    parameters = (SAMPLES, COVARIANCE, TRAINED)

    def classifier(self, call: Call) -> MaximumLikelihood:
        return MaximumLikelihood(call[COVARIANCE])
