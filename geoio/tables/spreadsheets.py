"""Table files as spreadsheets save them, and text that is safe to put in one."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from ...core.classes import is_blank
from ...core.feedback import Progress, UserError
from ..files import PathLike
from .table import Table
from .vectors import decoded, layer_names, read_features

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_DATABASES = (".gpkg", ".sqlite", ".dbf", ".shp", ".geojson", ".fgb")
_NO_VALUE = ("NA", "N/A", "#N/A", "NULL", "NaN", "nan")  # As R, Excel, SQL and Python write it.
# How a formula starts. GDAL itself writes "of:=…" into an ODS file as one.
_FORMULAS = dict.fromkeys((".csv", ".tsv"), (*"=+-@\t\r", "of:=")) | {".ods": ("of:=",)}


def as_text_cell(text: str, suffix: str = ".csv") -> str:
    """A leading apostrophe keeps a spreadsheet from running a class name as a formula."""
    is_number = re.fullmatch(r"[-+]?[\d.]+", text)
    return f"'{text}" if text.startswith(_FORMULAS.get(suffix, ())) and not is_number else text


def from_text_cell(text: str) -> str:
    """Undo `as_text_cell`."""
    return text[1:] if text[:1] == "'" and text.startswith(_FORMULAS[".csv"], 1) else text


def read_table(source: PathLike, progress: Progress) -> Table:
    """Read a CSV, a workbook or a GeoPackage, past any title and blank rows."""
    path = Path(os.fspath(source).partition("|layername=")[0])
    if path.suffix.lower() in _DATABASES:
        return read_features(source).table
    if path.suffix.lower() in _WORKBOOKS:
        sheet = _sheet(os.fspath(source))
        rows = [
            [from_text_cell(c) if isinstance(c, str) else c for c in row]
            for row in zip(*sheet.columns)
        ]
        # Older GDAL ignores the option, and takes a first row of text for the field names.
        if not all(re.fullmatch(r"Field\d+", header) for header in sheet.headers):
            rows.insert(0, [re.sub(r"^Field\d+$", "", header) for header in sheet.headers])
        return _under_header(path.name, rows, ".")
    text = _decoded(path, progress)
    delimiter, text = _delimiter(text)
    csv.field_size_limit(max(csv.field_size_limit(), 2**26))  # A cell may hold a large polygon.
    try:
        cells = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    except csv.Error as error:
        raise UserError(f"Cannot read '{path}' as a table: {error}. Save it as CSV.") from None
    rows = [[_cell(cell.strip()) for cell in row] for row in cells]
    table = _under_header(path.name, rows, "")
    if delimiter == ";" and (number := table.doubtful_number()):
        progress.warn(
            f"The point in '{number}' in '{path.name}' was read as a decimal mark. "
            "If it groups thousands, save the numbers without it."
        )
    return table


def _sheet(source: str) -> Table:
    """The sheet that `source` names, or else the only one with numbers. The others are notes."""
    options = ["HEADERS=DISABLE"]
    if "|layername=" not in source:
        sheets = (read_features(f"{source}|layername={n}", options) for n in layer_names(source))
        tables = [sheet.table for sheet in sheets if len(sheet.table.headers) > 1]
        found = [table for table in tables if any(map(table.is_numeric, set(table.headers)))]
        if len(found) == 1:
            return found[0]
    return read_features(source, options).table


def _cell(text: str) -> str:
    return "" if text in _NO_VALUE else from_text_cell(text)


def _decoded(path: Path, progress: Progress) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UserError(f"Cannot open '{path}': {error.strerror}. Check the path.") from None
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = "".join(map(decoded, data.splitlines(keepends=True)))  # Files get joined.
        progress.warn(
            f"'{path.name}' is not UTF-8, and was read as Windows-1252. "
            "If names look wrong, save it as 'CSV UTF-8'."
        )
    if "\0" in text:
        raise UserError(f"'{path}' is not a table. Choose a CSV, xlsx or GeoPackage file.")
    return text.rstrip("\x1a")


def _delimiter(text: str) -> tuple[str, str]:
    """The delimiter, and the text without a line that declares it."""
    if declared := re.match(r"sep=(.)(\r\n|\r|\n)", text):
        return declared[1], text[declared.end() :]
    lines = [line[:20_000] for line in text[:200_000].splitlines()[:50] if line.strip()]

    def regularity(delimiter: str) -> int:
        widths = Counter(len(next(csv.reader([line], delimiter=delimiter))) for line in lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    # On a tie the comma loses, since it may be a decimal mark.
    return max("\t;|,", key=regularity), text


def _under_header(name: str, rows: list[list[Any]], decimal_mark: str) -> Table:
    """The header is the first row that is about as full as the rows below it."""
    rows = [row for row in rows if not all(map(is_blank, row))]
    if len(rows) < 2:
        raise UserError(f"'{name}' has no rows under a header. Check that it is the right file.")
    filled = [sum(not is_blank(cell) for cell in row) for row in rows[:50]]
    usual = max(Counter(filled).items(), key=lambda item: (item[1], item[0]))[0]
    start = next(row for row, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2)))
    headers = ["" if is_blank(cell) else str(cell).strip() for cell in rows[start]]
    body = rows[start + 1 :]
    for number, row in enumerate(body, start=1):
        if not all(map(is_blank, row[len(headers) :])):
            raise UserError(
                f"Row {number} of '{name}' has more cells than the header. "
                "Put quotes around cells that hold a comma, or save it with semicolons."
            )
    named = [index for index, header in enumerate(headers) if header]
    cells = [[row[index] if index < len(row) else None for index in named] for row in body]
    return Table.of_rows(name, [headers[index] for index in named], cells, decimal_mark)
