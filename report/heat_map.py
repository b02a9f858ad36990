"""A matrix over classes as shaded cells, with both axes labelled."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..core.classes import LandClass
from .markup import Markup, shortened, svg, tag
from .page import ACCENT

WARM = "#b8482a"
"""For cells that are bad news."""

_LONGEST_NAME = 26
_LETTER = 6.8


def heat_map(
    values: np.ndarray,
    shades: np.ndarray,
    rows: tuple[str, Sequence[LandClass]],
    columns: tuple[str, Sequence[LandClass]],
    text: Callable[[float], str] = "{:,.0f}".format,
) -> Markup:
    """Cells that show `values`, where there is room, and are left empty for NaN.

    `shades` run from 0 for white to 1 for blue, and to −1 for red. `rows` and `columns` are each
    the title of an axis and its classes.
    """
    (row_title, row_classes), (column_title, column_classes) = rows, columns
    texts = {(i, j): text(values[i, j]) for i, j in np.argwhere(np.isfinite(values)).tolist()}
    needed = _LETTER * max(map(len, texts.values()), default=1) + 6
    has_room = needed * len(column_classes) <= 900
    width = max(needed, min(64, 640 / len(column_classes))) if has_room else 16
    height = min(width, 30)
    left = 44 + _LETTER * _longest(row_classes)
    is_slanted = _LETTER * _longest(column_classes) > width - 4
    top = 50 + is_slanted * 0.72 * _LETTER * _longest(column_classes)
    across, down = width * len(column_classes), height * len(row_classes)

    parts = [tag("rect", width=across, height=down, fill="none", stroke="#d5dde1")]
    for (i, j), shown in texts.items():
        shade = float(np.clip(np.nan_to_num(shades[i, j]), -1, 1))
        hint = tag("title", f"{row_classes[i].name} / {column_classes[j].name}: {shown}")
        box = {"x": j * width, "y": i * height, "width": width - 1, "height": height - 1}
        fill = {"fill": WARM if shade < 0 else ACCENT, "fill_opacity": round(abs(shade), 2)}
        parts.append(tag("rect", hint, **box, **fill))
        if has_room:
            middle = {"x": (j + 0.5) * width, "y": (i + 0.5) * height + 4, "text_anchor": "middle"}
            parts.append(tag("text", shown, class_="light" if abs(shade) > 0.7 else None, **middle))
    parts += _row_names(row_classes, height)
    parts += _column_names(column_classes, width, is_slanted)
    titles = {"text_anchor": "middle", "class_": "title"}
    parts += [
        tag("text", column_title, x=across / 2, y=14 - top, **titles),
        tag("text", row_title, x=-down / 2, y=13 - left, transform="rotate(-90)", **titles),
    ]
    overhang = 4 + is_slanted * 0.72 * _LETTER * _longest(column_classes[-3:])
    whole = tag("g", parts, transform=f"translate({left:g} {top:g})")
    return svg(left + across + overhang, top + down + 20, whole)


def _longest(classes: Sequence[LandClass]) -> int:
    return min(max(len(each.name) for each in classes), _LONGEST_NAME)


def _name(each: LandClass, **attributes: object) -> Markup:
    return tag("text", shortened(each.name, _LONGEST_NAME), tag("title", each.name), **attributes)


def _row_names(classes: Sequence[LandClass], height: float) -> Iterator[Markup]:
    for index, each in enumerate(classes):
        yield tag("rect", x=-9, y=index * height, width=6, height=height - 1, fill=each.colour)
        yield _name(each, x=-14, y=(index + 0.5) * height + 4, text_anchor="end")


def _column_names(classes: Sequence[LandClass], width: float, is_slanted: bool) -> Iterator[Markup]:
    for index, each in enumerate(classes):
        yield tag("rect", x=index * width, y=-9, width=width - 1, height=6, fill=each.colour)
        move = f"translate({(index + 0.5) * width:g} -15)" + " rotate(-45)" * is_slanted
        yield _name(each, transform=move, text_anchor=None if is_slanted else "middle")
