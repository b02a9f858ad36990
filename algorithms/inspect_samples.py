from __future__ import annotations

from dataclasses import replace

from ..jobs.training import inspect_samples
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.command import give_report
from .frame.groups import OUTPUT_REPORT, SAMPLES, SEED
from .frame.outputs import TableDestination

OUTPUT = TableDestination(
    "OUTPUT", "Suspect regions", "A row for each region, the most suspect first.", optional=False
)
OUTPUT_SEPARABILITY = TableDestination(
    "OUTPUT_SEPARABILITY", "Separability", "A row for each pair of classes, the most alike first."
)


class InspectSamples(Algorithm):
    """Finds training regions that look mislabelled or mixed, and classes that are hard to separate.

    Give it the output of Sample regions. Each region is compared with all the others, and gets a
    suspicion from 0 to 1. Above 0.5 it lies nearer to another class than to its own. The field
    region is the feature's id in your training layer: select it there with an expression such as
    $id = 12, and look at the image. It may be wrong, or a rare but true form of its class.

    The report also shows each class's signature, a scatter plot of the classes, and how distinct
    each pair of them is.
    """

    key = "inspectsamples"
    title = "Inspect samples"
    page = "guides/poor-map"
    section = "sample"
    keywords = "signatures, separability, jeffries-matusita, divergence, outliers, label errors"
    parameters = (
        SAMPLES,
        SEED,
        OUTPUT,
        OUTPUT_SEPARABILITY,
        replace(OUTPUT_REPORT, by_default=True),
    )

    def perform(self, call: Call) -> None:
        result = inspect_samples(call[SAMPLES], seed=call[SEED], progress=call.progress)
        OUTPUT.write(call, result.region_table())
        OUTPUT_SEPARABILITY.write(call, result.pair_table())
        give_report(call, result.report)
