"""The section on what a forest relied on."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..core.models import Model
from .charts import bar
from .markup import Markup
from .page import paragraph, percent, section, table

_MOST_ROWS = 12


def _ranking(header: str, rows: list[tuple[str, float]]) -> Markup:
    largest = max(share for _, share in rows) or 1
    cells = ([name, percent(share), bar(share / largest)] for name, share in rows)
    return table([header, "Importance", ""], cells)


def importance_section(model: Model) -> Markup | None:
    """None unless the classifier is or has a forest."""
    importances = getattr(model.classifier, "feature_importances_", None)
    if importances is None:
        return None
    names = [band.name for band in model.bands]
    by_band, spatial = np.split(importances, [len(names)])
    by_span = defaultdict(float, {1: by_band.sum()} if by_band.any() else {})
    for feature, share in zip(model.features.describe(names) if model.features else (), spatial):
        by_band, by_span[feature.span] = (
            by_band + share * feature.bands,
            by_span[feature.span] + share,
        )
    order = np.argsort(-by_band, kind="stable")[:_MOST_ROWS]
    tables = [_ranking("Band", [(names[index], by_band[index]) for index in order])]
    if model.features is not None:
        rows = [(f"{span} × {span} pixels", share) for span, share in sorted(by_span.items())]
        tables.append(_ranking("Scale", rows))
    note = paragraph(
        "Each one's share of what the trees' splits gained. Bands that say the same share their "
        "importance, so a low figure does not prove a band useless.",
        f" These are the first {_MOST_ROWS} of {len(names)} bands." * (len(names) > _MOST_ROWS),
    )
    return section("What the forest relied on", note, tables)
