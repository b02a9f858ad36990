"""The sections of a report on several dates. One whose figures were not measured is left out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.accuracy import ratio
from ..core.classes import Legend
from ..core.time_series import Timeline
from .areas import area_digits
from .charts import Axis, Dots, Line, Mark, bar, chart
from .heat_map import heat_map
from .markup import Content, Markup
from .page import class_name, figure, legend, number, paragraph, percent, section, table


@dataclass(frozen=True)
class DateRow:
    name: str
    observed: float
    """The share of the mapped pixels that this date has."""
    labelled_pixels: int
    unlearned: Legend


def areas_by_date_section(
    areas: np.ndarray, classes: Legend, names: Sequence[str], unit: str, note: str
) -> Markup | None:
    """`areas` is (dates, classes)."""
    if np.isnan(areas).any():
        return None
    digits = area_digits(areas.max(), unit)
    rows: list[list[Content]] = [
        [class_name(each), *(number(area, digits) for area in (first, last, last - first))]
        for each, first, last in zip(classes, areas[0], areas[-1])
    ]
    dates = np.arange(len(names)) + 1
    marks: list[Mark] = [
        mark(dates, line, each.colour)
        for each, line in zip(classes, areas.T)
        for mark in (Line, Dots)
    ]
    lines = chart(Axis("Date", whole=True), Axis(f"Area, {unit}", (0, 1.05 * areas.max())), marks)
    return section(
        "Area of each class",
        paragraph(
            f"Each date is labelled using all dates. {note} These are areas on the map, with its "
            "mistakes. For estimates with intervals, assess it with a stratified sample."
        ),
        table(["Class", f"First date, {unit}", f"Last date, {unit}", "Difference"], rows),
        figure(lines, legend(classes)) if len(names) > 2 else None,
    )


def changes_section(
    areas: np.ndarray, timeline: Timeline, unit: str, picture: Content
) -> Markup | None:
    """`areas` is (classes of the first date, classes of the last)."""
    if np.isnan(areas).any():
        return None
    stayed = np.equal.outer(timeline.members[0], timeline.members[-1])
    changed = areas * ~stayed
    shades = np.where(stayed, 0.2, -np.sqrt(ratio(changed, changed.max())))
    digits = area_digits(areas.max(), unit)
    matrix = heat_map(
        areas,
        shades,
        ("First date", list(timeline.legend_on(0))),
        ("Last date", list(timeline.legend_on(-1))),
        lambda area: number(area, digits),
    )
    return section(
        "Changes",
        paragraph(
            f"{percent(changed.sum() / areas.sum())} of the map changed class between the first "
            "date and the last. Each pixel has its likeliest pair of classes, so the totals can "
            "differ a little from those of single dates."
        ),
        picture,
        figure(matrix, caption=f"Areas in {unit}. Blue stayed, and red changed."),
    )


def transitions_section(probabilities: np.ndarray, classes: Legend) -> Markup | None:
    if np.isnan(probabilities).all():
        return None
    axes = ("From", list(classes)), ("To", list(classes))
    return section(
        "Transitions",
        paragraph("How likely each class was taken to become each class by the next date."),
        figure(heat_map(probabilities, probabilities, *axes, percent)),
    )


def dates_section(dates: Sequence[DateRow]) -> Markup:
    rows = [
        (
            f"{position}. {date.name}",
            ", ".join(date.unlearned.names) or "–",
            number(date.labelled_pixels),
            percent(date.observed),
            bar(date.observed),
        )
        for position, date in enumerate(dates, start=1)
    ]
    headers = ["Date", "Classes not learned", "Training pixels", "Pixels with data", ""]
    return section("The dates", table(headers, rows, text_columns=2))
