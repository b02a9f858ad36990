from __future__ import annotations

from ..core.accuracy import DESIGNS
from ..jobs import assess
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.command import give_report
from .frame.groups import OUTPUT_REPORT, RUNNER, LabelsGroup
from .frame.inputs import RasterLayer
from .frame.outputs import Result, TableDestination
from .frame.settings import Choice

INPUT = RasterLayer(
    "INPUT", "Class map", "A map of class codes, from TerraBayes or any other tool."
)
REFERENCE = LabelsGroup(
    "REFERENCE",
    "Reference data",
    "Places whose true class you know, and that were not used for training.",
    subclasses=False,
)
DESIGN = Choice(
    "DESIGN",
    "Sampling design",
    "auto knows the points of Design sample. Choose stratified for other points that were drawn at "
    "random in each class of this map.",
    options=DESIGNS,
    default=DESIGNS.index("auto"),
)
OUTPUT = TableDestination(
    "OUTPUT", "Accuracy and area by class", "A row for each class.", by_default=True
)
OUTPUT_MATRIX = TableDestination(
    "OUTPUT_MATRIX",
    "Confusion matrix",
    "A row for each class of the map, and a column for each class of the reference.",
)
OVERALL_ACCURACY = Result("OVERALL_ACCURACY", "Overall accuracy, from 0 to 1")
MARGIN = Result("OVERALL_ACCURACY_CI95", "Half-width of the 95% interval of overall accuracy")
KAPPA = Result("KAPPA", "Kappa")
QUANTITY = Result("QUANTITY_DISAGREEMENT", "Quantity disagreement, from 0 to 1")
ALLOCATION = Result("ALLOCATION_DISAGREEMENT", "Allocation disagreement, from 0 to 1")


class Assess(Algorithm):
    """Compares a map with places whose true class is known.

    Use places that did not train the classifier, or the figures will be too good. A text field is
    matched to the map's class names, and a number field to its codes.

    Overall accuracy is the share of the reference that the map has right. User's accuracy tells
    how often the map is right where it shows a class. Producer's accuracy tells how much of a class
    the map found. F1 combines the two. Kappa is the agreement beyond what chance would give.

    For figures to publish, draw points with Design sample, label them, and give them here. You then
    get estimates for the whole map and the true area of each class, all with 95% intervals
    (Olofsson et al. 2014). The same points can assess a later version of the map (Stehman 2014).
    """

    key = "assess"
    title = "Assess accuracy"
    page = "guides/areas"
    section = "assess"
    keywords = "accuracy, validation, confusion matrix, error matrix, kappa, f1, area, olofsson"
    parameters = (
        *(INPUT, REFERENCE, DESIGN, RUNNER, OUTPUT, OUTPUT_MATRIX, OUTPUT_REPORT),
        *(OVERALL_ACCURACY, MARGIN, KAPPA, QUANTITY, ALLOCATION),
    )

    def perform(self, call: Call) -> None:
        result = assess(
            call[INPUT],
            call[REFERENCE],
            design=call[DESIGN],
            runner=call[RUNNER],
            progress=call.progress,
        )
        OUTPUT.write(call, result.class_table())
        OUTPUT_MATRIX.write(call, result.matrix_table())
        accuracy = result.accuracy
        OVERALL_ACCURACY.give(call, accuracy.overall)
        MARGIN.give(call, accuracy.margins.overall)
        KAPPA.give(call, accuracy.confusion.kappa)
        QUANTITY.give(call, accuracy.confusion.quantity_disagreement)
        ALLOCATION.give(call, accuracy.confusion.allocation_disagreement)
        give_report(call, result.report)
