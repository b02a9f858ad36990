"""Labelling random points without seeing the map, to learn how good it is."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.feedback import UserError
from .layers import add_above, show_layer
from .session import Session

_REFERENCE = "reference"


def is_sample(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and {_REFERENCE, "map_class"} <= set(
        layer.fields().names()
    )


class Checking(QObject):
    moved = pyqtSignal()
    assessed = pyqtSignal(str)
    """With the path of the report."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._map = session, ""
        self._hidden: list[str] = []
        self.ids: list[int] = []
        self.labels: dict[int, str] = {}
        self.index = 0

    @property
    def map(self) -> Any:
        return self._session.project.mapLayer(self._map) or self._session.layer("map")

    @property
    def points(self) -> Any:
        return self._session.layer("points")

    @property
    def classes(self) -> dict[str, str]:
        """The colour of each, under the keys that it has in the other tab."""
        renderer = self.map.renderer() if self.map else None
        entries: list[Any] = getattr(renderer, "classes", list)()
        shown = {each.label: each.color.name() for each in entries if each.label != "Unclassified"}
        if not shown and self.points:
            named = self.points.uniqueValues(self.points.fields().indexOf("map_name"))
            shown = dict.fromkeys(sorted(map(str, named)), "#888888")
        drawn = [name for name in self._session.training.drawing.colours if name in shown]
        return {name: shown[name] for name in [*drawn, *shown]}

    @property
    def place(self) -> QgsGeometry | None:
        if self.points is None or self.index >= len(self.ids):
            return None
        return self.points.getFeature(self.ids[self.index]).geometry()

    def choose_map(self, layer: Any) -> None:
        self._map = layer.id() if layer else ""
        self.begin()

    def choose_points(self, layer: Any) -> None:
        with self._session.editing():
            if layer is not None and not is_sample(layer):
                raise UserError(f"'{layer.name()}' is not from Design sample. Draw new points.")
            self._session.state.points = layer.id() if layer else ""
        self.begin()

    def begin(self) -> None:
        """Hide what would sway the eye, and go to the first point without a label."""
        for layer in (
            self.map,
            self._session.layer("map"),
            self._session.layer("training"),
            self.points,
        ):
            if show_layer(layer, False):
                self._hidden.append(layer.id())
        features = self.points.getFeatures(QgsFeatureRequest()) if self.points else ()
        self.labels = {each.id(): str(each[_REFERENCE] or "") for each in features}
        self.ids = sorted(self.labels)
        self.index = next(
            (i for i, id_ in enumerate(self.ids) if not self.labels[id_]), len(self.ids)
        )
        self.moved.emit()

    def end(self) -> None:
        for id_ in self._hidden:
            show_layer(self._session.project.mapLayer(id_), True)
        self._hidden = []

    def label(self, index: int) -> None:
        names = list(self.classes)
        if self.place is None or index >= len(names):
            return
        with self._session.editing():
            layer, id_ = self.points, self.ids[self.index]
            change = {id_: {layer.fields().indexOf(_REFERENCE): names[index]}}
            if layer.isEditable() or not layer.dataProvider().changeAttributeValues(change):
                raise UserError(f"Cannot save to '{layer.name()}'. Stop editing it, and try again.")
            self.labels[id_] = names[index]
            self.index += 1
        self.moved.emit()

    def step(self, by: int) -> None:
        self.index = min(max(self.index + by, 0), len(self.ids))
        self.moved.emit()

    def _class_map(self) -> str:
        if self.map is None:
            raise UserError("Choose a map, or make one with Map it all.")
        return self.map.id()

    def draw_points(self, count: int) -> None:
        def drawn(results: dict[str, Any], told: list[str]) -> None:
            if results and self.map is not None:
                self.choose_points(
                    add_above(QgsVectorLayer(results["OUTPUT"], "Points to label"), None)
                )
            with self._session.editing():
                self._session.message = " ".join(told)

        with self._session.editing():
            values = {"INPUT": self._class_map(), "SIZE": count}
            values["OUTPUT"] = self._session.path("points.gpkg", beside=self.map)
            self._session.runs.start("designsample", values, drawn)

    def assess(self) -> None:
        def done(results: dict[str, Any], told: list[str]) -> None:
            if results:
                told.insert(0, f"The map is {results['OVERALL_ACCURACY']:.0%} right.")
                self.assessed.emit(results["OUTPUT_REPORT"])
            with self._session.editing():
                self._session.message = "\n".join(told[:3])

        with self._session.editing():
            if self.points is None or not any(self.labels.values()):
                raise UserError("Label some points first.")
            values = {
                "INPUT": self._class_map(),
                "REFERENCE": self.points.id(),
                "CLASS_FIELD": _REFERENCE,
            }
            values["OUTPUT_REPORT"] = self._session.path("accuracy.html", beside=self.map)
            self._session.runs.start("assess", values, done)
