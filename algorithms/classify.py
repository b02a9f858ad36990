from __future__ import annotations

import json

from ..jobs import classify, load_model
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import IMAGE, MAPS, MODEL, PRIORS, RUNNER
from .frame.outputs import Result

CLASS_PRIORS = Result("CLASS_PRIORS", "The priors used, by class code", is_number=False)


class Classify(Algorithm):
    """Maps an image with a model that was trained before.

    The image must have the same bands as the training image, in the same order and the same units.
    Each pixel gets its most probable class.

    Priors say how common each class is before looking at the pixel. Choose training if the training
    regions cover the classes about as the scene does, and equal if they don't.

    The probabilities keep all that the classifier knows, with a band for each class. The confidence
    raster shows where the map is doubtful, and so where more training regions would help.
    """

    key = "classify"
    title = "Classify image"
    section = "classify"
    keywords = "predict, apply, model, map, probabilities"
    parameters = (IMAGE, MODEL, PRIORS, RUNNER, MAPS, CLASS_PRIORS)

    def perform(self, call: Call) -> None:
        summary = classify(
            call[IMAGE],
            load_model(call[MODEL]),
            call[MAPS],
            priors=call[PRIORS],
            runner=call[RUNNER],
            progress=call.progress,
        )
        by_code = dict(zip(summary.legend.codes.tolist(), summary.priors.tolist()))
        CLASS_PRIORS.give(call, json.dumps(by_code))
