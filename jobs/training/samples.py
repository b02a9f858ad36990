"""Samples: from an image, to a table, and back from any table."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.classes import Labels, as_code, is_blank, name_key
from ...core.feedback import LOGGED, Progress, UserError, checked, quoted
from ...core.models import are_reordered, check_band_count
from ...core.samples import Samples
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.files import PathLike
from ...geoio.imagery import Image, Stack, examined
from ...geoio.labels import LabelRaster, Regions, place_labels, sample_image
from ...geoio.tables import Table, coordinate_columns, read_table

MAX_PER_CLASS = 10_000

# Columns that say something about a sample, and are no measurement unless the user lists them.
_NOT_FEATURES = {"fid", "id", "class", "name", "region", "weight", "parent", "parentname"}


@checked
def sample_regions(
    image: Image,
    training: Regions | LabelRaster,
    *,
    max_per_class: int = MAX_PER_CLASS,
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> Samples:
    """The pixels of `image` under the training data. `max_per_class=0` takes them all."""
    stack = examined(Stack(image), runner, progress)
    labels = place_labels(training, stack.grid, progress)
    return sample_image(stack, labels, max_per_class, seed, runner, progress)


def samples_table(samples: Samples) -> Table:
    """The columns of a samples layer. Their names fit a shapefile's ten letters."""
    classes = [samples.legend[index] for index in samples.labels]
    columns: dict[str, Sequence[Any]] = {
        "class": [each.code for each in classes],
        "name": [each.name for each in classes],
        "region": samples.regions.tolist(),
        "weight": samples.weights.tolist(),
    }
    columns |= {f"b{band}": values for band, values in enumerate(samples.values.T.tolist(), 1)}
    shown = [each.parent or each for each in classes]
    if samples.legend != samples.legend.mapped:
        columns["parent"] = [each.code for each in shown]
        columns["parentname"] = [each.name for each in shown]
    columns["colour"] = [each.colour for each in shown]
    if any(name != f"b{band}" for band, name in enumerate(samples.bands, 1)):
        # Once a class is enough to survive a filter, and keeps the file small.
        firsts = set(np.unique(samples.labels, return_index=True)[1].tolist())
        names = json.dumps(samples.bands, ensure_ascii=False)
        columns["bands"] = [names if row in firsts else None for row in range(len(samples))]
    return Table("samples", list(columns), list(columns.values()), positions=samples.positions)


@checked
def read_samples(
    source: PathLike | Table,
    *,
    class_field: str = "class",
    feature_fields: Sequence[str] = (),
    parent_field: str = "",
    progress: Progress = LOGGED,
) -> Samples:
    """Samples from a samples layer or any table.

    The features are by default `b1`…`bN` where those exist, else every other numeric column.
    The columns `name`, `colour`, `region`, `weight`, `parent` and `bands` are used if present.
    """
    table = source if isinstance(source, Table) else read_table(source, progress)
    labels = _labels(table, class_field, "name")
    if parent_field or (table.has("parentname") and name_key(class_field) == "class"):
        labels = replace(labels, parents=_labels(table, parent_field or "parent", "parentname"))
    if len(table) == 0:
        raise UserError(f"'{table.name}' has no rows. Check its filter and selection.")
    legend, indices = labels.encode(progress)
    headers = list(feature_fields) or feature_columns(table, [class_field, parent_field])
    check_band_count(len(headers), "FEATURE_FIELDS")
    progress.info(f"Features: {quoted(headers)}.")
    values = np.column_stack([table.numbers(header) for header in headers])
    if (are_empty := np.isnan(values).all(axis=0)).any():
        raise UserError(
            f"The column '{headers[are_empty.argmax()]}' of '{table.name}' is empty. "
            "Fill it in, or choose the others with FEATURE_FIELDS."
        )

    def has_own(header: str) -> bool:
        return table.has(header) and header not in map(name_key, [class_field, *headers])

    weights = _weights(table) if has_own("weight") else np.ones(len(table))
    regions = _regions(table.column("region")) if has_own("region") else _first_alike(values)
    gaps = np.isnan(values) & (indices >= 0)[:, None]
    if gaps.any():
        empty = quoted(header for header, column in zip(headers, gaps.T) if column.any())
        progress.warn(f"Skipped {gaps.any(axis=1).sum():,} rows with an empty cell in {empty}.")
    bands = band_names(table, headers, progress)
    positions = _positions(table, headers, progress)
    samples = Samples(values, indices, weights, regions, legend, bands, positions)
    samples = samples.take((indices >= 0) & ~gaps.any(axis=1) & (weights > 0))
    for index in np.flatnonzero(samples.counts == 0):
        progress.warn(f"No row of {legend[index]} is complete, so it cannot be learned.")
    lone = [each.name for each, count in zip(legend, samples.counts) if count == 1]
    if 0 < len(lone) < len(legend):
        progress.warn(
            f"Only one row of '{table.name}' has the class {quoted(lone)}. "
            "If that is a slip of the pen or a row of totals, mend or delete it."
        )
    return samples


def _positions(table: Table, features: Sequence[str], progress: Progress) -> np.ndarray | None:
    """Where the samples lie, so that folds can be kept apart."""
    pair = coordinate_columns(table)
    if pair and set(pair) <= set(map(name_key, features)) and len(features) > 2:
        progress.warn(
            f"The columns {quoted(pair)} look like coordinates, and count as bands. A model then "
            "learns where the classes lay. Unless that is meant, list the bands in FEATURE_FIELDS."
        )
    if table.positions is not None or not pair or set(pair) & set(map(name_key, features)):
        return table.positions
    if not all(map(table.is_numeric, pair)):
        return None
    positions = np.column_stack([table.numbers(header) for header in pair])
    return None if np.isnan(positions).any() else positions


def numbered_columns(table: Table) -> list[str]:
    """The columns b1, b2, … in the order of their numbers."""
    numbered = [header for header in table.headers if re.fullmatch(r"[bB][0-9]+", header)]
    return sorted(numbered, key=lambda header: int(header[1:]))


def band_names(table: Table, headers: Sequence[str], progress: Progress) -> tuple[str, ...]:
    """What the image called the bands in these columns, if a column `bands` tells."""
    numbered = numbered_columns(table)
    cells = dict.fromkeys(table.column("bands") if table.has("bands") else ())
    lists = [names for names in map(_listed_names, cells) if len(names) == len(numbered) > 0]
    if others := [names for names in lists if are_reordered(names, lists[0])]:
        progress.warn(
            f"Some rows of '{table.name}' have the bands {quoted(lists[0])}, and others "
            f"{quoted(others[0])}. Sample every image with its bands in one order."
        )
    names = dict(zip(map(name_key, numbered), lists[0] if lists else ()))
    return tuple(names.get(name_key(header), header) for header in headers)


def _listed_names(cell: object) -> list[str]:
    try:
        names = json.loads(str(cell))
    except (ValueError, RecursionError):  # A shapefile cuts long text short.
        return []
    return list(map(str, names)) if isinstance(names, list) else []


def feature_columns(table: Table, others: Sequence[str] = ()) -> list[str]:
    """The columns that hold measurements, by the rule of `read_samples`."""
    skipped = _NOT_FEATURES | set(map(name_key, others))
    candidates = numbered_columns(table) or list(filter(table.is_numeric, table.headers))
    if headers := [header for header in candidates if name_key(header) not in skipped]:
        return headers
    raise UserError(
        f"'{table.name}' has no column of band values. Its columns are {quoted(table.headers)}. "
        "Make samples with Sample regions, or choose a table with a number for each band."
    )


def _labels(table: Table, header: str, name_header: str) -> Labels:
    values = table.column(header)

    def per_class(companion: str) -> Sequence[Any] | None:
        """Another table's `name` may name each site, so it counts only if a class has one."""
        if not table.has(companion) or name_key(header) not in ("class", "parent"):
            return None
        column = table.column(companion)
        return column if len(set(zip(values, column))) == len(set(values)) else None

    source = f"the column '{header}' of '{table.name}'"
    return Labels(source, values, per_class(name_header), per_class("colour"))


def _weights(table: Table) -> np.ndarray:
    weights = np.nan_to_num(table.numbers("weight"), nan=1.0)
    if np.any(weights < 0):
        raise UserError(
            f"The column 'weight' of '{table.name}' holds {weights.min():g}. It tells how many "
            "pixels a row stands for, so it cannot be negative. Rename it if it means otherwise."
        )
    return weights


def _first_alike(values: np.ndarray) -> np.ndarray:
    """The number of the first row with the same values, so that copies share a fold."""
    _, firsts, kinds = np.unique(values, axis=0, return_index=True, return_inverse=True)
    return firsts[kinds.ravel()] + 1


def _regions(cells: Sequence[Any]) -> np.ndarray:
    """Whole numbers stay as they are. Other regions, and rows without one, get new numbers."""
    codes = {cell: as_code(cell) for cell in set(cells)}
    known = {cell: code for cell, code in codes.items() if code is not None and abs(code) < 2**62}
    first_new, new = max(known.values(), default=0) + 1, dict[Any, int]()
    return np.array(
        [
            known[cell]
            if cell in known
            else new.setdefault((row,) if is_blank(cell) else cell, first_new + len(new))
            for row, cell in enumerate(cells)
        ],
        np.int64,
    )
