from __future__ import annotations

from ..core.smoothing import MAX_RADIUS, SMOOTHERS
from ..jobs import smooth
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import MAPS, RUNNER, SEED, LabelsGroup
from .frame.inputs import RasterLayer
from .frame.settings import Choice, OptionalInteger, OptionalReal, Text

INPUT = RasterLayer(
    "INPUT",
    "Probabilities",
    "A band for each class, from TerraBayes or any other classifier. Or a class map, for majority.",
)
METHOD = Choice(
    "METHOD", "Method", "gaussian is a safe choice. See the help.", options=tuple(SMOOTHERS)
)
RADIUS = OptionalInteger(
    "RADIUS",
    "Radius in pixels",
    "Larger is smoother. Left empty, it is 4 (2σ) for gaussian, 2 for icm, and 3 for the others.",
    low=1,
    high=MAX_RADIUS,
)
STRENGTH = OptionalReal(
    "STRENGTH",
    "Strength, for icm",
    "What a missing neighbour of the same class costs. Left empty, it is 0.05 at radius 2.",
    advanced=True,
    high=1000,
)
THRESHOLDS = Text(
    "THRESHOLDS",
    "Thresholds, for icm",
    "How many neighbours of its own class a pixel should have: by default all, 24 at radius 2. "
    "24,water=2 spares thin rivers.",
    advanced=True,
)
TRAINING = LabelsGroup(
    "TRAINING",
    "Training regions for learned",
    "Places whose class you know, as in training.",
    required=False,
)


class Smooth(Algorithm):
    """Removes speckle from a map by letting each pixel listen to its neighbours.

    It takes probabilities, so a sure pixel can hold its own against doubtful
    neighbours. This usually gains more accuracy than any change of classifier. Pixels without data
    stay so, and have no say.

    gaussian averages the probabilities nearby, and is a safe choice. neighbourhood is gentler, and
    keeps more detail. icm looks for the map with the fewest needless borders, and its thresholds
    can spare thin classes such as rivers and roads. majority is the classic vote, and alone takes a
    finished map too.

    learned finds out from your training regions how much each class should be smoothed. It is the
    best where training pixels are spread all over the scene, and worse than gaussian far from them.
    """

    key = "smooth"
    title = "Smooth probabilities"
    page = "methods/smoothing"
    section = "refine"
    keywords = "context, majority filter, icm, mrf, speckle, salt and pepper, regularise"
    parameters = (INPUT, METHOD, RADIUS, STRENGTH, THRESHOLDS, TRAINING, SEED, RUNNER, MAPS)

    def perform(self, call: Call) -> None:
        smooth(
            call[INPUT],
            call[MAPS],
            method=call[METHOD],
            radius=call[RADIUS],
            strength=call[STRENGTH],
            thresholds=call[THRESHOLDS],
            training=call[TRAINING] if TRAINING.is_given(call) else None,
            seed=call[SEED],
            runner=call[RUNNER],
            progress=call.progress,
        )
