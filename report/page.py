"""A page and its parts. It needs no script and no other file, and it prints well."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.classes import LandClass
from .markup import Content, Markup, svg, tag

ACCENT = "#1f6f8b"
"""The colour of whatever is not a class."""

_STYLE = """
body { font: 15px/1.5 system-ui, "Segoe UI", Roboto, "Noto Sans", sans-serif; color: #1d262b;
  background: #fff; max-width: 880px; margin: 0 auto; padding: 32px 24px;
  overflow-wrap: break-word; -webkit-print-color-adjust: exact; print-color-adjust: exact }
header p { margin: 0; color: #1f6f8b; font-size: 13px; font-weight: 600; letter-spacing: .06em }
h1 { margin: 0 0 12px; font-size: 28px; line-height: 1.2 }
h2 { margin: 36px 0 8px; padding-bottom: 4px; font-size: 19px; border-bottom: 1px solid #d5dde1 }
h2, h2 + p { break-after: avoid }
dl { display: flex; flex-wrap: wrap; gap: 12px; margin: 18px 0 }
dl div { flex: 1 1 120px; padding: 10px 14px; background: #eef4f6; border-radius: 6px;
  display: grid; align-content: space-between }
dt, figcaption { color: #53626a; font-size: 13px }
dd { margin: 0; font-size: 21px; font-weight: 600 }
aside { margin: 18px 0; padding: 8px 16px; background: #fdf5e2; border-left: 4px solid #d99a1b }
aside ul { margin: 4px 0; padding-left: 20px }
.table { overflow-x: auto; margin: 14px 0 }
table { width: 100%; border-collapse: collapse; font-size: 14px;
  font-variant-numeric: tabular-nums }
th, td { padding: 4px 8px; text-align: right; border-bottom: 1px solid #e4eaed }
td { white-space: nowrap }
th { color: #53626a; font-size: 13px; vertical-align: bottom; border-bottom-color: #8a979e }
th.text, td.text { text-align: left; white-space: normal }
td.text { min-width: 4em; overflow-wrap: anywhere }
figure { margin: 16px 0 }
figure, tr, dl, pre, .panels > div { break-inside: avoid }
.chart, img { display: block; max-width: 100%; height: auto }
img { max-height: 640px; width: auto; border: 1px solid #d5dde1; image-rendering: pixelated }
svg text { font-size: 12px; fill: #3c4a52 }
svg .light { fill: #fff }
svg .title { font-weight: 600 }
.swatch { margin-right: 6px; vertical-align: -1px }
.bar { vertical-align: middle }
.legend { display: flex; flex-wrap: wrap; gap: 2px 18px; margin: 8px 0; font-size: 13px }
.panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(210px, 1fr)); gap: 12px;
  align-items: end; margin: 14px 0; font-size: 13px }
pre { padding: 12px; background: #f3f5f6; border-radius: 6px; font-size: 12.5px;
  white-space: pre-wrap; overflow-wrap: anywhere }
@media print { body { padding: 0; font-size: 13px } table { font-size: 12px }
  .table { overflow: visible } }
"""


@dataclass(frozen=True)
class Page:
    """A title, and what stands under it: first the main result, then `section`s."""

    title: str
    summary: Content
    sections: Content = None

    def html(self, warnings: Sequence[str] = (), command: str = "") -> str:
        """The whole file. Warnings follow the summary, and the command comes last."""
        head = tag(
            "head",
            tag("meta", charset="utf-8"),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("title", self.title),
            tag("style", Markup(_STYLE)),
        )
        items = [tag("li", warning) for warning in dict.fromkeys(warnings)]
        body = tag(
            "body",
            tag("header", tag("p", "TerraBayes"), tag("h1", self.title)),
            self.summary,
            tag("aside", tag("strong", "Warnings"), tag("ul", items)) if items else None,
            self.sections,
            section("Repeat this run", tag("pre", command)) if command else None,
        )
        return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en-GB').source}\n"


def section(title: str, *parts: Content) -> Markup:
    return tag("section", tag("h2", title), parts)


def paragraph(*parts: Content) -> Markup:
    return tag("p", parts)


def key_figures(figures: Mapping[str, str]) -> Markup:
    """A row of large values, each under its label."""
    return tag("dl", (tag("div", tag("dt", k), tag("dd", v)) for k, v in figures.items()))


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1) -> Markup:
    """Cells are text or markup. The first `text_columns` are set left and wrap, the rest right."""

    def row(kind: str, cells: Sequence[Content]) -> Markup:
        styles = ["text"] * text_columns + [None] * len(cells)
        return tag("tr", (tag(kind, cell, class_=style) for cell, style in zip(cells, styles)))

    body = tag("tbody", (row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", headers)), body), class_="table")


def figure(*parts: Content, caption: str = "") -> Markup:
    """A chart or a picture, kept on one printed page with its legend and caption."""
    return tag("figure", parts, tag("figcaption", caption) if caption else None)


def panels(items: Iterable[Content]) -> Markup:
    """Small charts side by side, in as many rows as they need."""
    return tag("div", (tag("div", item) for item in items), class_="panels")


def swatch(name: str, colour: str) -> Markup:
    """A name behind a square of its colour."""
    square = tag("rect", width=12, height=12, rx=2, fill=colour, stroke="#0003")
    return tag("span", svg(12, 12, square, class_="swatch"), tag("bdi", name))


def class_name(each: LandClass) -> Markup:
    return swatch(each.name, each.colour)


def legend(entries: Iterable[LandClass] | Mapping[str, str]) -> Markup:
    """The key to a figure, from classes or from colours by name."""
    if isinstance(entries, Mapping):
        return tag("div", (swatch(*entry) for entry in entries.items()), class_="legend")
    return tag("div", map(class_name, entries), class_="legend")


def number(value: float, digits: int = 0, margin: float = math.nan) -> str:
    """1,234.5 or 1,234.5 ± 6.7, and a dash for NaN."""
    if not math.isfinite(value):
        return "–"
    text = f"{value:,.{digits}f}".replace("-", "−")
    return f"{text} ± {margin:,.{digits}f}" if math.isfinite(margin) else text


def percent(share: float, margin: float = math.nan) -> str:
    """94.7% or 94.7 ± 1.8%, and a dash for NaN."""
    return number(100 * share, 1, 100 * margin) + "%" * math.isfinite(share)
