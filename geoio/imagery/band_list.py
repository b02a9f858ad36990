"""Band lists such as 1-6,8."""

from __future__ import annotations

import re

from ...core.feedback import UserError


def parse_bands(text: str, count: int) -> list[int]:
    """The band numbers that `text` lists, in its order. An empty text lists all `count`."""
    if not text.strip():
        return list(range(1, count + 1))
    numbers: list[int] = []
    tidy = re.sub(r"(?<=\d)\s*[-–—]\s*(?=\d)", "-", text)
    for item in re.findall(r"[^,;\s]+", tidy) or [text]:
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item)
        if match is None:
            raise UserError(f"Cannot read '{item}' in the band list '{text}'. Write it like 1-6,8.")
        first, last = int(match[1]), int(match[2] or match[1])
        if not 1 <= first <= last <= count:
            raise UserError(
                f"The band list '{text}' asks for {item}, but the image has bands 1 to {count}. "
                "List numbers or rising ranges among those."
            )
        numbers.extend(range(first, last + 1))
    return list(dict.fromkeys(numbers))
