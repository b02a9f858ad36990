"""Charts in SVG: marks on two axes. Points that are not finite are left out.

chart(Axis("Band", whole=True), Axis("Value"), [Shade(x, low, high), Line(x, mean)])
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Union

import numpy as np

from .markup import Content, Markup, shortened, svg, tag
from .page import ACCENT

_Place = Callable[[Any, Any], np.ndarray]
_GRID = "#e4eaed"
_LETTER = 7  # Roughly the width of one, in pixels.


def _pairs(points: np.ndarray) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


@dataclass(frozen=True, eq=False)
class Line:
    x: Any
    y: Any
    colour: str = ACCENT
    dashed: bool = False
    width: float = 1.8

    def extent(self) -> tuple[Any, Any]:
        return self.x, self.y

    def draw(self, place: _Place) -> Content:
        points = place(self.x, self.y)
        return tag(
            "polyline",
            points=_pairs(points if len(points) != 1 else points + np.array([[-8, 0], [8, 0]])),
            fill="none",
            stroke=self.colour,
            stroke_width=self.width,
            stroke_linejoin="round",
            stroke_dasharray="5 4" if self.dashed else None,
        )


@dataclass(frozen=True, eq=False)
class Shade:
    """The range between two lines."""

    x: Any
    low: Any
    high: Any
    colour: str = ACCENT

    def extent(self) -> tuple[Any, Any]:
        return np.append(self.x, np.flip(self.x)), np.append(self.low, np.flip(self.high))

    def draw(self, place: _Place) -> Content:
        return tag("polygon", points=_pairs(place(*self.extent())), fill=self.colour, opacity=0.25)


@dataclass(frozen=True, eq=False)
class Bars:
    """A histogram: one more edge than heights."""

    edges: Any
    heights: Any
    colour: str = ACCENT
    opacity: float = 0.6

    def extent(self) -> tuple[Any, Any]:
        heights = np.repeat(np.nan_to_num(self.heights), 2)
        return np.repeat(self.edges, 2), np.concatenate([[0], heights, [0]])

    def draw(self, place: _Place) -> Content:
        outline = _pairs(place(*self.extent()))
        return tag("polygon", points=outline, fill=self.colour, opacity=self.opacity)


@dataclass(frozen=True, eq=False)
class Dots:
    """A scatter. Thin it to a few thousand points first."""

    x: Any
    y: Any
    colour: str = ACCENT
    radius: float = 3.0
    opacity: float = 1.0

    def extent(self) -> tuple[Any, Any]:
        return self.x, self.y

    def draw(self, place: _Place) -> Content:
        circles = (
            tag("circle", cx=x, cy=y, r=self.radius)
            for x, y in place(self.x, self.y).round(1).tolist()
        )
        return tag("g", circles, fill=self.colour, fill_opacity=self.opacity)


@dataclass(frozen=True)
class Note:
    """A few words just above a point."""

    x: float
    y: float
    text: str

    def extent(self) -> tuple[Any, Any]:
        return self.x, self.y

    def draw(self, place: _Place) -> Content:
        halo = {"stroke": "#fff", "stroke_width": 3, "paint_order": "stroke"}
        return [
            tag("text", self.text, x=x, y=y - 7, text_anchor="middle", class_="title", **halo)
            for x, y in place(self.x, self.y).tolist()
        ]


Mark = Union[Line, Shade, Bars, Dots, Note]


@dataclass(frozen=True)
class Axis:
    label: str = ""
    limits: tuple[float, float] | None = None
    """By default, a little more than the marks need. What lies beyond is cut off."""
    percent: bool = False
    """Show 0.5 as 50%."""
    whole: bool = False
    """Ticks at whole numbers only."""
    names: Sequence[str] = ()
    """What to show at 1, 2, … in place of the number."""

    def span(self, values: Sequence[Any]) -> tuple[float, float]:
        every = np.concatenate([np.ravel(each) for each in (*values, [])]).astype(float)
        finite = every[np.isfinite(every)]
        low, high = self.limits or ((finite.min(), finite.max()) if finite.size else (0, 1))
        if high - low <= 1e-12 * abs(high):
            return low - max(1, abs(low) / 10), high + max(1, abs(high) / 10)
        margin = 0 if self.limits else 0.03 * (high - low)
        return (low - margin if low else 0), high + margin

    def ticks(self, low: float, high: float, most: float) -> Iterator[tuple[float, str]]:
        """About `most` round values or fewer, with their text."""
        least = max((high - low) / max(most, 2), 1 if self.whole or self.names else 0)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * 0.999)
        for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1):
            value = count * step
            if not self.names:
                text = f"{100 * value:g}%" if self.percent else f"{value:,.10g}"
                yield value, text.replace("-", "−")
            elif 1 <= value <= len(self.names):
                yield value, shortened(self.names[round(value) - 1], 12)


def chart(x: Axis, y: Axis, marks: Sequence[Mark], width: int = 840, height: int = 320) -> Markup:
    """The marks in order, the last on top. For `page.panels`, 260 × 150 is a good size."""
    extents = [mark.extent() for mark in marks]
    x_low, x_high = x.span([each for each, _ in extents])
    y_low, y_high = y.span([each for _, each in extents])
    y_ticks = list(y.ticks(y_low, y_high, min(height / 28, 8)))
    left = 10 + _LETTER * max((len(text) for _, text in y_ticks), default=2) + 20 * bool(y.label)
    across, down, top = width - left - 24, height - 34 - 18 * bool(x.label), 10

    def place(xs: Any, ys: Any) -> np.ndarray:
        shares = np.column_stack([np.ravel(xs), np.ravel(ys)]) - np.array([x_low, y_high])
        points = shares * [across / (x_high - x_low), down / (y_low - y_high)]
        return points[np.isfinite(points).all(axis=1)]

    parts = []
    for value, text in y_ticks:
        level = place(x_low, value)[0, 1]
        parts.append(tag("path", d=f"M0 {level:.1f}h{across}", stroke=_GRID))
        parts.append(tag("text", text, x=-6, y=level + 4, text_anchor="end"))
    for value, text in x.ticks(x_low, x_high, across / (85 if x.names else 55)):
        offset = place(value, y_low)[0, 0]
        parts.append(tag("path", d=f"M{offset:.1f} {down}v4", stroke="#8a979e"))
        parts.append(tag("text", text, x=offset, y=down + 18, text_anchor="middle"))
    titles = {"text_anchor": "middle", "class_": "title"}
    parts += [
        tag("path", d=f"M0 {down}h{across}", stroke="#8a979e"),
        tag("text", x.label, x=across / 2, y=down + 37, **titles),
        tag("text", y.label, x=-down / 2, y=13 - left, transform="rotate(-90)", **titles),
    ]
    # An inner drawing clips its content. It is a little larger, so that dots on an edge stay whole.
    room = {"x": -5, "y": -5, "width": across + 10, "height": down + 10}
    drawn = (mark.draw(place) for mark in marks)
    parts.append(tag("svg", drawn, viewBox=" ".join(map(str, room.values())), **room))
    return svg(width, height, tag("g", parts, transform=f"translate({left} {top})"))


def bar(share: float, colour: str = ACCENT, margin: float = math.nan) -> Markup:
    """A level bar from 0 to 1 for a table's cell, with a whisker of ± `margin`."""
    length = 110
    parts = [tag("rect", width=length, height=12, fill="#f3f5f6")]
    if math.isfinite(share):
        parts.append(tag("rect", width=length * min(max(share, 0), 1), height=12, fill=colour))
    if math.isfinite(share + margin):
        start, end = length * np.clip([share - margin, share + margin], 0, 1)
        whisker = f"M{start:.1f} 2v8m0 -4H{end:.1f}m0 -4v8"
        parts.append(tag("path", d=whisker, stroke="#1d262b", fill="none"))
    return svg(length, 12, parts, class_="bar")
