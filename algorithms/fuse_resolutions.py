from __future__ import annotations

from dataclasses import replace

from ..core.fusion import PURITY as DEFAULT_PURITY
from ..jobs import Image
from ..jobs.fusion import fuse_resolutions
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.command import give_report
from .frame.groups import (
    MAPS,
    MAX_PER_CLASS,
    OUTPUT_REPORT,
    PRIORS,
    RUNNER,
    SEED,
    TRAINING,
    ImageGroup,
)
from .frame.inputs import RasterLayers
from .frame.outputs import RasterDestination
from .frame.settings import Real

COARSE = ImageGroup(
    "Coarse image (one file, or one for each band or date)",
    "The image with large pixels. The map covers it. Its bands, nodata and mask are set below.",
)
FINE = RasterLayers(
    "FINE",
    "Fine image",
    "The image with small pixels. It may cover only part of the coarse one, and have another CRS.",
)
FINE_BANDS = replace(COARSE.bands, name="FINE_BANDS", label="Fine bands to use")
FINE_NODATA = replace(COARSE.nodata, name="FINE_NODATA", label="Extra nodata value, fine image")
PURITY = Real(
    "PURITY",
    "Purity",
    "The coarse image decides where one side of a split holds at least this share of the pixels "
    "with such values. The higher it is, the more pixels go to the fine image.",
    default=DEFAULT_PURITY,
    high=1,
)
FINE_PRIORS = replace(
    PRIORS,
    label="Class priors in the fine image",
    help="How common each class is taken to be where the fine image decides: all equal, as in the "
    "training data, or as estimated from the fine image itself.",
    options=("equal", "training", "scene"),
)
OUTPUT_SOURCE = RasterDestination(
    "OUTPUT_SOURCE", "Deciding image", "1 where the coarse image decided, 2 where the fine one did."
)


class FuseResolutions(Algorithm):
    """Maps land cover from a coarse image, and asks a fine image where that one is in doubt.

    Use it when one image has many bands or dates but large pixels, such as a MODIS series, and
    another has small pixels but tells fewer classes apart. The map has the small pixels and covers
    the whole coarse image. Draw training regions for every class where both images have data.

    A decision tree parts the classes step by step on the coarse image, the easiest step first. At
    each step it finds the values that belong to mixed pixels, or to either side. Pixels with those
    values are decided by maximum likelihood on the fine image. Where there is no fine image, they
    take the likelier branch. The report draws the tree and shows each step.

    If the pixel sizes differ little, also try Map land cover with both images, the fine one first.
    The method is that of Susaki and Shibasaki.
    """

    key = "fuseresolutions"
    title = "Map with two resolutions"
    page = "methods/fusion"
    section = "map"
    keywords = (
        "fuse, fusion, mixel, mixed pixels, multi-resolution, decision tree, coarse, fine, modis"
    )
    parameters = (
        COARSE,
        FINE,
        FINE_BANDS,
        FINE_NODATA,
        TRAINING,
        PURITY,
        FINE_PRIORS,
        MAX_PER_CLASS,
        SEED,
        RUNNER,
        MAPS,
        OUTPUT_SOURCE,
        OUTPUT_REPORT,
    )

    def perform(self, call: Call) -> None:
        result = fuse_resolutions(
            call[COARSE],
            Image(call[FINE], bands=call[FINE_BANDS], nodata=call[FINE_NODATA]),
            call[TRAINING],
            call[MAPS],
            source=call[OUTPUT_SOURCE] or None,
            purity=call[PURITY],
            priors=call[FINE_PRIORS],
            max_per_class=call[MAX_PER_CLASS],
            seed=call[SEED],
            runner=call[RUNNER],
            progress=call.progress,
        )
        give_report(call, result.report)
