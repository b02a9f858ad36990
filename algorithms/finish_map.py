from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessing, QgsWkbTypes

from ..jobs import finish_map
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import RUNNER
from .frame.inputs import RasterLayer
from .frame.outputs import RasterDestination, TableDestination, geometry_of
from .frame.settings import Real, Text
from .frame.versions import make_field

INPUT = RasterLayer("INPUT", "Class map", "From TerraBayes or any other tool.")
RECODE = Text(
    "RECODE",
    "Merge and rename",
    "By code or by name. 3=1,4=1 merges two classes into a third, and 2=water,5=water gives two "
    "one new name.",
)
MIN_HECTARES = Real(
    "MIN_HECTARES",
    "Smallest patch in hectares",
    "A smaller one takes the class of its largest neighbour. 0 keeps all.",
)
OUTPUT = RasterDestination("OUTPUT", "Finished map", "With names and colours.", optional=False)
OUTPUT_POLYGONS = TableDestination(
    "OUTPUT_POLYGONS",
    "Polygons",
    "One for each patch, with its class, name and hectares.",
    kind=QgsProcessing.SourceType.TypeVectorPolygon,
)
OUTPUT_AREAS = TableDestination("OUTPUT_AREAS", "Areas", "The hectares of each class on the map.")


class FinishMap(Algorithm):
    """Merges and renames classes, removes small patches, and makes polygons and a table of areas.

    The map keeps its names, its colours and its nodata. Hectares are right in any CRS, be it in
    metres, feet or degrees. Classes are merged first, so two small patches that become one class
    count together. An island in nodata has no neighbour to join, and stays.

    These areas are those on the map, errors included. For areas to publish, use Design sample and
    Assess accuracy.
    """

    key = "finishmap"
    title = "Finish map"
    page = "guides/areas"
    section = "refine"
    keywords = "sieve, minimum mapping unit, polygonize, vectorise, reclassify, recode, area"
    parameters = (INPUT, RECODE, MIN_HECTARES, RUNNER, OUTPUT, OUTPUT_POLYGONS, OUTPUT_AREAS)

    def perform(self, call: Call) -> None:
        mapped = 0.3 if OUTPUT_POLYGONS.is_wanted(call) else 1
        result = finish_map(
            call[INPUT],
            call[OUTPUT],
            recode=call[RECODE],
            min_hectares=call[MIN_HECTARES],
            runner=call[RUNNER],
            progress=call.progress.part(0, mapped),
        )
        OUTPUT_AREAS.write(call, result.area_table())
        OUTPUT_POLYGONS.write_rows(
            call,
            [make_field(*each) for each in (("class", int), ("name", str), ("hectares", float))],
            QgsWkbTypes.Type.Polygon,
            QgsCoordinateReferenceSystem.fromWkt(result.crs),
            (
                (geometry_of(wkb), cells)
                for wkb, *cells in result.polygons(call.progress.part(mapped, 1))
            ),
        )
