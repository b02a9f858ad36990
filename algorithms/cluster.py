from __future__ import annotations

from ..core.classes import MAX_CLASSES
from ..jobs import cluster, save_model
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.command import give_report
from .frame.groups import IMAGE, MAPS, OUTPUT_MODEL, OUTPUT_REPORT, RUNNER, SEED
from .frame.settings import OptionalInteger

CLASSES = OptionalInteger(
    "CLASSES",
    "Number of clusters",
    "About twice as many as the classes that you want. Left empty, the image decides, up to 20.",
    low=2,
    high=MAX_CLASSES,
)


class Cluster(Algorithm):
    """Makes a map with no training at all, by grouping the pixels that look alike.

    The clusters are the parts of a Gaussian mixture. Each is coloured as the image is there, so
    that you can tell what it is. Then merge and name them with Finish map.

    Use it for a first look at an unknown place. A few training regions in Map land cover usually
    give a better map, since you know which differences matter.
    """

    key = "cluster"
    title = "Cluster"
    page = "guides/clusters"
    section = "classify"
    keywords = "unsupervised, k-means, isodata, mixture"
    parameters = (IMAGE, CLASSES, SEED, RUNNER, MAPS, OUTPUT_MODEL, OUTPUT_REPORT)

    def perform(self, call: Call) -> None:
        result = cluster(
            call[IMAGE],
            call[MAPS],
            classes=call[CLASSES],
            seed=call[SEED],
            runner=call[RUNNER],
            progress=call.progress,
        )
        if call[OUTPUT_MODEL]:
            save_model(result.model, call[OUTPUT_MODEL])
        give_report(call, result.report)
