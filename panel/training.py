"""The classes and their regions, and every change that can be made to them and taken back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from qgis.core import QgsGeometry, QgsWkbTypes

from ..core.classes import MAX_CLASSES, complete_colours, name_key
from ..core.feedback import UserError
from .store import Region

_MOST_UNDONE = 200


@dataclass(frozen=True, eq=False)
class Drawing:
    colours: Mapping[str, str]
    """By the name of each class, in the order of their keys."""
    regions: tuple[Region, ...] = ()

    @classmethod
    def of(cls, regions: Iterable[Region], colours: Mapping[str, str]) -> Drawing:
        """With a class for every name among the regions, after those of `colours`."""
        regions, given = tuple(regions), dict(colours)
        for region in regions:
            given[region.name] = given.get(region.name) or region.colour
        return cls(dict(zip(given, complete_colours(list(given), list(given.values())))), regions)


class Training:
    """`save` gets each new drawing first, and may refuse it."""

    def __init__(self, drawing: Drawing, save: Callable[[Drawing], None]) -> None:
        self.drawing, self._save = drawing, save
        self.current = next(iter(drawing.colours), "")
        self.undone: list[Drawing] = []
        self.earlier: list[Drawing] = []

    def _show(self, drawing: Drawing) -> Drawing:
        self._save(drawing)
        before, self.drawing = self.drawing, drawing
        if self.current not in drawing.colours:
            self.current = next(iter(drawing.colours), "")
        return before

    def _change(self, colours: Mapping[str, str], regions: Iterable[Region]) -> None:
        self.earlier = [*self.earlier[-_MOST_UNDONE:], self._show(Drawing(colours, tuple(regions)))]
        self.undone = []

    def undo(self) -> None:
        if self.earlier:
            self.undone.append(self._show(self.earlier[-1]))
            self.earlier.pop()

    def redo(self) -> None:
        if self.undone:
            self.earlier.append(self._show(self.undone[-1]))
            self.undone.pop()

    def _known(self, name: str) -> str:
        return next((each for each in self.drawing.colours if name_key(each) == name_key(name)), "")

    def add_class(self, name: str) -> None:
        """And choose it. One that is there already is only chosen."""
        if name.strip() and not self._known(name):
            if len(self.drawing.colours) >= MAX_CLASSES:
                raise UserError(f"A map can have {MAX_CLASSES} classes. Merge some first.")
            more = Drawing.of((), {**self.drawing.colours, name.strip(): ""})
            self._change(more.colours, self.drawing.regions)
        self.current = self._known(name) or self.current

    def choose(self, index: int) -> None:
        if index < len(self.drawing.colours):
            self.current = list(self.drawing.colours)[index]

    def rename(self, old: str, new: str) -> None:
        """Under the name of another class, it is merged into that."""
        other = self._known(new) if name_key(new) != name_key(old) else ""
        if not (new := other or new.strip()) or new == old:
            return
        kept = ((n, c) for n, c in self.drawing.colours.items() if not (other and n == old))
        self._relabel(old, new, {new if name == old else name: colour for name, colour in kept})
        self.current = new

    def recolour(self, name: str, colour: str) -> None:
        self._relabel(name, name, {**self.drawing.colours, name: colour})

    def _relabel(self, old: str, new: str, colours: Mapping[str, str]) -> None:
        regions = self.drawing.regions
        self._change(
            colours,
            (replace(r, name=new, colour=colours[new]) if r.name == old else r for r in regions),
        )

    def delete(self, name: str) -> None:
        colours = {each: colour for each, colour in self.drawing.colours.items() if each != name}
        self._change(colours, (each for each in self.drawing.regions if each.name != name))

    def paint(self, shape: QgsGeometry) -> None:
        """It covers whatever was there, and joins the regions of its own class that it touches."""
        if not self.current:
            raise UserError("Type the name of a class first, and press Enter.")
        if (shape := polygons_of(shape)).isEmpty():
            return
        regions = self.drawing.regions
        joined = [r for r in regions if r.name == self.current and _touches(r, shape)]
        whole = polygons_of(QgsGeometry.unaryUnion([shape, *(each.geometry for each in joined)]))
        others = _without((each for each in regions if each not in joined), shape)
        new = Region(self.current, self.drawing.colours[self.current], whole)
        self._change(self.drawing.colours, [*others, new])

    def erase(self, shape: QgsGeometry) -> None:
        regions, shape = self.drawing.regions, polygons_of(shape)
        if any(_touches(region, shape) for region in regions):
            self._change(self.drawing.colours, _without(regions, shape))


def _touches(region: Region, shape: QgsGeometry) -> bool:
    return region.geometry.boundingBoxIntersects(shape) and region.geometry.intersects(shape)


def _without(regions: Iterable[Region], shape: QgsGeometry) -> Iterable[Region]:
    for region in regions:
        if not _touches(region, shape):
            yield region
        elif not (rest := polygons_of(polygons_of(region.geometry).difference(shape))).isEmpty():
            yield replace(region, geometry=rest)


def polygons_of(shape: QgsGeometry) -> QgsGeometry:
    """A valid one, whatever loops the hand has drawn."""
    kind = QgsWkbTypes.GeometryType.PolygonGeometry
    valid = QgsGeometry(shape) if shape.isGeosValid() else shape.makeValid()
    valid.convertGeometryCollectionToSubclass(kind)
    return valid if valid.type() == kind else QgsGeometry()
