"""Training and reference data: which pixels are said to be of which class."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.classes import MAX_CLASSES, Labels, Legend, as_code, is_blank, name_key
from ...core.feedback import Progress, UserError, checked, checkpoint
from ...core.samples import Samples
from ..files import USUAL_FILLS, PathLike
from ..grids import Grid, PlacedShapes, Shapes, Window
from ..maps import ClassMap
from ..rasters import check_same_ground
from ..tables import Features, Table, as_places, point_wkb
from .class_fields import choose_class_field, colours_beside, names_beside
from .other_tools import read_training


@checked
@dataclass(frozen=True)
class Regions:
    """Polygons, lines or points of known class.

    Parameters
    ----------
    source
        A vector file or a table of points, with `|layername=…` behind it if it has several layers.
        Or a list of them, such as a file a class.
    class_field
        The field of whole numbers or text that holds the class. It may be left out if only one
        fits.
    name_field
        A field that names numbered classes.
    parent_field
        Makes the classes subclasses: each is modelled, and mapped as the class in this field.
    colours
        Colours such as "#1d6b35", by field name and then by that field's value.
    """

    source: PathLike | Sequence[PathLike] | Features
    class_field: str = ""
    name_field: str = ""
    parent_field: str = ""
    colours: Mapping[str, Mapping[object, str]] = field(default_factory=dict)


def read_regions(regions: Regions, progress: Progress) -> Features:
    source = regions.source
    if not isinstance(source, Features):
        source = read_training(
            [source] if isinstance(source, (str, os.PathLike)) else source, progress
        )
    return as_places(source, progress)


@checked
@dataclass(frozen=True)
class LabelRaster:
    """A raster of class codes. Nodata is unlabelled, and so is 0 if no nodata is declared."""

    path: PathLike


@dataclass(frozen=True, eq=False)
class Claims:
    """Labelled pixels in raster order. A pixel that several features claim comes several times."""

    cells: np.ndarray
    """row · grid width + column."""
    codes: np.ndarray
    regions: np.ndarray | None
    """Feature ids. A label raster has none."""

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, rows: np.ndarray) -> Claims:
        regions = None if self.regions is None else self.regions[rows]
        return Claims(self.cells[rows], self.codes[rows], regions)

    def one_a_pixel(self) -> tuple[Claims, np.ndarray]:
        """The first claim to each pixel, and whether another one contradicts it."""
        is_first = np.diff(self.cells, prepend=-1) != 0
        firsts, pixels = self.take(is_first), np.cumsum(is_first) - 1
        return firsts, np.bincount(pixels, self.codes != firsts.codes[pixels]) > 0

    @property
    def features(self) -> list[int]:
        """The ids of the features that claim anything."""
        return [] if self.regions is None else np.unique(self.regions).tolist()


class PlacedLabels(ABC):
    """Labels laid on a grid. Any thread may ask for a window's."""

    name: str
    codes: list[int]
    """The classes that are known before any pixel is read."""
    by_name = False
    """Whether the codes were made up for text labels."""
    labelled_ids = np.empty(0, np.int64)
    """The features that have a class. A label raster has none."""

    @abstractmethod
    def claims(self, window: Window) -> Claims: ...

    @abstractmethod
    def legend(self, found: Iterable[int]) -> Legend:
        """The classes, given the codes that the claims turned out to hold."""

    def shapes_of(self, regions: Sequence[int], samples: Samples) -> Shapes:
        """A region of a label raster is shown by a point on one of its samples."""
        places = dict(zip(samples.regions.tolist(), np.asarray(samples.positions).tolist()))
        return Shapes([point_wkb(*places[region]) for region in regions], samples.crs)


class PlacedRegions(PlacedLabels):
    def __init__(self, regions: Regions, grid: Grid, progress: Progress, most: int) -> None:
        features = read_regions(regions, progress)
        self.name = features.table.name
        if not features.ids:
            raise UserError(
                f"'{self.name}' has no features. Add some, or check its filter and selection."
            )
        if not regions.class_field:
            regions = replace(regions, class_field=choose_class_field(features.table, progress))
        if grid.crs and not features.shapes.crs:
            progress.warn(f"'{self.name}' has no CRS. It is taken to have the raster's.")
        labels = labels_of(regions, features.table)
        self._legend, self._indices = labels.encode(progress, most)
        self.codes = self._legend.codes.tolist()
        self.by_name = any(as_code(v) is None and not is_blank(v) for v in set(labels.values))
        self._ids = np.array(features.ids, np.int64)
        self.labelled_ids = self._ids[self._indices >= 0]
        if self.labelled_ids.size == 0:
            raise UserError(
                f"No feature of '{self.name}' has a class yet. Fill in its class field."
            )
        self._shapes = PlacedShapes(features.shapes, grid)
        self._width, self._drawn = grid.width, features.shapes

    def claims(self, window: Window) -> Claims:
        owners, rows, columns = self._shapes.cover(window)
        labelled = self._indices[owners] >= 0
        owners, cells = owners[labelled], (rows * self._width + columns)[labelled]
        order = np.lexsort((owners, cells))
        owners, cells = owners[order], cells[order]
        # The parts of one feature may overlap, and still claim a pixel once.
        first = (np.diff(cells, prepend=-1) != 0) | (np.diff(owners, prepend=-1) != 0)
        owners, cells = owners[first], cells[first]
        return Claims(cells, self._legend.codes[self._indices[owners]], self._ids[owners])

    def legend(self, found: Iterable[int]) -> Legend:
        return self._legend

    def shapes_of(self, regions: Sequence[int], samples: Samples) -> Shapes:
        by_id = dict(zip(self._ids.tolist(), self._drawn.geometries))
        return Shapes([by_id[region] for region in regions], self._drawn.crs or samples.crs)


def labels_of(regions: Regions, table: Table) -> Labels:
    colours = colours_beside(table, regions.parent_field or regions.class_field)
    for header, by_value in regions.colours.items():
        if table.has(header):
            known = {_style_key(value): colour for value, colour in by_value.items()}
            colours = [known.get(_style_key(value)) for value in table.column(header)]

    def labels(header: str) -> Labels:
        source = f"the field '{header}' of '{table.name}'"
        return Labels(source, table.column(header), names_beside(table, header), colours)

    classes = labels(regions.class_field)
    return replace(
        classes,
        names=table.column(regions.name_field) if regions.name_field else classes.names,
        parents=labels(regions.parent_field) if regions.parent_field else None,
    )


def _style_key(value: object) -> object:
    """A saved style holds its numbers as text."""
    code = as_code(value)
    return name_key(str(value)) if code is None else code


class PlacedRaster(PlacedLabels):
    def __init__(self, labels: LabelRaster, grid: Grid, progress: Progress, most: int) -> None:
        self._map, self._grid = ClassMap(labels.path, progress), grid
        self._map.most_codes = most
        self.name, self.codes = self._map.raster.name, []
        check_same_ground(self._map.raster, grid)
        band = self._map.band
        self._skips_zero = band.nodata is None and not band.has_mask
        fills = self._fills() if self._skips_zero else set()
        if 0 in fills:
            progress.warn(
                f"'{self.name}' declares no nodata value, so 0 counts as unlabelled. "
                "If 0 is a class, declare another value as nodata."
            )
        if others := sorted(fills - {0}):
            progress.warn(
                f"'{self.name}' declares no nodata value, so {others[0]} counts as a class. "
                "If it marks unlabelled pixels, declare it as nodata."
            )

    def _fills(self) -> set[int]:
        """The usual fill values that it holds. The search ends with the first block that has 0."""
        layout, found = self._map.layout, set[int]()
        for window in layout.windows(layout.block_shape()):
            checkpoint()
            codes = self._map.read(layout.grid, window).packed
            found.update(fill for fill in USUAL_FILLS if np.any(codes == fill))
            if 0 in found:
                break
        return found

    def claims(self, window: Window) -> Claims:
        block = self._map.read(self._grid, window)
        codes, labelled = block.values[0], block.valid
        for unlabelled in (0 if self._skips_zero else None, self._map.unclassified):
            if unlabelled is not None:
                labelled = labelled & (codes != unlabelled)
        rows, columns = np.nonzero(labelled)
        cells = (rows + window.row) * self._grid.width + columns + window.column
        self._map.check_count(len(np.unique(codes[labelled])))
        return Claims(cells, codes[labelled], None)

    def legend(self, found: Iterable[int]) -> Legend:
        return self._map.legend(found)


def place_labels(
    labels: Regions | LabelRaster, grid: Grid, progress: Progress, most_classes: int = MAX_CLASSES
) -> PlacedLabels:
    if isinstance(labels, Regions):
        return PlacedRegions(labels, grid, progress, most_classes)
    return PlacedRaster(labels, grid, progress, most_classes)
