from __future__ import annotations

from ..core.classifiers import MAX_TREES, Forest
from ..core.classifiers import TREES as USUAL_TREES
from .frame.call import Call
from .frame.groups import SAMPLES, SEED
from .frame.settings import Integer
from .frame.trainer import TRAINED, Trainer

TREES = Integer(
    "TREES",
    "Trees",
    "More give steadier probabilities, and take longer in proportion.",
    default=USUAL_TREES,
    low=1,
    high=MAX_TREES,
)


class TrainForest(Trainer):
    """Grows a forest of extremely randomised trees, which vote on each pixel.

    A forest needs no tuning, and copes with many bands of any kind, such as those of Build
    features. It needs no other package. However many samples there are, the trees stay small
    enough to map quickly. The report tells which bands mattered.

    Give the model to Classify image or Classify table.
    """

    key = "trainforest"
    title = "Train forest"
    page = "methods/default"
    keywords = "random forest, extra trees, decision trees, importance"
    parameters = (SAMPLES, TREES, SEED, TRAINED)

    def classifier(self, call: Call) -> Forest:
        return Forest(call[TREES], seed=call[SEED])
