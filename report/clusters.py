"""The page on a map of clusters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.samples import Samples
from .charts import Axis, Dots, Line, chart
from .markup import Content
from .next_steps import steps_section
from .page import Page, figure, key_figures, section
from .signatures import signatures_section


def clusters_page(
    samples: Samples, lengths: Sequence[float], picture: Content, areas: Content
) -> Page:
    steps = [
        "Lay the map over the image, and note what each cluster is. They are coloured like it.",
        "Run Finish map to merge and name them, with a text such as 1=water,2=forest,3=forest.",
        "If one cluster holds two things that you need apart, ask for more clusters.",
    ]
    search = None
    if lengths:
        points = np.arange(len(lengths)) + 1, np.subtract(lengths, min(lengths))
        drawing = chart(
            Axis("Clusters", whole=True), Axis("Longer by"), [Line(*points), Dots(*points)]
        )
        caption = (
            "How long it takes to describe the pixels with so many clusters. The shortest wins."
        )
        search = section("The number of clusters", figure(drawing, caption=caption))
    summary = [key_figures({"Clusters": str(samples.n_classes)}), picture]
    return Page(
        "Clusters", summary, [steps_section(steps), areas, signatures_section(samples), search]
    )
