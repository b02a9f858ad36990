"""The section on how much there is of each class."""

from __future__ import annotations

import numpy as np

from ..core.accuracy import ratio
from ..core.classes import Legend
from .charts import bar
from .markup import Markup
from .page import class_name, number, paragraph, percent, section, table


def area_digits(total: float, unit: str) -> int:
    """The decimals that show a total area to five figures or more. Pixels have none."""
    return int(np.clip(4 - np.floor(np.log10(max(total, 1e-6))), 0, 6)) if unit == "ha" else 0


def areas_section(classes: Legend, areas: np.ndarray, unit: str, note: str = "") -> Markup:
    """The mapped areas, in "ha" or "pixels". `geoio.census.take_census` gives all of these."""
    digits = area_digits(areas.sum(), unit)
    shares, lengths = ratio(areas, areas.sum()), ratio(areas, areas.max())
    rows = [
        [class_name(each), number(area, digits), percent(share), bar(length, each.colour)]
        for each, area, share, length in zip(classes, areas, shares, lengths)
    ]
    total = ["Total", number(areas.sum(), digits), "", ""]
    return section(
        "Class areas",
        paragraph(
            "These are the areas on the map, errors included. For unbiased areas with intervals, "
            f"label the points of Design sample, and run Assess accuracy on them. {note}"
        ),
        table(["Class", f"Mapped ({unit})", "Share", ""], [*rows, total]),
    )
