from __future__ import annotations

from qgis.core import QgsProcessing

from ..jobs import suggest_regions
from ..jobs.live import COUNT as DEFAULT_COUNT
from ..jobs.live import MAX_COUNT
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import RUNNER, LabelsGroup
from .frame.inputs import RasterLayer
from .frame.outputs import TableDestination
from .frame.settings import Integer

INPUT = RasterLayer(
    "INPUT", "Probabilities", "A band for each class, as Map land cover saves them."
)
COUNT = Integer(
    "COUNT",
    "Number of places",
    "A few at a time teach more than many at once.",
    default=DEFAULT_COUNT,
    low=1,
    high=MAX_COUNT,
)
TRAINING = LabelsGroup(
    "TRAINING",
    "Training regions so far",
    "No place is suggested in or beside them.",
    required=False,
)
OUTPUT = TableDestination(
    "OUTPUT",
    "Places to label",
    "Points with their rank, the margin between the two likeliest classes, and those classes.",
    optional=False,
    kind=QgsProcessing.SourceType.TypeVectorPoint,
)


class SuggestRegions(Algorithm):
    """Finds the places where one more training region will help the map most.

    They are those where two classes are all but tied over several pixels. They lie apart from each
    other, and are spread over the pairs of classes that the map confuses.

    Visit them in the order of their rank, draw a small region at each whose class you can tell, and
    map again. Don't use them to assess the map: they are its hardest places.
    """

    key = "suggestregions"
    title = "Suggest regions"
    page = "guides/poor-map"
    section = "refine"
    keywords = "active learning, uncertainty, where next, training, margin"
    parameters = (INPUT, COUNT, TRAINING, RUNNER, OUTPUT)

    def perform(self, call: Call) -> None:
        found = suggest_regions(
            call[INPUT],
            call[COUNT],
            training=call[TRAINING] if TRAINING.is_given(call) else None,
            runner=call[RUNNER],
            progress=call.progress,
        )
        OUTPUT.write(call, found.table(), found.crs)
