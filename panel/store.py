"""The training regions as an ordinary GeoPackage layer, in which every change is saved at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsProject,
    QgsRendererCategory,
    QgsVectorDataProvider,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.classes import is_blank, is_colour
from ..core.feedback import UserError

CLASS_FIELD, _COLOUR_FIELD = "class", "colour"


@dataclass(frozen=True, eq=False)
class Region:
    name: str
    colour: str
    geometry: QgsGeometry
    """In the layer's CRS."""


def is_store(layer: Any) -> bool:
    """Whether a layer is like those that the panel makes, and so may be changed by it."""
    can = layer.dataProvider().capabilities()
    return (
        layer.storageType() == "GPKG"
        and layer.wkbType() == QgsWkbTypes.Type.MultiPolygon
        and layer.fields().names()[1:] == [CLASS_FIELD, _COLOUR_FIELD]
        and bool(can & QgsVectorDataProvider.Capability.AddFeatures)
    )


def new_store(path: str, crs: Any) -> QgsVectorLayer:
    fields = f"field={CLASS_FIELD}:string(0)&field={_COLOUR_FIELD}:string(0)"
    empty, options = (
        QgsVectorLayer(f"MultiPolygon?{fields}", "", "memory"),
        QgsVectorFileWriter.SaveVectorOptions(),
    )
    empty.setCrs(crs)
    options.driverName, options.layerName = "GPKG", "training"
    context = QgsProject.instance().transformContext()
    error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(empty, path, context, options)
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise UserError(f"Cannot write '{path}': {reason}. Save the project in a folder with room.")
    layer = open_store(path)
    layer.setCrs(crs)
    return layer


def open_store(path: str) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    return QgsVectorLayer(path, "Training regions", "ogr", options)


class Store:
    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer, self.ids = layer, dict[Region, int]()
        """The feature of each region."""
        for feature in layer.dataProvider().getFeatures():
            name, colour = feature[CLASS_FIELD], feature[_COLOUR_FIELD]
            if isinstance(name, str) and not is_blank(name) and feature.hasGeometry():
                region = Region(
                    name.strip(), colour if is_colour(colour) else "", feature.geometry()
                )
                self.ids[region] = feature.id()

    def save(self, regions: Sequence[Region]) -> None:
        """New regions are written before old ones go, so that a crash in between loses none."""
        if self.layer.isEditable():
            raise UserError(
                f"'{self.layer.name()}' is being edited. Save it and stop editing first."
            )
        provider, kept = self.layer.dataProvider(), set(regions)
        new = [region for region in regions if region not in self.ids]
        gone = [region for region in self.ids if region not in kept]
        succeeded, added = provider.addFeatures(list(self._features(new))) if new else (True, [])
        if succeeded:
            self.ids.update(zip(new, (feature.id() for feature in added)))
        if not succeeded or (gone and not provider.deleteFeatures([self.ids[r] for r in gone])):
            raise UserError(
                f"Cannot save to '{self.layer.source()}': {provider.lastError()}. Check that the "
                "disk has room, and that no other program has the file open."
            )
        for region in gone:
            del self.ids[region]
        self.layer.updateExtents()
        self.layer.triggerRepaint()

    def _features(self, regions: Iterable[Region]) -> Iterable[QgsFeature]:
        for region in regions:
            feature, geometry = QgsFeature(self.layer.fields()), QgsGeometry(region.geometry)
            geometry.convertToMultiType()
            feature.setGeometry(geometry)
            feature[CLASS_FIELD], feature[_COLOUR_FIELD] = region.name, region.colour
            yield feature

    def style(self, colours: Mapping[str, str]) -> None:
        edge = {"outline_color": "white", "outline_width": "0.35", "joinstyle": "round"}
        categories = [
            QgsRendererCategory(name, QgsFillSymbol.createSimple(edge | {"color": colour}), name)
            for name, colour in colours.items()
        ]
        self.layer.setRenderer(QgsCategorizedSymbolRenderer(CLASS_FIELD, categories))
        self.layer.triggerRepaint()
