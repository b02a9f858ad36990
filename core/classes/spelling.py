"""Class names that may be a slip of the pen."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator


def near_twins(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The pairs that one letter tells apart. Numbers and tags, as in "crop b", are meant."""
    for pair in itertools.combinations(names, 2):
        words = [re.findall(r"[^\W\d_]+|\d+", name.casefold()) for name in pair]
        if words[0] and "".join(words[0]) == "".join(words[1]) and not re.search(r"\d", pair[0]):
            yield pair
        elif len(words[0]) == len(words[1]):
            differing = [both for both in zip(*words) if both[0] != both[1]]
            if len(differing) == 1 and _one_slip(*sorted(differing[0], key=len)):
                yield pair


def _one_slip(short: str, long: str) -> bool:
    """A letter added, changed or swapped. Short words, such as rice and rise, differ by right."""
    if not long.isalpha() or len(long) < 5:
        return False
    at = next((i for i, pair in enumerate(zip(short, long)) if pair[0] != pair[1]), len(short))
    if len(short) < len(long):
        return short[at:] == long[at + 1 :]
    swapped = short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
    return swapped or short[at + 1 :] == long[at + 1 :]
