"""The names and colours of classes, wherever other tools keep them."""

from __future__ import annotations

from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.classes import as_code, is_colour, name_key
from ..rasters import open_dataset
from ..tables import Table, decoded, read_features

NamesAndColours = tuple[dict[int, str], dict[int, str]]
_Entries = Iterator[tuple[object, object, str]]
"""Each a code, a name and a colour."""

_MOST_ENTRIES = 2**16
_NAME_WORDS = ("name", "label", "class", "cover", "category", "desc")


def foreign_legend(path: str) -> NamesAndColours:
    """A QGIS style has the last word, then an attribute table, then the band itself."""
    dataset = open_dataset(path)
    band = dataset.GetRasterBand(1)
    names, colours = {}, {}
    for entries in (_of_band(band), _of_attributes(band, path), _of_style(path)):
        for value, name, colour in entries:
            if (code := as_code(value)) is None:
                continue
            if isinstance(name, str) and name.strip() and as_code(name) != code:
                names[code] = decoded(name).strip()
            if is_colour(colour):
                colours[code] = colour
    return names, colours


def _of_band(band: Any) -> _Entries:
    for code, name in enumerate(band.GetCategoryNames() or ()):
        yield code, name, ""
    table = band.GetColorTable()
    for code in range(min(table.GetCount(), 1000) if table else 0):
        yield code, "", _colour(table.GetColorEntry(code)[:3])


def _colour(channels: Any) -> str:
    codes = [code for code in map(as_code, channels) if code is not None and 0 <= code <= 255]
    return "#" + bytes(codes).hex()


def _of_attributes(band: Any, path: str) -> _Entries:
    if (table := _attribute_table(band, path)) is None or len(table) == 0:
        return
    texts = [h for h, cells in zip(table.headers, table.columns) if str in map(type, cells)]
    telling = [header for word in _NAME_WORDS for header in texts if word in name_key(header)]
    nothing = [""] * len(table)
    names = table.column((telling or texts)[0]) if texts else nothing
    channels = [table.column(h) if table.has(h) else nothing for h in ("red", "green", "blue")]
    # Without a column of values, as in Erdas files, a row's number is its value.
    codes = table.column("value") if table.has("value") else range(len(table))
    yield from zip(codes, names, map(_colour, zip(*channels)))


def _attribute_table(band: Any, path: str) -> Table | None:
    stored = band.GetDefaultRAT()
    if stored is None or stored.GetRowCount() > _MOST_ENTRIES:
        beside = Path(f"{path}.vat.dbf")  # ArcGIS's, which GDAL long did not read.
        return read_features(beside).table if beside.is_file() else None
    headers, columns = [], []
    for index in range(stored.GetColumnCount()):
        is_value = stored.GetUsageOfCol(index) == gdal.GFU_MinMax
        is_text = stored.GetTypeOfCol(index) == gdal.GFT_String
        cell = stored.GetValueAsString if is_text else stored.GetValueAsDouble
        headers.append("value" if is_value else stored.GetNameOfCol(index))
        columns.append([cell(row, index) for row in range(stored.GetRowCount())])
    return Table(Path(path).name, headers, columns)


class _Palette(HTMLParser):
    """Takes the entries from a QML file. Unlike an XML parser, it expands and fetches nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[tuple[object, object, str]] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "paletteentry":
            entry = dict(attrs)
            self.entries.append((entry.get("value"), entry.get("label"), entry.get("color") or ""))


def _of_style(path: str) -> _Entries:
    palette = _Palette()
    try:
        palette.feed(Path(path).with_suffix(".qml").read_text("utf-8", "replace"))
    except OSError:
        return
    yield from palette.entries
