from __future__ import annotations

from qgis.core import QgsProcessing

from ..jobs import sample_regions
from ..jobs.training import samples_table
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import IMAGE, MAX_PER_CLASS, RUNNER, SEED, TRAINING
from .frame.outputs import TableDestination

OUTPUT = TableDestination(
    "OUTPUT",
    "Samples",
    "A point for each pixel, with its class and its band values.",
    optional=False,
    kind=QgsProcessing.SourceType.TypeVectorPoint,
)


class SampleRegions(Algorithm):
    """Collects the band values of the pixels under your training regions.

    Choose the image, a layer of polygons, lines or points, and the field that holds their class.
    The layer may be in any CRS. The result is a point for each pixel, which any of the Train
    algorithms takes.

    The fields b1, b2, … hold the bands. The field region is the id of the feature that the pixel
    came from. Where a class has more pixels than the limit, a random part is kept, and the field
    weight tells how many pixels each sample stands for.

    Pixels without data in some band, and pixels that two classes claim, are left out and counted
    in the log.
    """

    key = "sampleregions"
    title = "Sample regions"
    page = "methods/classifiers"
    section = "sample"
    keywords = "training, roi, extract, pixels, signatures"
    parameters = (IMAGE, TRAINING, MAX_PER_CLASS, SEED, RUNNER, OUTPUT)

    def perform(self, call: Call) -> None:
        samples = sample_regions(
            call[IMAGE],
            call[TRAINING],
            max_per_class=call[MAX_PER_CLASS],
            seed=call[SEED],
            runner=call[RUNNER],
            progress=call.progress.part(0, 0.7),
        )
        OUTPUT.write(call, samples_table(samples), samples.crs)
