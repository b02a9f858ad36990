"""Sections on how right a map or a classifier is."""

from __future__ import annotations

import numpy as np

from ..core.accuracy import Confusion, Reliability, ratio
from ..core.classes import Legend
from .charts import Axis, Bars, Dots, Line, Mark, bar, chart
from .heat_map import heat_map
from .markup import Content, Markup
from .page import class_name, figure, number, paragraph, percent, section, table


def confusion_figure(confusion: Confusion, classes: Legend, caption: str = "") -> Markup:
    """A heat map of counts or, if the matrix holds fractions, of percentages of its total."""
    matrix = confusion.matrix
    are_counts = np.array_equal(matrix, matrix.round())
    # The root makes a few stray pixels visible.
    shades = np.sqrt(ratio(matrix, matrix.sum(axis=1, keepdims=True))) * (
        2 * np.eye(len(matrix)) - 1
    )
    drawing = heat_map(
        np.where(matrix > 0, matrix if are_counts else 100 * matrix / matrix.sum(), np.nan),
        shades,
        ("Mapped as", classes.classes),
        ("Reference class", classes.classes),
        "{:,.0f}".format if are_counts else _small_percentage,
    )
    caption = caption or ("Numbers of pixels." if are_counts else "Percentages of the total.")
    shading = "Blue is right and red is wrong; the darker a cell, the larger its share of the row."
    return figure(drawing, caption=f"{caption} {shading}")


def _small_percentage(value: float) -> str:
    return f"{value:.2f}" if value >= 0.005 else "~0"


def confusion_section(confusion: Confusion, classes: Legend, *introduction: Content) -> Markup:
    return section("Confusion matrix", introduction, confusion_figure(confusion, classes))


def class_accuracy_table(
    confusion: Confusion, classes: Legend, margins: np.ndarray | None = None
) -> Markup:
    """`margins` (3, classes) are the half-widths for user's and producer's accuracy and F1."""
    values = np.stack([confusion.users, confusion.producers, confusion.f1])
    margins = np.full(values.shape, np.nan) if margins is None else margins
    margins = np.where(margins > 0, margins, np.nan)  # No sample is exact, so ± 0 would mislead.
    rows = (
        [class_name(each), *map(percent, value, margin), bar(value[2], each.colour, margin[2])]
        for each, value, margin in zip(classes, values.T, margins.T)
    )
    return figure(
        table(["Class", "User's accuracy", "Producer's accuracy", "F1", ""], rows),
        caption="User's accuracy: how often the map is right where it shows the class. "
        "Producer's accuracy: how much of the class the map found. F1 combines the two.",
    )


def reliability_section(
    probabilities: np.ndarray, labels: np.ndarray, weights: np.ndarray
) -> Markup:
    """From held-out `probabilities` (classes, n), and each sample's true index and weight."""
    bins = Reliability.of(probabilities, labels, weights)
    marks: list[Mark] = [
        Bars(bins.edges, bins.shares, "#8a979e", 0.3),
        Line([0, 1], [0, 1], "#8a979e", dashed=True, width=1.2),
        Line(bins.claimed, bins.observed),
        Dots(bins.claimed, bins.observed, radius=4),
    ]
    x = Axis("Probability of the chosen class", (0, 1), percent=True)
    y = Axis("How often it was right", (0, 1), percent=True)
    claimed, observed = (np.nansum(bins.shares * each) for each in (bins.claimed, bins.observed))
    return section(
        "Can the probabilities be trusted?",
        paragraph(
            f"On held-out samples the chosen class had a mean probability of {percent(claimed)}, "
            f"and was right for {percent(observed)}. The mean gap between the two, bin by bin, "
            f"is {number(100 * bins.error, 1)} points (the expected calibration error)."
        ),
        figure(
            chart(x, y, marks, 460, 380),
            caption="On the dashed line the probabilities mean what they say. Below it they are "
            "too confident. The grey bars show the share of the samples in each bin.",
        ),
    )
