"""Applying a model to the rows of a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.classes import name_key
from ...core.classifiers import Blend
from ...core.feedback import Progress, UserError, quoted
from ...core.models import Model, warn_of_other_bands
from ...core.numerics import winners
from ...geoio.tables import Table
from ..training import band_names, numbered_columns
from .priors import priors_for, warn_of_swaying_priors


def predict_rows(
    table: Table, model: Model, priors: str, feature_fields: Sequence[str], progress: Progress
) -> Table:
    """The columns `predicted`, `predicted_name` and `probability`, empty for incomplete rows."""
    _check_features(model, progress)
    headers = feature_fields or _columns_by_name(table, model, progress) or numbered_columns(table)
    _check_count(table, model, headers, bool(feature_fields))
    values = np.stack([table.numbers(header) for header in headers])
    complete = ~np.isnan(values).any(axis=0)
    if not complete.all():
        progress.warn(f"{np.sum(~complete):,} rows have an empty cell, and get no class.")
    pixels = values[:, complete]
    warn_of_other_bands(model, band_names(table, headers, progress.quiet()), pixels, progress)
    chosen = priors_for(priors, model, pixels, progress)
    warn_of_swaying_priors(model, chosen, pixels, progress)
    probabilities = model.probabilities(pixels, chosen)
    legend = model.legend
    rows: list[tuple[object, ...]] = [(None, None, np.nan)] * len(table)
    tops = probabilities.max(axis=0).tolist()
    for row, index, top in zip(np.flatnonzero(complete), winners(probabilities), tops):
        rows[row] = (legend[index].code, legend[index].name, top)
    return Table.of_rows(table.name, ("predicted", "predicted_name", "probability"), rows)


def _check_features(model: Model, progress: Progress) -> None:
    if model.features is None:
        return
    fault = "The model looks at each pixel's surroundings, and the rows of a table have none."
    remedy = "Use Classify image, or a model that was trained with FEATURES=pixel."
    if not isinstance(model.classifier, Blend):
        raise UserError(f"{fault} {remedy}")
    progress.warn(f"{fault} Its pixel expert decides alone, less accurately. {remedy}")


def _columns_by_name(table: Table, model: Model, progress: Progress) -> list[str]:
    """The columns that are named like the model's bands, or none unless each band has one."""
    names = band_names(table, table.headers, progress)
    header_of = dict(zip(map(name_key, names), table.headers))
    found = [header_of.get(name_key(band.name), "") for band in model.bands]
    return found if all(found) and len(set(found)) == len(found) else []


def _check_count(table: Table, model: Model, headers: Sequence[str], are_chosen: bool) -> None:
    if len(headers) != len(model.bands):
        absent = quoted(band.name for band in model.bands if not table.has(band.name))
        fault = f"{len(headers)} were chosen" if are_chosen else f"'{table.name}' lacks {absent}"
        raise UserError(
            f"The model needs {len(model.bands)} columns, but {fault}. "
            "Choose the columns with FEATURE_FIELDS, in the order of training."
        )
