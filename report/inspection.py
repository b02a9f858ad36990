"""The page on the quality of training samples."""

from __future__ import annotations

import numpy as np

from ..core.inspection import MISLABELLED, Separability, Suspects
from ..core.samples import Samples
from .charts import Axis, Dots, Mark, Note, bar, chart
from .heat_map import WARM, heat_map
from .markup import Markup
from .page import (
    ACCENT,
    Page,
    class_name,
    figure,
    key_figures,
    legend,
    number,
    paragraph,
    percent,
    section,
    table,
)
from .signatures import signatures_section

_MOST_ROWS = 12
_MOST_DOTS = 3000


def inspection_page(
    samples: Samples, suspects: Suspects, separability: Separability, scores: np.ndarray
) -> Page:
    """`scores` (2, n) are the samples on the discriminant axes."""
    figures = {
        "Classes": samples.n_classes,
        "Bands": len(samples.bands),
        "Samples": len(samples),
        "Regions": len(suspects.regions),
        "Look mislabelled": suspects.verdicts.count(MISLABELLED),
    }
    sections = [
        _suspects_section(samples, suspects),
        _scatter_section(samples, suspects, scores),
        _separability_section(samples, separability),
        signatures_section(samples),
    ]
    summary = key_figures({label: number(count) for label, count in figures.items()})
    return Page("Training samples", summary, sections)


def _suspects_section(samples: Samples, suspects: Suspects) -> Markup:
    classes = samples.legend
    rows = [
        [
            str(suspects.regions[row]),
            class_name(classes[suspects.labels[row]]),
            verdict,
            class_name(classes[suspects.resembles[row]]),
            number(suspects.sizes[row]),
            percent(suspects.strays[row]),
            number(suspicion, 2),
            bar(suspicion, WARM if suspicion > 0.5 else ACCENT),
        ]
        for row, verdict, suspicion in zip(range(_MOST_ROWS), suspects.verdicts, suspects.suspicion)
    ]
    headers = ["Region", "Labelled", "Verdict", "Resembles", "Samples", "Strays", "Suspicion", ""]
    return section(
        "Regions to check first",
        paragraph(
            "Each region was compared with all the others. Above a suspicion of 0.5 it lies nearer "
            "to another class than to its own, and its strays are the samples that do. Look at it "
            "in the image before you change it: it may be a rare but true form of its class."
        ),
        figure(
            table(headers, rows, text_columns=4),
            caption=f"The worst {len(rows)} of {len(suspects.regions):,}. A number is the samples' "
            "field region, which is the feature id in the training layer. In a table without that "
            "field it is the row.",
        ),
    )


def _scatter_section(samples: Samples, suspects: Suspects, scores: np.ndarray) -> Markup:
    marks: list[Mark] = []
    rng = np.random.default_rng(0)
    for index, each in enumerate(samples.legend):
        rows = rng.permutation(np.flatnonzero(samples.labels == index))
        x, y = scores[:, rows[: _MOST_DOTS // samples.n_classes]]
        marks.append(Dots(x, y, each.colour, radius=2.6, opacity=0.65))
    named: list[np.ndarray] = []
    for row in np.flatnonzero(suspects.suspicion[:5] > 0.5):
        inside = (samples.regions == suspects.regions[row]) & (
            samples.labels == suspects.labels[row]
        )
        middle = np.median(scores[:, inside], axis=1)
        if all(np.any(np.abs(middle - other) > np.ptp(scores, axis=1) / 25) for other in named):
            named.append(middle)
            x, y = middle
            marks += [Dots(x, y, "#1d262b"), Note(x, y, str(suspects.regions[row]))]
    axes = Axis("First discriminant axis"), Axis("Second axis")
    return section(
        "The classes side by side",
        figure(
            chart(*axes, marks, height=480),
            legend(samples.legend),
            caption="The samples, seen from the direction that best separates the classes. Classes "
            "that overlap here may still differ along further axes. Numbers mark the middle of the "
            "most suspect regions.",
        ),
    )


def _separability_section(samples: Samples, separability: Separability) -> Markup:
    classes, distances = samples.legend, separability.jeffries_matusita
    rows = (
        [
            class_name(classes[i]),
            class_name(classes[j]),
            number(distances[i, j], 3),
            number(separability.transformed_divergence[i, j], 3),
        ]
        for i, j in separability.pairs()[:6]
    )
    both = np.tril(distances) + np.triu(separability.transformed_divergence)
    np.fill_diagonal(both, np.nan)
    axis = "", classes.classes
    reduced = (
        " The classes have too few samples for so many bands, so both were measured on the first "
        f"{separability.n_components} principal components."
    )
    return section(
        "How distinct the classes are",
        paragraph(
            "Both measures run from 0 for identical classes to 2 for wholly distinct ones. As a "
            "rule of thumb, above 1.9 is good, and below 1 calls for merging the two classes or "
            "adding bands or dates.",
            reduced if separability.n_components else None,
        ),
        table(["Most alike", "", "Jeffries–Matusita", "Transformed divergence"], rows, 2),
        figure(
            heat_map(both, np.minimum(both / 2 - 0.97, 0), axis, axis, "{:.2f}".format),
            caption="Jeffries–Matusita below the diagonal, and transformed divergence above it. "
            "The redder a cell, the more alike its two classes.",
        ),
    )
