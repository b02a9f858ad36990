"""What the panel works on: an image, its training and its map. The project remembers them."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import PurePath
from typing import Any

from qgis.core import QgsApplication, QgsGeometry, QgsPointXY, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.feedback import UserError
from ..jobs.live import Stroke, download_question, path_for
from .layers import add_above, moved, show_layer, wkt_of
from .pick_up import regions_in
from .preview import Preview
from .runs import Runs
from .store import CLASS_FIELD, Store, is_store, new_store, open_store
from .training import Drawing, Training

ENTRY = ("TerraBayes", "panel")


@dataclass
class State:
    image: str = ""
    training: str = ""
    map: str = ""
    points: str = ""
    """Those four are the ids of layers."""
    map_path: str = ""
    colours: dict[str, str] = field(default_factory=dict)
    current: str = ""
    tool: str = "brush"
    brush: int = 12
    opacity: int = 60
    shows_doubt: bool = False
    pretrained: bool = False
    is_open: bool = False

    @classmethod
    def of(cls, text: str) -> State:
        """What is missing or damaged keeps its default."""
        try:
            stored = dict(json.loads(text))
        except (ValueError, TypeError):
            stored = {}
        return cls(
            **{k: stored[k] for k, v in asdict(cls()).items() if type(stored.get(k)) is type(v)}
        )


class Session(QObject):
    changed = pyqtSignal()

    def __init__(self, proxy: Callable[[], str] = str) -> None:
        super().__init__()
        self._proxy = proxy
        self.project, self.preview, self.runs = QgsProject.instance(), Preview(), Runs()
        self.state, self.message = State(), ""
        self.training = Training(Drawing({}), self._save)
        self.store: Store | None = None
        self.map_is_current = False
        """Whether the saved map is that of the training, so that no preview need cover it."""
        self._connections = (
            (self.project.layersWillBeRemoved["QStringList"], self._forget),
            (self.project.cleared, self.restore),
            (self.project.readProject, self.restore),
        )
        for signal, slot in self._connections:
            signal.connect(slot)
        self.restore()

    def close(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.runs.stop()
        self.preview.close()
        self._use(None, {})

    def layer(self, role: str) -> Any:
        return self.project.mapLayer(getattr(self.state, role))

    @contextmanager
    def editing(self) -> Iterator[Training]:
        """Whatever is changed inside is then learned, shown and remembered. A fault is told."""
        self.message = ""
        try:
            yield self.training
        except UserError as error:
            self.message = str(error)
        self.state.colours, self.state.current = (
            dict(self.training.drawing.colours),
            self.training.current,
        )
        self.project.writeEntry(*ENTRY, json.dumps(asdict(self.state)))
        self._refresh()

    def _refresh(self) -> None:
        image, store, strokes = self.layer("image"), self.store, []
        if image is not None and store is not None:
            for region, id_ in sorted(store.ids.items(), key=lambda item: item[1]):
                shape = moved(region.geometry, store.layer.crs(), image.crs())
                strokes.append(Stroke(id_, region.name, bytes(shape.asWkb())))
        self.changed.emit()
        self.preview.learn(strokes)  # Last, since the work would slow this thread down.

    def restore(self, *_: object) -> None:
        self.runs.cancel()
        self.state = State.of(self.project.readEntry(*ENTRY)[0])
        self.state.pretrained &= not download_question()  # A project starts no download.
        self.message, self.map_is_current = "", False
        self._open(self.layer("image"))
        layer = self.layer("training")
        is_usable = layer is not None and layer.isValid() and is_store(layer)
        self._use(layer if is_usable else None, self.state.colours)
        if self.state.current in self.training.drawing.colours:
            self.training.current = self.state.current
        self._refresh()

    def _forget(self, ids: list[str]) -> None:
        if self.state.image in ids:
            self.state.image = ""
            self._open(None)
        if self.state.training in ids:
            self._use(None, self.training.drawing.colours)
        if self.state.map in ids:
            self.state.map, self.map_is_current = "", False
        self._refresh()

    def _open(self, image: Any) -> None:
        if image is None or not image.isValid() or image.providerType() != "gdal":
            self.preview.open("", "")
            return
        is_assigned = image.crs().isValid() and image.crs() != image.dataProvider().crs()
        crs = wkt_of(image.crs()) if is_assigned else ""
        self.preview.open(image.source(), crs, self.state.pretrained, self._proxy())

    def use_pretrained(self, is_used: bool) -> None:
        with self.editing():
            self.state.pretrained = is_used
            self._open(self.layer("image"))
            self.resume_preview()

    def choose_image(self, image: Any) -> None:
        """Regions that were drawn on it before are picked up, unless there is a layer already."""
        with self.editing():
            self.state.image = image.id() if image else ""
            self.state.map, self.state.map_path, self.map_is_current = "", "", False
            self._open(image)
            if image and self.store is None and (path := self.path("training.gpkg", new=False)):
                loaded = (
                    each for each in self.project.mapLayers().values() if each.source() == path
                )
                if (layer := next(loaded, None) or open_store(path)).isValid() and is_store(layer):
                    self._use(add_above(layer, None), {})

    def choose_training(self, layer: Any) -> None:
        """None starts anew. A layer that the panel did not make is copied, and stays as it is."""
        with self.editing():
            if layer is None or is_store(layer):
                self._use(layer, {})
                return
            drawing = Drawing.of(regions_in(layer, self._image()), {})
            self._use(None, {})
            self._save(drawing)
            self.training = Training(drawing, self._save)
            show_layer(layer, False)
            self.message = f"The regions were copied, and '{layer.name()}' stays as it is."

    def _use(self, layer: Any, colours: Any) -> None:
        if self.store is not None:
            self.store.layer.afterCommitChanges.disconnect(self._reload)
        self.store = None if layer is None else Store(layer)
        self.state.training = "" if layer is None else layer.id()
        self.training = Training(
            Drawing.of(self.store.ids if self.store else (), colours), self._save
        )
        if self.store is not None:
            layer.afterCommitChanges.connect(self._reload)
            self.store.style(self.training.drawing.colours)

    def _reload(self) -> None:
        """The layer was edited with QGIS's own tools."""
        with self.editing():
            self._use(self.layer("training"), self.training.drawing.colours)

    def _image(self) -> Any:
        if (image := self.layer("image")) is None:
            raise UserError("Add an image to the project, and choose it at the top.")
        return image

    def path(self, ending: str, new: bool = True, beside: Any = None) -> str:
        """Beside the project, or else beside that layer, which is by default the image."""
        source = (beside or self._image()).source()
        own = str(PurePath(source).parent) if PurePath(source).is_absolute() else ""
        folders = self.project.absolutePath(), own, QgsApplication.qgisSettingsDirPath()
        return path_for(source, ending, folders, new)

    def _save(self, drawing: Drawing) -> None:
        if self.store is None and drawing.regions:
            layer = add_above(new_store(self.path("training.gpkg"), self._image().crs()), None)
            self.store, self.state.training = Store(layer), layer.id()
            layer.afterCommitChanges.connect(self._reload)
            self.store.style(drawing.colours)
        if self.store is not None:
            self.store.save(drawing.regions)
            if drawing.colours != self.training.drawing.colours:
                self.store.style(drawing.colours)
        if drawing.regions != self.training.drawing.regions:
            self.resume_preview()

    def resume_preview(self) -> None:
        self.map_is_current = False
        show_layer(self.layer("map"), False)

    def _in_store(self, shape: QgsGeometry, crs: Any) -> QgsGeometry:
        return moved(shape, crs, (self.store.layer if self.store else self._image()).crs())

    def stroke(self, shape: QgsGeometry, crs: Any, erases: bool = False) -> None:
        with self.editing() as training:
            (training.erase if erases else training.paint)(self._in_store(shape, crs))

    def grow(self, point: QgsPointXY, crs: Any) -> None:
        with self.editing() as training:
            image, shape = self._image(), QgsGeometry()
            if self.preview.live is None:
                raise UserError("The image is still being read. Try again in a moment.")
            place = moved(QgsGeometry.fromPointXY(point), crs, image.crs()).boundingBox().center()
            if not (wkb := self.preview.live.grown(place.x(), place.y(), self.state.brush)):
                raise UserError("The image has no data there.")
            shape.fromWkb(wkb)
            training.paint(self._in_store(shape, image.crs()))

    def map_it_all(self) -> None:
        with self.editing() as training:
            if len({region.name for region in training.drawing.regions}) < 2:
                raise UserError("Draw regions of at least two classes first.")
            path, image, drawn = (
                self.state.map_path or self.path("map.tif"),
                self._image(),
                training.drawing,
            )
            values = {
                "INPUT": [image.id()],
                "TRAINING": self.state.training,
                "CLASS_FIELD": CLASS_FIELD,
            }
            # Windows replaces no file that is open.
            if self.layer("map") is not None and not self.runs.is_busy:
                self.project.removeMapLayer(self.state.map)
            state, features = self.state, "pretrained" if self.state.pretrained else "auto"

            def show(results: dict[str, Any], told: list[str]) -> None:
                if self.state is state and self.layer("image") is not None:
                    self._show_map(results.get("OUTPUT", ""), told, drawn)

            self.runs.start("maplandcover", values | {"FEATURES": features, "OUTPUT": path}, show)

    def _show_map(self, path: str, told: list[str], drawn: Drawing) -> None:
        with self.editing() as training:
            self.state.map_path = path or self.state.map_path
            if (
                self.state.map_path
                and (layer := QgsRasterLayer(self.state.map_path, "Land-cover map")).isValid()
            ):
                self.state.map = add_above(layer, self._image()).id()
                self.map_is_current = bool(path) and training.drawing is drawn
                show_layer(layer, self.map_is_current)
            self.message = " ".join([f"Saved as {path}." if path else "No map was made.", *told])
