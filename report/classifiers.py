"""Sections on what a classifier has learned."""

from __future__ import annotations

import numpy as np

from ..core.classes import Legend
from ..core.classifiers import Classifier, zero_one_loss
from .charts import Axis, Dots, Line, Mark, chart
from .heat_map import heat_map
from .markup import Markup, tag
from .page import class_name, figure, number, panels, paragraph, section


def description_length_section(classifier: Classifier, classes: Legend) -> Markup | None:
    """The MDL curve of each class. None unless the classifier has just searched for mixtures."""
    curves = getattr(classifier, "description_lengths_", None)
    mixtures = getattr(classifier, "mixtures_", None)
    if not curves or not mixtures:
        return None
    title = "Gaussians in each class"
    if max(map(len, curves)) == 1:
        return section(title, paragraph("Each class has one Gaussian. No more could be tried."))
    charts = []
    for each, curve, mixture in zip(classes, curves, mixtures):
        orders, change = np.arange(len(curve)) + 1, np.subtract(curve, curve[0])
        marks: list[Mark] = [
            Dots([len(mixture)], [change[len(mixture) - 1]], "#1d262b", radius=7, opacity=0.3),
            Line(orders, change, each.colour),
            Dots(orders, change, each.colour),
        ]
        drawing = chart(Axis(whole=True), Axis(), marks, 260, 150)
        charts.append([class_name(each), tag("figcaption", f"Chosen: {len(mixture)}"), drawing])
    introduction = paragraph(
        "Each chart shows the description length (MDL) for each number of Gaussians, in nats and "
        "relative to one Gaussian. Shorter is better. The grey disc marks the choice. It stops "
        "short of the lowest point if more Gaussians had too few samples each, or fitted held-out "
        "regions worse."
    )
    return section(title, introduction, panels(charts))


def loss_section(classifier: Classifier, classes: Legend) -> Markup | None:
    """The loss matrix. None unless the classifier has one."""
    loss = getattr(classifier, "loss_", None)
    if loss is None:
        return None
    change = loss - zero_one_loss(classifier.priors_)
    is_learned = not np.allclose(change, 0)
    drawing = heat_map(
        loss,
        -0.9 * change / np.abs(change).max() if is_learned else np.zeros_like(loss),
        ("Decision", classes.classes),
        ("True class", classes.classes),
        lambda value: number(value, 3 if len(classes) <= 10 else 2),
    )
    outcome = (
        "Training made the red cells dearer and the blue cells cheaper."
        if is_learned
        else "No learned matrix did better on held-out samples, so this one is kept."
    )
    introduction = paragraph(
        "A pixel gets the class whose row has the least expected loss. Under Bayes's rule a right "
        f"decision costs 0, and a wrong one the prior of the true class. {outcome}"
    )
    return section("Loss matrix", introduction, figure(drawing))
