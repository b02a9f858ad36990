"""Which field holds the class, and which others name and colour it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ...core.classes import MAX_CLASSES, as_code, is_blank, is_colour, name_key
from ...core.feedback import Progress, UserError, quoted
from ..tables import Table
from .other_tools import LAYER

# The fields of ArcGIS and of SCP, new and old, with the fields that name their codes.
_NAMED_BY = {"classvalue": "classname", "macroclass_id": "macroclass_name", "mc_id": "mc_name"}
_LIKELY = r"class(es|_?name)?|(land_?)?(cover|use)|lulc|label|klasse|classe|clase"
_NEVER = (
    r"f?id_?|ogc_fid|objectid|system:index|x|y|lon(g|gitude)?|lng|lat(itude)?|easting|northing|"
    r"red|green|blue|colou?r|\.geo|wkt|tessellate|extrude|visibility|draworder|icon|altitudemode"
)


def choose_class_field(table: Table, progress: Progress) -> str:
    """The one that fits, where none was chosen."""
    fitting = [h for h in dict.fromkeys(table.headers) if _could_be_classes(table.column(h))]
    usable = [h for h in fitting if not re.fullmatch(_NEVER, name_key(h))]
    for found in (
        [header for header in fitting if name_key(header) in _NAMED_BY],
        [header for header in usable if re.fullmatch(_LIKELY, name_key(header))],
        [header for header in usable if header == LAYER],
        usable,
        [header for header in fitting if name_key(header) == "id"] * (not usable),
    ):
        # A field of codes and one of their names are the same classes.
        if len({_partition(table.column(header)) for header in found}) == 1:
            chosen = min(found, key=lambda header: table.is_numeric(header))
            progress.info(f"No class field was chosen, so the classes are read from '{chosen}'.")
            return chosen
    hint = (
        f"It might be any of {quoted(usable)}"
        if usable
        else f"Its fields are {quoted(table.headers)}"
    )
    raise UserError(f"No class field was chosen for '{table.name}'. {hint}. Choose CLASS_FIELD.")


def _could_be_classes(cells: Sequence[Any]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    distinct = set(filled)
    are_measured = any(isinstance(cell, float) and cell % 1 for cell in distinct)
    are_ids = len(distinct) == len(filled) > 12
    return (
        2 <= len(distinct) <= MAX_CLASSES
        and 2 * len(filled) > len(cells)
        and not (are_measured or are_ids)
    )


def _partition(cells: Sequence[Any]) -> tuple[int, ...]:
    numbers: dict[str, int] = {}
    return tuple(numbers.setdefault(name_key(str(cell)), len(numbers)) for cell in cells)


def names_beside(table: Table, class_field: str) -> Sequence[Any] | None:
    header = _NAMED_BY.get(name_key(class_field), "")
    return table.column(header) if header and table.has(header) else None


def colours_beside(table: Table, class_field: str) -> list[str | None] | None:
    key = name_key(class_field)
    if key in ("classvalue", "classname") and all(map(table.has, ("red", "green", "blue"))):
        parts = zip(*(map(as_code, table.column(header)) for header in ("red", "green", "blue")))
        return [
            "#{:02x}{:02x}{:02x}".format(*rgb) if all(n in range(256) for n in rgb) else None
            for rgb in parts
        ]
    headers = ["macroclass_colour"] if key.startswith("macroclass") else ["colour", "color"]
    for header in filter(table.has, headers):
        cells = table.column(header)
        if len(set(zip(table.column(class_field), cells))) == len(set(cells)):
            return [cell if isinstance(cell, str) and is_colour(cell) else None for cell in cells]
    return None
