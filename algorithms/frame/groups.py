"""The groups of parameters that several algorithms share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar, Union

from qgis.core import QgsProcessing

from ...core.feedback import UserError
from ...core.samples import Samples
from ...geoio.imagery import GRIDS
from ...geoio.rasters import RESAMPLINGS
from ...geoio.tables import point_positions
from ...jobs import Image, LabelRaster, Maps, Regions, Runner, read_samples
from ...jobs.features import FEATURES as FEATURE_OPTIONS
from ...jobs.mapping import PRIORS as PRIOR_OPTIONS
from ...jobs.training import MAX_PER_CLASS as DEFAULT_MAX_PER_CLASS
from ...jobs.training import METHOD_NAMES
from .call import Call, Parameter
from .inputs import File, LabelsLayer, Layer, RasterLayer, RasterLayers
from .outputs import FileDestination, RasterDestination
from .settings import Choice, Field, Fields, Integer, NumberText, OptionalInteger, Real, Text

T = TypeVar("T", covariant=True)


class Group(Parameter[T]):
    """Several parameters that read as one value. Its members are its attributes, in order."""

    is_required = False
    """Whether its layer is needed, which QGIS takes for optional as another may replace it."""

    @property
    def members(self) -> list[Parameter[Any]]:
        return [value for value in vars(self).values() if isinstance(value, Parameter)]

    def definitions(self) -> Iterator[Any]:
        for member in self.members:
            yield from member.definitions()


def single_parameters(parameters: Iterable[Parameter[Any]]) -> Iterator[Parameter[Any]]:
    for each in parameters:
        yield from single_parameters(each.members) if isinstance(each, Group) else [each]


class ImageGroup(Group[Image]):
    def __init__(
        self,
        label: str = "Image (one file, or one for each band)",
        about: str = "The bands of these rasters are stacked in order. Tiles are joined, and a "
        "Sentinel-2 or Landsat download is imported.",
    ) -> None:
        self.rasters = RasterLayers("INPUT", label, about)
        self.bands = Text(
            "BANDS", "Bands to use", "For example 1-6,8. Leave it empty for all.", advanced=True
        )
        self.nodata = NumberText(
            "NODATA",
            "Extra nodata value",
            "A fill value that the files don't declare, such as 0 around a scene.",
            advanced=True,
        )
        self.mask = RasterLayer(
            "MASK", "Mask raster", "A cloud or quality mask.", advanced=True, optional=True
        )
        self.mask_band = OptionalInteger(
            "MASK_BAND",
            "Mask band",
            "The band of the mask raster. Without one, the band of the image that is the mask.",
            advanced=True,
            low=1,
        )
        self.mask_values = Text(
            "MASK_VALUES",
            "Mask values to leave out",
            "For example 2,4. Or the kind of mask: fmask, landsat-qa or sentinel-2-scl.",
            advanced=True,
        )
        self.area = Layer(
            "AREA",
            "Stay within",
            "Pixels outside these polygons are neither sampled nor mapped.",
            advanced=True,
            optional=True,
            kind=QgsProcessing.SourceType.TypeVectorPolygon,
        )
        self.grid = Choice(
            "GRID",
            "Whose pixels to map",
            "Those of the first raster, or of the one with the smallest pixels.",
            advanced=True,
            options=GRIDS,
        )
        self.resampling = Choice(
            "RESAMPLING",
            "Resampling of the other rasters",
            "nearest invents no values. bilinear suits a coarser raster, and average a finer one.",
            advanced=True,
            options=RESAMPLINGS,
        )

    def read(self, call: Call) -> Image:
        area = call[self.area]
        return Image(
            call[self.rasters],
            bands=call[self.bands],
            nodata=call[self.nodata],
            mask=call[self.mask] or None,
            mask_band=call[self.mask_band],
            mask_values=call[self.mask_values],
            area=None if area is None else area.shapes,
            grid=call[self.grid],
            resampling=call[self.resampling],
        )


class LabelsGroup(Group[Union[Regions, LabelRaster]]):
    """Training or reference data: a vector layer with its fields, or a label raster."""

    def __init__(
        self, name: str, label: str, about: str, subclasses: bool = True, required: bool = True
    ) -> None:
        self.is_required = required
        about += " Polygons, lines or points, or else a raster under Advanced."
        self.layer = LabelsLayer(
            name, f"{label} (or a raster, under Advanced)", about, optional=True
        )
        self.class_field = Field(
            "CLASS_FIELD",
            "Class field",
            "Whole numbers or names, one for each class. Leave it empty if only one field fits.",
            of=name,
        )
        self.name_field = Field(
            "NAME_FIELD", "Name field", "Names for numbered classes.", advanced=True, of=name
        )
        self.parent_field = replace(PARENT_FIELD, of=name) if subclasses else None
        self.raster = RasterLayer(
            f"{name}_RASTER",
            f"{label} as a raster, instead",
            "A raster of class codes, with nodata where the class is not known.",
            advanced=True,
            optional=True,
        )

    def prepare(self, call: Call) -> None:
        call.prepared[self.layer.name] = self.layer.colours(call)

    def is_given(self, call: Call) -> bool:
        return call[self.layer] is not None or bool(call[self.raster])

    def read(self, call: Call) -> Regions | LabelRaster:
        features, raster = call[self.layer], call[self.raster]
        if not self.is_given(call):
            raise UserError(
                f"There is no labelled data. Choose a layer as {self.layer.name} with its "
                f"CLASS_FIELD, or a raster as {self.raster.name}."
            )
        if features is None:
            return LabelRaster(raster)
        if raster:
            raise UserError(f"Both {self.layer.name} and {self.raster.name} are set. Choose one.")
        return Regions(
            features,
            call[self.class_field],
            name_field=call[self.name_field],
            parent_field=call[self.parent_field] if self.parent_field else "",
            colours=call.prepared[self.layer.name],
        )


class SamplesGroup(Group[Samples]):
    is_required = True

    def __init__(self) -> None:
        self.layer = Layer(
            "INPUT",
            "Samples (or a spreadsheet, under Advanced)",
            "The output of Sample regions, or any table with a class and band values in each row.",
            optional=True,
            kind=QgsProcessing.SourceType.TypeVector,
        )
        self.file = File(
            "INPUT_TABLE",
            "Samples as a spreadsheet file, instead",
            "A CSV or xlsx file as a spreadsheet saved it, with the classes in a column 'class'.",
            advanced=True,
            optional=True,
        )
        self.class_field = Field(
            "CLASS_FIELD", "Class field", "Whole numbers or names.", of="INPUT", default="class"
        )
        self.feature_fields = Fields(
            "FEATURE_FIELDS",
            "Band fields",
            "By default b1, b2, … where they exist, else every other column of numbers.",
            advanced=True,
            of="INPUT",
        )
        self.parent_field = replace(PARENT_FIELD, of="INPUT")

    def read(self, call: Call) -> Samples:
        features, file = call[self.layer], call[self.file]
        if (features is None) == (not file):
            raise UserError("Choose the samples either as the layer INPUT or as INPUT_TABLE.")
        return read_samples(
            file
            if features is None
            else replace(features.table, positions=point_positions(features.shapes)),
            class_field=call[self.class_field],
            feature_fields=call[self.feature_fields],
            parent_field=call[self.parent_field],
            progress=call.progress,
        )


class MapsGroup(Group[Maps]):
    def __init__(self) -> None:
        self.costs = File(
            "COSTS",
            "Costs of mistakes",
            "A table with the columns mapped, true and cost. The map then shows the class of least "
            "expected cost. A mistake that is not listed costs 1.",
            advanced=True,
            optional=True,
        )
        self.min_probability = Real(
            "MIN_PROBABILITY",
            "Least probability",
            "Pixels whose likeliest class is less probable than this stay unclassified.",
            advanced=True,
            high=1,
        )
        self.map = RasterDestination(
            "OUTPUT", "Land-cover map", "The class of each pixel.", optional=False
        )
        self.probabilities = RasterDestination(
            "OUTPUT_PROBABILITIES", "Probabilities", "A band for each class, from 0 to 1."
        )
        self.confidence = RasterDestination(
            "OUTPUT_CONFIDENCE",
            "Confidence",
            "Three bands: the top probability, its margin over the second, and the entropy.",
        )

    def read(self, call: Call) -> Maps:
        return Maps(
            call[self.map],
            call[self.probabilities] or None,
            call[self.confidence] or None,
            call[self.costs] or None,
            call[self.min_probability],
        )


class RunnerGroup(Group[Runner]):
    def __init__(self) -> None:
        self.threads = Integer(
            "THREADS",
            "Threads",
            "0 takes one for each processor core, up to 8. The result is the same for any number.",
            advanced=True,
            high=256,
        )
        self.scheduler = Text(
            "SCHEDULER",
            "Dask scheduler",
            "An address such as tcp://host:8786, to share the work among a cluster's workers. They "
            "need this plugin's folder, and must see the input rasters under the same paths. Leave "
            "it empty to work on this computer.",
            advanced=True,
        )

    def read(self, call: Call) -> Runner:
        return Runner(call[self.threads], scheduler=call[self.scheduler])


PARENT_FIELD = Field(
    "PARENT_FIELD",
    "Parent class field",
    "Makes the classes subclasses: each is learned on its own, and mapped as the class given here.",
    advanced=True,
)
IMAGE = ImageGroup()
TRAINING = LabelsGroup(
    "TRAINING",
    "Training regions",
    "Places whose class you know. A categorised style gives the map its colours.",
)
SAMPLES = SamplesGroup()
MAPS = MapsGroup()
RUNNER = RunnerGroup()
SEED = Integer("SEED", "Random seed", "The same seed gives the same result.", advanced=True)
MAX_PER_CLASS = Integer(
    "MAX_PER_CLASS",
    "Most samples a class",
    "Larger classes are sampled at random, and keep their true weight. 0 takes every pixel.",
    advanced=True,
    default=DEFAULT_MAX_PER_CLASS,
)
_MODEL_FILES = "TerraBayes models (*.json)"
MODEL = File("MODEL", "Model", "A file that a training algorithm saved.", kinds=_MODEL_FILES)
OUTPUT_MODEL = FileDestination(
    "OUTPUT_MODEL", "Model", "The trained classifier, for Classify image.", kinds=_MODEL_FILES
)
PRIORS = Choice(
    "PRIORS",
    "Class priors",
    "How common each class is taken to be: as in the training data, all equal, or as estimated "
    "from the scene itself.",
    options=PRIOR_OPTIONS,
)
OUTPUT_REPORT = FileDestination(
    "OUTPUT_REPORT", "Report", "One HTML page on what was done.", by_default=True
)
METHOD = Choice(
    "METHOD",
    "Classifier",
    "auto is a forest that sees texture and surroundings, with an expert on single pixels. "
    "best-validated tests every method on held-out regions, and takes the best or an average.",
    options=METHOD_NAMES,
)
FEATURES = Choice(
    "FEATURES",
    "What the classifier sees",
    "pixel is the bands alone, and spatial adds texture and surroundings. auto is spatial with the "
    "classifier auto, and pixel with any other. pretrained adds a vision model for drone and "
    "aerial images, which is downloaded once: 88 MB from huggingface.co, under the Apache-2.0 "
    "licence.",
    options=FEATURE_OPTIONS,
)
