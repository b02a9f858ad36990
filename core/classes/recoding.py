"""Merging and renaming classes, from a text such as 3=1,4=1,5=water."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..feedback import UserError, quoted
from .colours import usual_colour
from .legend import MAX_CODE, LandClass, Legend, as_code, name_key

_PIECE = re.compile(r'\s*(?:"([^"]*)"|([^,;=\n"]*))\s*([,;=\n]|$)')


def _rules(text: str) -> list[tuple[str, str]]:
    """Each old label with its new one. "3,4=1" is two rules, and quotes keep a comma in a name."""
    rules, waiting, is_new, at = list[tuple[str, str]](), list[str](), False, 0
    while at < len(text) and (piece := _PIECE.match(text, at)):
        label, ending, at = (piece[1] or piece[2] or "").strip(), piece[3], piece.end()
        if is_new and label and waiting and ending != "=":
            rules, waiting, is_new = rules + [(old, label) for old in waiting], [], False
        elif is_new:
            break
        else:
            waiting, is_new = waiting + [label] * bool(label), ending == "="
    if at < len(text) or waiting or is_new:
        raise UserError(f"Cannot read the recoding '{text}'. Write it like 3=1,4=1 or 2=water.")
    return rules


def recoded(legend: Legend, text: str) -> tuple[Legend, np.ndarray]:
    """The new legend, and each old class's index in it. All rules speak of the old classes.

    A new name takes the lowest code of the classes that get it.
    """
    targets: dict[int, str] = {}
    for old, new in _rules(text):
        if (index := legend.find(old)) is None:
            known = quoted(f"{c.code} {c.name}" if legend.has_names else c.code for c in legend)
            raise UserError(f"The map has no class '{old}' to recode. Its classes are {known}.")
        if name_key(targets.setdefault(index, new)) != name_key(new):
            raise UserError(
                f"The class '{old}' is recoded twice, in different ways. Keep one rule."
            )

    entries, named, codes = {each.code: each for each in legend}, dict[str, int](), legend.codes
    for index, new in sorted(targets.items()):
        own, code = legend[index], as_code(new)
        if code is not None and abs(code) > MAX_CODE:
            raise UserError(f"The code {code} is too large for a map. Stay within ±{MAX_CODE:,}.")
        if code is not None:
            name = str(code) if own.name == str(own.code) else own.name
            entries.setdefault(code, replace(own, code=code, name=name))
        elif (other := legend.find(new)) is not None and other not in targets:
            code = legend[other].code
        elif (code := named.setdefault(name_key(new), own.code)) == own.code:
            # A class that had no name of its own had no colour of its own either.
            colour = usual_colour(new) if own.name.endswith(str(own.code)) else None
            is_free = colour not in [each.colour for each in entries.values()]
            entries[code] = LandClass(code, new, colour if colour and is_free else own.colour)
        codes[index] = code
    kept = np.unique(codes)
    return Legend(tuple(entries[code] for code in kept.tolist())), np.searchsorted(kept, codes)
