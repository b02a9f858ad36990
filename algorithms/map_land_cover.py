from __future__ import annotations

from ..jobs import map_land_cover, save_model
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import (
    IMAGE,
    MAPS,
    MAX_PER_CLASS,
    METHOD,
    OUTPUT_MODEL,
    PRIORS,
    RUNNER,
    SEED,
    TRAINING,
)


class MapLandCover(Algorithm):
    """Makes a land-cover map from an image and some training regions, in one step.

    Draw a few polygons or points for each class, spread over the image, and give each its class
    in a field. Then choose the image, that layer and that field here. If the layer has a
    categorised style, the map gets the same colours.

    Save the model to map other images of the same kind with Classify image. To learn how good the
    map is, run Assess accuracy with places that were not used for training.
    """

    key = "maplandcover"
    title = "Map land cover"
    section = "map"
    keywords = "supervised, maximum likelihood, mixture, bayes, train, classify"
    parameters = (IMAGE, TRAINING, METHOD, PRIORS, MAX_PER_CLASS, SEED, RUNNER, MAPS, OUTPUT_MODEL)

    def perform(self, call: Call) -> None:
        result = map_land_cover(
            call[IMAGE],
            call[TRAINING],
            call[MAPS],
            method=call[METHOD],
            priors=call[PRIORS],
            max_per_class=call[MAX_PER_CLASS],
            seed=call[SEED],
            runner=call[RUNNER],
            progress=call.progress,
        )
        if call[OUTPUT_MODEL]:
            save_model(result.model, call[OUTPUT_MODEL])
