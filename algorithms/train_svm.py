from __future__ import annotations

from ..core.classifiers import CONFIDENCES, SupportVectorMachines
from .frame.call import Call
from .frame.groups import SAMPLES, SEED
from .frame.settings import Choice, NumberText
from .frame.trainer import TRAINED, Trainer

C = NumberText(
    "C",
    "C (empty to search)",
    "The cost of a training sample on the wrong side of a boundary, such as 10. A high C follows "
    "the samples closely, and a low one forgives their mistakes.",
)
GAMMA = NumberText(
    "GAMMA",
    "Gamma (empty to search)",
    "How quickly a sample's influence fades with distance, in standardised bands. A high gamma "
    "lets the boundaries bend sharply. One over the number of bands is a common value.",
)
CONFIDENCE = Choice(
    "CONFIDENCE",
    "Kind of confidence",
    "How distances from the boundaries become probabilities. bayes is the way of Hermes and "
    "others, softmax is a logistic regression, and auto keeps whichever validates better.",
    options=CONFIDENCES,
)


class TrainSupportVectorMachines(Trainer):
    """Learns a curved boundary around each class, from the samples that lie closest to it.

    A support vector machine assumes nothing about the shape of a class. It is often the most
    accurate method with many bands or few samples, but it maps more slowly than the Gaussian ones.

    Leave C and gamma empty. They are then found by trying values on training regions that were
    left out, and the log tells the result. Of more than 5,000 samples, the largest classes are
    thinned. The probabilities follow Hermes and others.

    Training needs the Python package scikit-learn. The saved model does not: give it to Classify
    image or Classify table on any computer.
    """

    key = "trainsvm"
    title = "Train support vector machines"
    page = "methods/classifiers"
    keywords = "svm, rbf, kernel"
    parameters = (SAMPLES, C, GAMMA, CONFIDENCE, SEED, TRAINED)

    def classifier(self, call: Call) -> SupportVectorMachines:
        return SupportVectorMachines(call[C], call[GAMMA], call[CONFIDENCE], call[SEED])
