from __future__ import annotations

from ..core.classifiers import MAX_NEIGHBOURS, NearestNeighbours
from .frame.call import Call
from .frame.groups import SAMPLES, SEED
from .frame.settings import OptionalInteger
from .frame.trainer import TRAINED, Trainer

NEIGHBOURS = OptionalInteger(
    "NEIGHBOURS",
    "Neighbours (empty to search)",
    "How many samples vote on each pixel. More give a calmer map, but can outvote a small class.",
    low=1,
    high=MAX_NEIGHBOURS,
)


class TrainNearestNeighbours(Trainer):
    """Keeps the samples, and gives each pixel the class of those that look most like it.

    The samples with the nearest band values vote, and the nearer ones count for more. Leave their
    number empty to have it chosen on training regions that were left out.

    This simple method is a good yardstick for the others. It does well with many samples and few
    bands, but it is the slowest to map with. Of more than 8,000 samples, the largest classes are
    thinned.

    Give the model to Classify image or Classify table.
    """

    key = "trainknn"
    title = "Train nearest neighbours"
    page = "methods/classifiers"
    keywords = "knn, k-nn, nearest neighbors"
    parameters = (SAMPLES, NEIGHBOURS, SEED, TRAINED)

    def classifier(self, call: Call) -> NearestNeighbours:
        return NearestNeighbours(call[NEIGHBOURS], call[SEED])
