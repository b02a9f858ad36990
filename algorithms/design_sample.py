from __future__ import annotations

from qgis.core import QgsProcessing

from ..jobs import design_sample
from ..jobs.accuracy import MAX_POINTS
from ..jobs.accuracy import TARGET_ERROR as DEFAULT_ERROR
from .assess import INPUT
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import RUNNER, SEED
from .frame.outputs import Result, TableDestination
from .frame.settings import OptionalInteger, Real, Text

TARGET_ERROR = Real(
    "TARGET_ERROR",
    "Target standard error of overall accuracy",
    "0.01 gives about ± 2 percentage points. Half the error takes four times as many points.",
    default=DEFAULT_ERROR,
    high=0.5,
)
SIZE = OptionalInteger(
    "SIZE",
    "Number of points, instead",
    "If you give this, the target error is not used.",
    low=1,
    high=MAX_POINTS,
)
EXPECTED_ACCURACY = Text(
    "EXPECTED_ACCURACY",
    "Expected user's accuracy",
    "A guess, 0.8 if left empty. Or one for each class in code order, as in 0.7,0.6,0.9. Or with "
    "exceptions, as in 0.8,water=0.95.",
)
MIN_PER_CLASS = OptionalInteger(
    "MIN_PER_CLASS",
    "Fewest points a class",
    "So that rare classes can be judged too. By default 50, or what the number of points allows.",
    high=MAX_POINTS,
)
OUTPUT = TableDestination(
    "OUTPUT",
    "Points to label",
    "Random points, with an empty field 'reference' for their true class.",
    optional=False,
    kind=QgsProcessing.SourceType.TypeVectorPoint,
)
POINTS = Result("POINTS", "Number of points")
STANDARD_ERROR = Result("STANDARD_ERROR", "Expected standard error of overall accuracy")


class DesignSample(Algorithm):
    """Draws random points in each class of a map, for an accuracy assessment that can be published.

    Choose the map, and how exact the result should be or how many points you can label. Each class
    gets points in proportion to its area, and rare classes get a minimum.

    Find the true class of each point on the ground or in sharper images, and type its name or its
    code into the field reference. Hide the map and the fields map_class and map_name while you do,
    so that they don't sway you. Don't move a point, and don't skip the hard ones. The points are in
    random order, so if time runs out, stop anywhere.

    Then run Assess accuracy on the same map, with these points and the class field reference. The
    points carry their design, so the estimates are weighted as they should be.
    """

    key = "designsample"
    title = "Design sample"
    page = "guides/areas"
    section = "assess"
    keywords = "stratified, random, points, sample size, validation, accuracy, olofsson"
    parameters = (
        *(INPUT, TARGET_ERROR, SIZE, EXPECTED_ACCURACY, MIN_PER_CLASS, SEED, RUNNER),
        *(OUTPUT, POINTS, STANDARD_ERROR),
    )

    def perform(self, call: Call) -> None:
        design = design_sample(
            call[INPUT],
            target_error=call[TARGET_ERROR],
            size=call[SIZE],
            expected_accuracy=call[EXPECTED_ACCURACY],
            min_per_class=call[MIN_PER_CLASS],
            seed=call[SEED],
            runner=call[RUNNER],
            progress=call.progress,
        )
        OUTPUT.write(call, design.table(), design.crs)
        POINTS.give(call, len(design.strata))
        STANDARD_ERROR.give(call, design.error)
