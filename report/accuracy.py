"""Sections on how right a map or a classifier is."""

from __future__ import annotations

import numpy as np

from ..core.accuracy import Confusion, ratio
from ..core.legend import Legend
from .heat_map import heat_map
from .markup import Content, Markup
from .page import figure, section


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
