from __future__ import annotations

import re

from ..core.classifiers import METHODS as KNOWN_METHODS
from ..core.validation import FOLDS as DEFAULT_FOLDS
from ..core.validation import MAX_FOLDS
from ..jobs import compare_methods
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.command import give_report
from .frame.groups import OUTPUT_REPORT, SAMPLES, SEED
from .frame.outputs import Result, TableDestination
from .frame.settings import Integer, Text

METHODS = Text(
    "METHODS",
    "Methods to compare",
    f"Leave it empty for all, or list some of: {', '.join(KNOWN_METHODS)}.",
)
FOLDS = Integer(
    "FOLDS",
    "Folds",
    "The regions are dealt into this many parts, and each part is held out once.",
    default=DEFAULT_FOLDS,
    low=2,
    high=MAX_FOLDS,
)
OUTPUT = TableDestination("OUTPUT", "Comparison", "A row for each method.", optional=False)
BEST_METHOD = Result("BEST_METHOD", "The best method", is_number=False)


class CompareMethods(Algorithm):
    """Tells which classifier suits your samples, by testing each on regions that it has not seen.

    Neighbouring pixels resemble each other, so a test on pixels of the training polygons would
    look far too good. Here a region is always held out whole. Clustered points and label rasters
    are held out in spatial blocks.

    Accuracy is the share of pixels that are right. Macro F1 counts every class alike, however
    rare. Log loss is lower where the probabilities are better. Each has its standard deviation
    over the folds, and a smaller difference than that means little.

    The best method is the fastest of those that are within noise of the top. In a model it can
    feed Train any classifier.
    """

    key = "comparemethods"
    title = "Compare methods"
    page = "methods/validation"
    section = "train"
    keywords = "cross-validation, accuracy, best, choose, benchmark"
    parameters = (SAMPLES, METHODS, FOLDS, SEED, OUTPUT, OUTPUT_REPORT, BEST_METHOD)

    def perform(self, call: Call) -> None:
        comparison = compare_methods(
            call[SAMPLES],
            methods=re.findall(r"[^,;\s]+", call[METHODS].lower()),
            folds=call[FOLDS],
            seed=call[SEED],
            progress=call.progress,
        )
        OUTPUT.write(call, comparison.table())
        BEST_METHOD.give(call, comparison.best_method)
        give_report(call, comparison.report)
