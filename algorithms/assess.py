from __future__ import annotations

from ..jobs import assess
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.command import give_report
from .frame.groups import OUTPUT_REPORT, RUNNER, LabelsGroup
from .frame.inputs import Raster
from .frame.outputs import Result, TableDestination

INPUT = Raster("INPUT", "Class map", "A map of class codes, from TerraBayes or any other tool.")
REFERENCE = LabelsGroup(
    "REFERENCE",
    "Reference data",
    "Places whose true class you know, and that were not used for training.",
    subclasses=False,
)
OUTPUT = TableDestination("OUTPUT", "Accuracy by class", "A row for each class.", by_default=True)
OUTPUT_MATRIX = TableDestination(
    "OUTPUT_MATRIX",
    "Confusion matrix",
    "A row for each class of the map, and a column for each class of the reference.",
)
OVERALL_ACCURACY = Result("OVERALL_ACCURACY", "Overall accuracy, from 0 to 1")
KAPPA = Result("KAPPA", "Kappa")


class Assess(Algorithm):
    """Compares a map with places whose true class is known.

    Use places that did not train the classifier, or the figures will be too good. A text field is
    matched to the map's class names, and a number field to its codes.

    Overall accuracy is the share of reference pixels that the map has right. User's accuracy tells
    how often the map is right where it shows a class. Producer's accuracy tells how much of a class
    the map found. F1 combines the two. Kappa is the agreement beyond what chance would give.
    """

    key = "assess"
    title = "Assess accuracy"
    section = "assess"
    keywords = "accuracy, validation, confusion matrix, error matrix, kappa, f1"
    parameters = (
        INPUT,
        REFERENCE,
        RUNNER,
        OUTPUT,
        OUTPUT_MATRIX,
        OUTPUT_REPORT,
        OVERALL_ACCURACY,
        KAPPA,
    )

    def perform(self, call: Call) -> None:
        result = assess(call[INPUT], call[REFERENCE], runner=call[RUNNER], progress=call.progress)
        OUTPUT.write(call, result.class_table())
        OUTPUT_MATRIX.write(call, result.matrix_table())
        OVERALL_ACCURACY.give(call, result.confusion.overall)
        KAPPA.give(call, result.confusion.kappa)
        give_report(call, result.report)
