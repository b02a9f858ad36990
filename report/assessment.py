"""The page of an accuracy assessment."""

from __future__ import annotations

import numpy as np

from ..core.accuracy import Accuracy, Confusion
from .accuracy import class_accuracy_table, confusion_figure
from .areas import area_digits, areas_section
from .charts import bar
from .markup import Markup
from .page import Page, class_name, key_figures, number, paragraph, percent, section, table


def assessment_page(
    accuracy: Accuracy,
    *,
    names: tuple[str, str],
    counted: str,
    area_unit: str,
    area_note: str,
    picture: Markup,
) -> Page:
    """`names` are the map's and the reference's, and `counted` is "points" or "pixels"."""
    confusion, margins, legend = accuracy.confusion, accuracy.margins, accuracy.legend
    figures = {
        "Overall accuracy": percent(accuracy.overall, margins.overall),
        "Quantity disagreement": percent(confusion.quantity_disagreement),
        "Allocation disagreement": percent(confusion.allocation_disagreement),
        "Kappa": number(confusion.kappa, 3),
    }
    meaning = (
        "They are taken to be a random sample within each class of the map, so the figures are "
        "estimates for the whole map (Olofsson et al. 2014). ± gives a 95% interval."
        if accuracy.is_stratified
        else f"The figures describe those {counted}. They hold for the whole map only if every "
        "place had the same chance to be chosen, and none was used for training."
    )
    summary = [
        paragraph(
            f"The map '{names[0]}' was compared with {accuracy.counts.matrix.sum():,} {counted} "
            f"of '{names[1]}'. {meaning}"
        ),
        key_figures(figures),
        paragraph(
            "Quantity disagreement is the error from mapping too much or too little of a class. "
            "Allocation disagreement is the error from mapping it in the wrong places."
        ),
    ]
    by_class = np.stack([margins.users, margins.producers, margins.f1])
    matrices = [confusion_figure(accuracy.counts, legend, f"Numbers of {counted}.")]
    if accuracy.is_stratified:
        shares = Confusion(confusion.matrix / confusion.matrix.sum())
        matrices.append(confusion_figure(shares, legend, "Estimated percentages of the area."))
        areas = _estimated_areas(accuracy, area_unit, area_note)
    else:
        areas = areas_section(legend, accuracy.mapped, area_unit, area_note)
    sections = [
        section("Accuracy by class", class_accuracy_table(confusion, legend, by_class)),
        section("Confusion matrix", matrices),
        areas,
        section("The map", picture),
    ]
    return Page("Accuracy assessment", summary, sections)


def _estimated_areas(accuracy: Accuracy, unit: str, note: str) -> Markup:
    total, margins = accuracy.mapped.sum(), accuracy.margins.areas
    digits, longest = area_digits(total, unit), (accuracy.areas + margins).max()
    rows = (
        [
            class_name(each),
            number(mapped, digits),
            number(area, digits, margin),
            percent(area / total, margin / total),
            bar(area / longest, each.colour, margin / longest),
        ]
        for each, mapped, area, margin in zip(
            accuracy.legend, accuracy.mapped, accuracy.areas, margins
        )
    )
    return section(
        "Class areas",
        paragraph(
            "Counting a map's pixels gives biased areas, because its errors don't cancel. The "
            f"estimated areas correct for that, and are the ones to publish. {note}"
        ),
        table(["Class", f"Mapped ({unit})", f"Estimated ({unit})", "Share", ""], rows),
    )
