"""The page of an accuracy assessment."""

from __future__ import annotations

import numpy as np

from ..core.accuracy import Accuracy, Confusion
from .accuracy import class_accuracy_table, confusion_figure
from .areas import area_digits, areas_section
from .charts import bar
from .markup import Markup
from .next_steps import advice_section, mix_ups_section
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
        "They are taken to be a stratified random sample, so the figures are "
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
        picture,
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
    again = "Map again, and assess with the same points. Never train on them."
    sections = [
        mix_ups_section(confusion, legend),
        advice_section(confusion, legend, again),
        section("Accuracy by class", class_accuracy_table(confusion, legend, by_class)),
        _bounds_section(accuracy) if accuracy.is_stratified else None,
        section("Confusion matrix", matrices),
        areas,
    ]
    return Page("Accuracy assessment", summary, sections)


def _bounds_section(accuracy: Accuracy) -> Markup:
    def between(ends: np.ndarray) -> str:
        return " to ".join(map(percent, ends)) if np.isfinite(ends).all() else "–"

    bounds = accuracy.bounds
    classes = zip(accuracy.legend, bounds.users.T, bounds.producers.T)
    rows = ([class_name(each), between(users), between(own)] for each, users, own in classes)
    note = paragraph(
        "The ± above is 0 where no point was wrong, and can reach past 100%. These 95% bounds "
        f"hold there too. Overall accuracy lies from {between(bounds.overall)}."
    )
    return section("Bounds of the accuracy", note, table(["Class", "User's", "Producer's"], rows))


def _estimated_areas(accuracy: Accuracy, unit: str, note: str) -> Markup:
    total, margins = accuracy.mapped.sum(), accuracy.margins.areas
    digits, longest = area_digits(total, unit), (accuracy.areas + margins).max()
    rows = (
        [
            class_name(each),
            number(mapped, digits),
            number(area, digits, margin),
            f"{number(low, digits)} to {number(high, digits)}",
            percent(area / total, margin / total),
            bar(area / longest, each.colour, margin / longest),
        ]
        for each, mapped, area, margin, (low, high) in zip(
            accuracy.legend, accuracy.mapped, accuracy.areas, margins, accuracy.bounds.areas.T
        )
    )
    return section(
        "Class areas",
        paragraph(
            "Counting a map's pixels gives biased areas, because its errors don't cancel. The "
            f"estimated areas correct for that, and are the ones to publish, with their bounds. "
            f"The ± is Olofsson's, and misleads for a rare class. {note}"
        ),
        table(
            [
                "Class",
                f"Mapped ({unit})",
                f"Estimated ({unit})",
                "95% bounds",
                "Share",
                "",
            ],
            rows,
        ),
    )
