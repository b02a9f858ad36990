"""Applying a model to the rows of a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.errors import UserError
from ..core.legend import quoted
from ..core.model import Model
from ..core.probabilities import winners
from ..core.progress import Progress
from ..geoio.table import Table
from .priors import priors_for
from .samples import numbered_columns


def predict_rows(
    table: Table, model: Model, priors: str, feature_fields: Sequence[str], progress: Progress
) -> Table:
    """The columns `predicted`, `predicted_name` and `probability`, empty for incomplete rows."""
    values = np.stack([table.numbers(h) for h in _feature_columns(table, model, feature_fields)])
    complete = ~np.isnan(values).any(axis=0)
    if not complete.all():
        progress.warn(f"{np.sum(~complete):,} rows have an empty cell, and get no class.")
    pixels = values[:, complete]
    probabilities = model.probabilities(pixels, priors_for(priors, model, pixels, progress))
    legend = model.legend
    rows: list[tuple[object, ...]] = [(None, None, np.nan)] * len(table)
    tops = probabilities.max(axis=0).tolist()
    for row, index, top in zip(np.flatnonzero(complete), winners(probabilities), tops):
        rows[row] = (legend[index].code, legend[index].name, top)
    return Table.of_rows(table.name, ("predicted", "predicted_name", "probability"), rows)


def _feature_columns(table: Table, model: Model, chosen: Sequence[str]) -> Sequence[str]:
    trained = [band.name for band in model.bands]
    if not chosen and len(set(trained)) == len(trained) and all(map(table.has, trained)):
        return trained
    headers = chosen or numbered_columns(table)
    if len(headers) != len(trained):
        absent = [name for name in trained if not table.has(name)]
        fault = f"{len(chosen)} were chosen" if chosen else f"'{table.name}' lacks {quoted(absent)}"
        raise UserError(
            f"The model needs {len(trained)} columns, but {fault}. "
            "Choose the columns with FEATURE_FIELDS, in the order of training."
        )
    return headers
