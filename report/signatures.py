"""The section on each class's band values."""

from __future__ import annotations

import numpy as np

from ..core.samples import Samples
from .charts import Axis, Dots, Line, Mark, Shade, chart
from .markup import Markup, tag
from .page import class_name, figure, legend, panels, section

_FEW_BANDS = 20


def signatures_section(samples: Samples) -> Markup:
    """The median of every class in one chart, and then each class on its own with its spread."""
    samples = samples.without_empty_classes()
    ranges = np.array([np.percentile(c.values, [10, 50, 90], axis=0) for c in samples.by_class()])
    sizes = np.abs(ranges).max(axis=(0, 1))
    label, note = "Value", ""
    if np.percentile(sizes, 90) > 30 * np.percentile(sizes, 10) or sizes.max() > 30 * np.median(
        sizes
    ):
        spread = samples.values.std(axis=0)
        ranges = (ranges - samples.values.mean(axis=0)) / np.where(spread > 0, spread, 1)
        label, note = "Standard deviations", " The bands differ in scale, so each is standardised."
    bands = np.arange(len(samples.bands)) + 1
    are_few = len(bands) <= _FEW_BANDS
    medians: list[Mark] = []
    for each, (_, median, _) in zip(samples.legend, ranges):
        medians += [Line(bands, median, each.colour, width=2 if are_few else 1.2)]
        medians += [Dots(bands, median, each.colour)] * are_few
    x = Axis("Band", whole=True, names=samples.bands if len(bands) <= 8 else ())
    y = Axis(limits=(ranges.min(), ranges.max()))
    singles = []
    for each, members, (low, median, high) in zip(samples.legend, samples.by_class(), ranges):
        marks: list[Mark] = [Shade(bands, low, high, each.colour), Line(bands, median, each.colour)]
        size = tag("figcaption", f"Samples: {len(members):,}")
        singles.append([class_name(each), size, chart(Axis(whole=True), y, marks, 260, 150)])
    return section(
        "Signatures",
        figure(
            chart(x, Axis(label), medians),
            legend(samples.legend),
            caption=f"The median of each class in each band.{note} Below, the shade holds the "
            "middle 80% of a class's samples. Classes whose shades overlap in every band are hard "
            "to tell apart.",
        ),
        panels(singles),
    )
