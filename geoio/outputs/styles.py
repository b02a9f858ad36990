"""QGIS styles for our rasters. A colour table alone would show 256 legend entries."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Sequence

from ...core.classes import LandClass

_DOUBTFUL_TO_SURE = ("#f7f3d6", "#a9d3a5", "#47a3a8", "#2b62a0", "#1c2457")


def _attribute(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return html.escape(re.sub("[\x00-\x1f\ufffe\uffff]", " ", text))


def _document(renderer: str) -> str:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<qgis version="3.22.0" styleCategories="Symbology">\n<pipe>\n{renderer}</pipe>\n</qgis>\n'
    )


def class_style(classes: Iterable[LandClass], band: int = 1) -> str:
    """One legend entry a class."""
    entries = "".join(
        f'<paletteEntry value="{each.code}" color="{_attribute(each.colour)}" alpha="255" '
        f'label="{_attribute(each.name)}"/>\n'
        for each in classes
    )
    return _document(
        f'<rasterrenderer type="paletted" band="{band}" opacity="1" alphaBand="-1">\n'
        f"<colorPalette>\n{entries}</colorPalette>\n</rasterrenderer>\n"
    )


def probability_style() -> str:
    """The first band, from pale at 0 to dark at 1."""
    stops = "".join(
        f'<item value="{step / 4}" color="{colour}" alpha="255" label="{step / 4:g}"/>\n'
        for step, colour in enumerate(_DOUBTFUL_TO_SURE)
    )
    return _document(
        '<rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" '
        'classificationMin="0" classificationMax="1">\n'
        '<rastershader><colorrampshader colorRampType="INTERPOLATED" minimumValue="0" '
        f'maximumValue="1">\n{stops}</colorrampshader></rastershader>\n</rasterrenderer>\n'
    )


def picture_style(colours: Sequence[str], white: float = 0.3) -> str:
    """True colour, by default for reflectance. Empty without those three bands."""
    shown = ("red", "green", "blue")
    if not set(shown) <= set(colours):
        return ""
    bands = " ".join(f'{colour}Band="{colours.index(colour) + 1}"' for colour in shown)
    stretches = "".join(
        f"<{colour}ContrastEnhancement><minValue>0</minValue><maxValue>{white}</maxValue>"
        f"<algorithm>StretchToMinimumMaximum</algorithm></{colour}ContrastEnhancement>\n"
        for colour in shown
    )
    return _document(
        f'<rasterrenderer type="multibandcolor" {bands} opacity="1" alphaBand="-1">\n'
        f"{stretches}</rasterrenderer>\n"
    )
