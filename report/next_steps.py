"""What a reader acts on: the classes that are mixed up, and what to do next."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..core.accuracy import Confusion, ratio
from ..core.classes import Legend
from .markup import Markup, tag
from .page import class_name, percent, section, table

_NOTABLE = 0.05


def steps_section(steps: Iterable[str]) -> Markup:
    return section("What to do next", tag("ol", (tag("li", step) for step in steps)))


def _worst_pairs(confusion: Confusion) -> list[tuple[int, int, float]]:
    """A true class, what it is mapped as, and that share of it."""
    shares = np.nan_to_num(ratio(confusion.matrix, confusion.matrix.sum(axis=0))).T
    np.fill_diagonal(shares, 0)
    pairs = zip(*np.unravel_index(np.argsort(-shares, axis=None, kind="stable")[:4], shares.shape))
    return [(int(i), int(j), float(shares[i, j])) for i, j in pairs if shares[i, j] >= _NOTABLE]


def mix_ups_section(confusion: Confusion, classes: Legend) -> Markup | None:
    rows = [
        [class_name(classes[i]), class_name(classes[j]), percent(share)]
        for i, j, share in _worst_pairs(confusion)
    ]
    headers = ["What it is", "Mapped as", "Share of it"]
    return section("Classes that are mixed up", table(headers, rows, 2)) if rows else None


def advice_section(confusion: Confusion, classes: Legend, *last: str) -> Markup:
    steps = []
    for true, mapped, _ in _worst_pairs(confusion)[:1]:
        steps.append(
            f"Draw more regions of {classes[true].name} where the map shows "
            f"{classes[mapped].name}. If you cannot tell the two apart in the image either, add "
            "another date or merge them."
        )
    steps.append(
        "Look for land that no class fits, and use Suggest regions to find where labels help most."
    )
    return steps_section([*steps, *last])
