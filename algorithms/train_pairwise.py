from __future__ import annotations

from ..core.classifiers import COMBINERS, REGULARISATIONS, PairwiseDiscriminants
from .frame.call import Call
from .frame.groups import SAMPLES, SEED
from .frame.settings import Choice
from .frame.trainer import TRAINED, Trainer

COMBINER = Choice(
    "COMBINER",
    "Combiner",
    "coupling finds the probabilities that agree best with all pairs. voting counts wins. tree "
    "drops the loser of each pair, surest pair first. codewords finds the training sample with "
    "the most similar wins and losses.",
    options=COMBINERS,
)
REGULARISATION = Choice(
    "REGULARISATION",
    "Regularisation",
    "What is done when samples are few for the bands. shrinkage trusts the correlations between "
    "bands less. pseudo-inverse is the paper's way, and is less accurate with few samples.",
    options=REGULARISATIONS,
)


class TrainPairwise(Trainer):
    """Learns a straight boundary between every two classes, and combines their verdicts.

    Telling two classes apart is easier than telling all apart at once, and each pair can use the
    bands that suit it. This method trains in seconds and needs few samples, so it suits
    hyperspectral images with many similar classes. It is that of Kempeneers and others.

    Give the model to Classify image or Classify table.
    """

    key = "trainpairwise"
    title = "Train pairwise discriminants"
    page = "methods/classifiers"
    keywords = "lda, one-against-one, coupling, hyperspectral"
    parameters = (SAMPLES, COMBINER, REGULARISATION, SEED, TRAINED)

    def classifier(self, call: Call) -> PairwiseDiscriminants:
        return PairwiseDiscriminants(call[COMBINER], call[REGULARISATION], call[SEED])
