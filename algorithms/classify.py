from __future__ import annotations

import json

from ..jobs import classify, load_model
from ..jobs.mapping import CONTEXTS
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import IMAGE, MAPS, MODEL, PRIORS, RUNNER, SEED
from .frame.inputs import File, RasterLayer
from .frame.outputs import Result
from .frame.settings import Choice, Real
from .frame.weights import WEIGHTS

CONTEXT = Choice(
    "CONTEXT",
    "Smoothing (as saved in the model, or none)",
    "A model from Map land cover remembers its smoothing. none classifies each pixel alone.",
    options=CONTEXTS,
)
PRIOR_TABLE = File(
    "PRIOR_TABLE",
    "Priors from a table",
    "The columns class and prior, with a row for every class. It replaces the choice of priors.",
    advanced=True,
    optional=True,
)
PRIOR_RASTER = RasterLayer(
    "PRIOR_RASTER",
    "Priors for each pixel",
    "A band for each class, from elevation or an older map, say. It applies where it has data.",
    advanced=True,
    optional=True,
)
REJECT_FRACTION = Real(
    "REJECT_FRACTION",
    "Reject fraction",
    "With 0.01, pixels stay unclassified if they are less typical than 99% of their class. "
    "For the Gaussian classifiers.",
    advanced=True,
    high=1,
)
CLASS_PRIORS = Result("CLASS_PRIORS", "The priors used, by class code", is_number=False)


class Classify(Algorithm):
    """Maps an image with a model that was trained before.

    The image must have the same bands as the training image, in the same units. Bands without
    names must be in the same order too. The log warns if the image seems to differ in either way.
    If it plainly differs by Sentinel-2's offset of 1000, that is undone. Each pixel gets its most
    probable class.

    Priors say how common each class is before looking at the pixel. Choose training if the training
    regions cover the classes about as the scene does, and otherwise equal, or scene to have them
    estimated from the image.

    The probabilities keep all that the classifier knows, with a band for each class. The confidence
    raster shows where the map is doubtful, and so where more training regions would help.
    """

    key = "classify"
    title = "Classify image"
    page = "guides/batch"
    section = "classify"
    keywords = "predict, apply, model, map, probabilities"
    parameters = (
        IMAGE,
        MODEL,
        PRIORS,
        CONTEXT,
        PRIOR_TABLE,
        PRIOR_RASTER,
        REJECT_FRACTION,
        WEIGHTS,
        SEED,
        RUNNER,
        MAPS,
        CLASS_PRIORS,
    )

    def perform(self, call: Call) -> None:
        model = load_model(call[MODEL])
        summary = classify(
            call[IMAGE],
            model,
            call[MAPS],
            priors=call[PRIORS],
            prior_table=call[PRIOR_TABLE] or None,
            prior_raster=call[PRIOR_RASTER] or None,
            reject_fraction=call[REJECT_FRACTION],
            context=call[CONTEXT],
            seed=call[SEED],
            weights=WEIGHTS.fetched(call, bool(model.head and model.head.weight)),
            runner=call[RUNNER],
            progress=call.progress,
        )
        by_code = dict(zip(summary.legend.codes.tolist(), summary.priors.tolist()))
        CLASS_PRIORS.give(call, json.dumps(by_code))
