"""What the panel needs to know of layers and files that are there already."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...core.classes import LandClass
from ...core.feedback import LOGGED, UserError
from ...geoio.labels import Regions, choose_class_field, labels_of
from ...geoio.tables import Table
from ...geoio.weights import download_notice


def classes_in(
    name: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[Any]],
    field: str,
    colours: Mapping[Any, str],
) -> list[LandClass | None]:
    """The class of each row: by `field` with these `colours`, or by the one field that fits."""
    table, quiet = Table.of_rows(name, headers, rows), LOGGED.quiet()
    if not rows:
        return []
    if not table.has(field):
        try:
            field = choose_class_field(table, quiet)
        except UserError:
            raise UserError(
                f"Cannot tell which field of '{name}' holds the class. Give the layer a "
                "categorised style by that field, and choose it again."
            ) from None
    legend, indices = labels_of(Regions(name, field, colours={field: colours}), table).encode(quiet)
    return [legend[index] if index >= 0 else None for index in indices]


def path_for(image: str, ending: str, folders: Sequence[str], new: bool = True) -> str:
    """A file named after an image, in the first of `folders` that takes one.

    With `new` it is one that does not exist, and else the one that does, or nothing.
    """
    stem = re.sub(r"[^\w.-]+", "_", Path(image.partition("|")[0]).stem)[:80] or "image"
    usable = [Path(each) for each in folders if each and os.access(each, os.W_OK | os.X_OK)]
    if not usable:
        raise UserError("There is no folder to save in. Save the project first.")
    if not new:
        return next(
            (str(p) for p in (each / f"{stem}-{ending}" for each in usable) if p.is_file()), ""
        )
    tags = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    return str(
        next(p for p in (usable[0] / f"{stem}{tag}-{ending}" for tag in tags) if not p.exists())
    )


def download_question() -> str:
    """What to ask before the pretrained model is first used, or nothing."""
    return (notice := download_notice()) and f"{notice} Go on?"
