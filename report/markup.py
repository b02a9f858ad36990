"""HTML and SVG elements. A plain string is always text, so users' text cannot become markup."""

from __future__ import annotations

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Union

_VOID = {"img", "meta"}


@dataclass(frozen=True)
class Markup:
    """Finished HTML or SVG. Make it with `tag`."""

    source: str


Content = Union[Markup, str, None, Iterable[Any]]
"""Markup, text to escape, None for nothing, or any nesting of these."""


def _source(content: Content) -> str:
    if isinstance(content, Markup):
        return content.source
    if isinstance(content, str):
        return html.escape(content, quote=False)
    return "".join(map(_source, content or ()))


def tag(name: str, /, *children: Content, **attributes: object) -> Markup:
    """An element. `class_` gives `class`, `stroke_width` gives `stroke-width`, None is omitted."""
    opening = name
    for key, value in attributes.items():
        if value is not None:
            text = f"{value:.6g}" if isinstance(value, float) else str(value)
            opening += f' {key.rstrip("_").replace("_", "-")}="{html.escape(text)}"'
    return Markup(f"<{opening}>" + ("" if name in _VOID else f"{_source(children)}</{name}>"))


def svg(width: float, height: float, *children: Content, class_: str = "chart") -> Markup:
    """A drawing that shrinks with the page."""
    box = f"0 0 {width:g} {height:g}"
    return tag("svg", children, viewBox=box, width=width, height=height, class_=class_)


def shortened(text: str, most: int) -> str:
    """For SVG, where text does not wrap. The end stays, as it often tells two names apart."""
    tail = most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"
