from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessing

from ..jobs import map_land_cover, save_model
from ..jobs.land_cover import CONTEXTS
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.command import give_report
from .frame.groups import (
    FEATURES,
    IMAGE,
    MAPS,
    MAX_PER_CLASS,
    METHOD,
    OUTPUT_MODEL,
    OUTPUT_REPORT,
    PRIORS,
    RUNNER,
    SEED,
    TRAINING,
)
from .frame.outputs import TableDestination
from .frame.settings import Choice
from .frame.weights import WEIGHTS

CONTEXT = Choice(
    "CONTEXT",
    "Smoothing",
    "How pixels listen to their neighbours. auto smooths within the image's edges. For a named "
    "classifier on single pixels, it takes what works best on held-out regions.",
    options=CONTEXTS,
)
OUTPUT_SUSPECTS = TableDestination(
    "OUTPUT_SUSPECTS",
    "Suspect regions",
    "The training regions with their suspicion. Above 0.5, one is more like another class.",
    kind=QgsProcessing.SourceType.TypeVectorAnyGeometry,
)


class MapLandCover(Algorithm):
    """Makes a land-cover map from an image and some training regions, in one step.

    Draw a few polygons or points for each class, spread over the image, and give each its class
    in a field. Then choose the image, that layer and that field here. If the layer has a
    categorised style, the map gets the same colours.

    By default a forest judges each place by its bands, its texture and its surroundings, and an
    expert on single pixels keeps thin things whole. That takes seconds. The report adds an estimate
    of the accuracy from held-out regions, and takes a few times as long.

    Save the model to map other images of the same kind with Classify image. To learn how good the
    map is, run Assess accuracy with places that were not used for training.
    """

    key = "maplandcover"
    title = "Map land cover"
    page = "first-map"
    section = "map"
    keywords = (
        "supervised, maximum likelihood, mixture, bayes, svm, forest, texture, train, classify"
    )
    parameters = (
        IMAGE,
        TRAINING,
        METHOD,
        FEATURES,
        CONTEXT,
        replace(PRIORS, advanced=True),
        MAX_PER_CLASS,
        WEIGHTS,
        SEED,
        RUNNER,
        MAPS,
        OUTPUT_MODEL,
        OUTPUT_SUSPECTS,
        OUTPUT_REPORT,
    )

    def perform(self, call: Call) -> None:
        result = map_land_cover(
            call[IMAGE],
            call[TRAINING],
            call[MAPS],
            method=call[METHOD],
            features=call[FEATURES],
            context=call[CONTEXT],
            priors=call[PRIORS],
            validate=bool(call[OUTPUT_REPORT]),
            max_per_class=call[MAX_PER_CLASS],
            seed=call[SEED],
            weights=WEIGHTS.fetched(call, call[FEATURES] == "pretrained"),
            runner=call[RUNNER],
            progress=call.progress,
        )
        if call[OUTPUT_MODEL]:
            save_model(result.model, call[OUTPUT_MODEL])
        if OUTPUT_SUSPECTS.is_wanted(call):
            OUTPUT_SUSPECTS.write_features(call, result.suspects(call.progress.part(1, 1)))
        give_report(call, result.report)
