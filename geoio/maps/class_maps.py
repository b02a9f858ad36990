"""Class maps on disk: ours to write, and ours or any other tool's to read."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.classes import MAX_CLASSES, MAX_CODE, LandClass, Legend, as_code
from ...core.feedback import LOGGED, Progress, Record, UserError
from ..files import PathLike
from ..grids import Grid, Layout, Planes, Window
from ..outputs import RasterOutput, class_style
from ..rasters import CLASS_LIST, Raster
from .foreign_legends import NamesAndColours, foreign_legend

_MOST_CODES = 1900  # A table has a column for each, and a GeoPackage at most 2,000.
_UNCLASSIFIED = "TERRABAYES_UNCLASSIFIED"


@dataclass(frozen=True)
class MapCoding:
    """How class indices are stored. The index after the last class stands for unclassified."""

    legend: Legend
    dtype: np.dtype
    nodata: int
    unclassified: LandClass | None

    @classmethod
    def of(cls, legend: Legend, with_unclassified: bool = False) -> MapCoding:
        """In the smallest type that holds the codes and the values that stand for no class."""
        codes = legend.codes.tolist()
        for dtype in (np.uint8, np.uint16, np.int16, np.int32):
            limits = np.iinfo(dtype)
            nodata = limits.max if 0 in codes else 0
            reserved = {nodata, limits.max - 1} if with_unclassified else {nodata}
            if limits.min <= codes[0] and codes[-1] <= limits.max and reserved.isdisjoint(codes):
                break
        unclassified = LandClass(limits.max - 1, "Unclassified", "#202020")
        return cls(legend, np.dtype(dtype), nodata, unclassified if with_unclassified else None)

    def keeping(self, nodata: float | None) -> MapCoding:
        """With another map's nodata value, if this one's type and codes leave room for it."""
        limits, code = np.iinfo(self.dtype), as_code(nodata)
        is_free = code is not None and all(each.code != code for each in self.entries)
        return (
            replace(self, nodata=code)
            if code is not None and is_free and limits.min <= code <= limits.max
            else self
        )

    @property
    def entries(self) -> list[LandClass]:
        return [*self.legend, self.unclassified] if self.unclassified else list(self.legend)

    def encode(self, indices: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """The stored values for `indices` (…, height, width)."""
        codes = np.array([each.code for each in self.entries], self.dtype).take(indices)
        return codes if valid.all() else np.where(valid, codes, self.dtype.type(self.nodata))

    def output(self, path: PathLike, descriptions: Sequence[str] = ("class",)) -> RasterOutput:
        """A map with a band for each description. Its style shows the last."""
        # The legend is kept inside the file too, since sidecars get lost.
        classes = [{"code": c.code, "name": c.name, "colour": c.colour} for c in self.entries]
        metadata = {CLASS_LIST: json.dumps(classes)}
        if self.unclassified:
            metadata[_UNCLASSIFIED] = str(self.unclassified.code)
        style = class_style(self.entries, band=len(descriptions))
        return RasterOutput(
            path, self.dtype, self.nodata, descriptions, style, metadata, palette=self.entries
        )


class ClassMap:
    """A raster of class codes, with any names and colours that it carries."""

    def __init__(self, path: PathLike, progress: Progress = LOGGED) -> None:
        self.raster = Raster.open(path)
        bands = self.raster.bands
        # Of our own series, the last date is the one that QGIS shows.
        self.band = bands[-1 if CLASS_LIST in self.raster.metadata else 0]
        if len(self.raster.data_bands) > 1:
            progress.warn(
                f"'{self.raster.name}' has {len(bands)} bands, and only band {self.band.number} is "
                "read. For another, save it on its own with Rearrange bands."
            )
        self.layout = Layout(self.raster.grid, self.raster.file_block, 64)
        stored = self.raster.metadata.get(_UNCLASSIFIED, "")
        self.unclassified = int(stored) if stored.isdecimal() else None
        self.names, self.colours = _own_legend(self.raster) or foreign_legend(self.raster.path)
        self.listed = sorted(self.names) if CLASS_LIST in self.raster.metadata else []
        """The codes that the map is known to be made of, whether or not each occurs."""
        self.most_codes = min(max(MAX_CLASSES, len(self.listed)), _MOST_CODES)
        """A change map has a code for each pair of classes."""

    def legend(self, codes: Iterable[int]) -> Legend:
        """The legend of `codes`, which are those that the caller has met."""
        names = {int(code): self.names.get(code, str(code)) for code in codes}
        self.check_count(len(names))
        return Legend.named(names, self.colours)

    def check_count(self, n_codes: int) -> None:
        if n_codes > self.most_codes + 1:
            raise self._no_classes(f"more than {self.most_codes:,} different values")

    def _no_classes(self, content: str) -> UserError:
        return UserError(
            f"'{self.raster.name}' holds {content}, so it is no raster of classes. "
            "Choose one whose first band has a whole number for each class."
        )

    def read(self, grid: Grid, window: Window) -> Planes:
        """One plane of int64 codes, on any grid."""
        values, missing = self.raster.read([self.band], grid, window)
        values[missing] = 0
        if (odd := values[(values != np.round(values)) | (np.abs(values) > MAX_CODE + 1)]).size:
            raise self._no_classes(f"values such as {odd[0]:g}")
        return Planes(values.astype(np.int64), ~missing[0])


def _own_legend(raster: Raster) -> NamesAndColours | None:
    if CLASS_LIST not in raster.metadata:
        return None
    try:
        classes = Record({"classes": json.loads(raster.metadata[CLASS_LIST])}).records("classes")
        names = {each.integer("code"): each.text("name") for each in classes}
        return names, {each.integer("code"): each.text("colour") for each in classes}
    except ValueError as error:
        raise UserError(
            f"The legend inside '{raster.name}' is damaged: {error}. Make the map again."
        ) from None
