"""Seeded splits of the real scenes into training and test data."""

from __future__ import annotations

import csv
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from scipy import ndimage

GAP = 3  # Pixels around a training region that are not tested.
_MOST_TESTED, _TILE = 100_000, 16

Labels = tuple[np.ndarray, np.ndarray]
"""Rasters of the training and of the test labels, with 0 for none."""


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    files: list[Path]
    bands: str = ""
    """One range of the stacked bands, or all."""

    @functools.cached_property
    def pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """(height, width, bands) without the empty bands, and where all of those have data."""
        files = [gdal.Open(str(path)) for path in self.files]
        bands = [each.GetRasterBand(n + 1) for each in files for n in range(each.RasterCount)]
        first, last = map(int, (self.bands or f"1-{len(bands)}").split("-"))
        pairs = [
            (b.ReadAsArray(), b.GetMaskBand().ReadAsArray() > 0) for b in bands[first - 1 : last]
        ]
        values, masks = zip(*(pair for pair in pairs if pair[1].any()))
        valid = np.all(masks, axis=0)
        return np.where(valid[..., None], np.dstack(values), np.nan).astype(np.float32), valid


@dataclass(frozen=True, eq=False)
class Case:
    scene: Scene
    kind: str
    draw: Callable[[np.random.Generator], Labels]

    @property
    def name(self) -> str:
        return f"{self.scene.name}, {self.kind}"

    def labels(self, seed: int) -> Labels:
        """Only trained classes are tested, and of a large scene only random tiles."""
        rng = np.random.default_rng(seed)
        train, test = (each * self.scene.pixels[1] for each in self.draw(rng))
        test = test * np.isin(test, train)
        rows, columns = np.indices(test.shape) // _TILE
        tiles = rng.random((rows.max() + 1, columns.max() + 1)) * np.count_nonzero(test)
        return train, test * (tiles < _MOST_TESTED)[rows, columns]


def _beyond(train: np.ndarray) -> np.ndarray:
    return ~ndimage.maximum_filter(train > 0, 2 * GAP + 1)


def drawn(truth: np.ndarray, side: int, rng: np.random.Generator) -> Labels:
    """Up to eight separate squares inside each class, smaller for a class in which none fits."""
    train = np.zeros_like(truth)
    for code in np.unique(truth[truth > 0]):
        for size in range(side, 0, -2):
            if (room := ndimage.minimum_filter(truth == code, size, mode="constant")).any():
                break
        centres, half = np.argwhere(room), size // 2
        for _ in range(8):
            if len(centres):
                row, column = centre = centres[rng.integers(len(centres))]
                train[row - half : row + half + 1, column - half : column + half + 1] = code
                centres = centres[np.abs(centres - centre).max(axis=1) > size]
    return train, truth * _beyond(train)


def scattered(truth: np.ndarray, size: float, rng: np.random.Generator) -> Labels:
    """A random share of the labels. From `size` 1 on, that many a class, or half of a rare one."""
    train = truth * (rng.random(truth.shape) < size) if size < 1 else np.zeros_like(truth)
    for code in np.unique(truth[truth > 0]) if size >= 1 else ():
        members = rng.permutation(np.flatnonzero(truth == code))
        train.flat[members[: min(int(size), (len(members) + 1) // 2)]] = code
    return train, truth * (train == 0)


def apart(truth: np.ndarray, rng: np.random.Generator) -> Labels:
    """100 pixels a class from the black squares of a checkerboard train. The white ones test."""
    side = max(truth.shape) // 6
    rows, columns = np.indices(truth.shape) + rng.integers(2 * side, size=(2, 1, 1))
    black = (rows // side + columns // side) % 2 == 0
    return scattered(truth * black, 100, rng)[0], truth * _beyond(black)


def halves(regions: np.ndarray, classes: np.ndarray, rng: np.random.Generator) -> Labels:
    """Half of each class's regions train. `regions` holds their numbers, which index `classes`."""
    trains = np.zeros(len(classes), bool)
    for code in np.unique(classes[1:]):
        members = rng.permutation(np.flatnonzero(classes == code))
        trains[members[: (len(members) + 1) // 2]] = True
    return (classes * trains)[regions], (classes * ~trains)[regions]


def _coded(labels: list[object]) -> np.ndarray:
    return np.append(0, np.unique(labels, return_inverse=True)[1] + 1).astype(np.uint8)


def _regions(scene: Scene, path: Path, field: str) -> tuple[np.ndarray, np.ndarray]:
    source = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    labels = {feature.GetFID(): feature[field] for feature in source.GetLayer()}
    canvas = gdal.Translate("", str(scene.files[0]), format="MEM", bandList=[1])
    canvas.GetRasterBand(1).Fill(0)
    for number, fid in enumerate(labels, start=1):
        gdal.Rasterize(canvas, source, where=f"FID = {fid}", burnValues=[number])
    return canvas.ReadAsArray().astype(int), _coded(list(labels.values()))


def _fields_of_2011(scene: Scene, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Mato Grosso's points, with neighbours of one class as one region."""
    image, wgs84 = gdal.Open(str(scene.files[0])), osr.SpatialReference(osr.SRS_WKT_WGS84_LAT_LONG)
    wgs84.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    to_map = osr.CoordinateTransformation(wgs84, image.GetSpatialRef())
    points = [p for p in csv.DictReader(path.read_text().splitlines()) if p["from"] < "2012"]
    points = [point for point in points if point["from"] > "2011"]
    truth = np.zeros((image.RasterYSize, image.RasterXSize), np.uint8)
    for point, code in zip(points, _coded([each["label"] for each in points])[1:]):
        x, y, _ = to_map.TransformPoint(float(point["longitude"]), float(point["latitude"]))
        column, row = gdal.ApplyGeoTransform(gdal.InvGeoTransform(image.GetGeoTransform()), x, y)
        truth[int(row), int(column)] = code
    regions, classes = np.zeros(truth.shape, int), [0]
    for code in range(1, truth.max() + 1):
        patches, count = ndimage.label(truth == code)
        regions += (patches + len(classes) - 1) * (patches > 0)
        classes += [code] * count
    return regions, np.array(classes, np.uint8)


def cases(scenes: Path) -> Iterator[Case]:
    def plain(name: str, folder: str) -> Scene:
        return Scene(name, [scenes / folder / "image.tif"])

    carolina = Scene("North Carolina", sorted((scenes / "north_carolina").glob("lsat7*.tif")))
    for scene, side in (
        (plain("Zurich", "zurich_quickbird"), 11),
        (plain("Dubai", "dubai_rgb"), 15),
        (plain("Flevoland", "flevoland_sar"), 9),
        (plain("Spain radar", "spain_flood_s1"), 7),
        (plain("Spain optical", "spain_flood_s2"), 7),
        (plain("Slovenia", "slovenia_s2_series"), 3),
        (plain("Potsdam", "potsdam_enmap"), 3),
        (Scene("Indian Pines", [scenes / "indian_pines" / "cube.tif"]), 3),
        (carolina, 7),
    ):
        path = scene.files[0].with_name("strata.tif" if scene is carolina else "truth.tif")
        truth = np.maximum(gdal.Open(str(path)).ReadAsArray(), 0).astype(np.uint8)
        truth *= scene.pixels[1]
        yield Case(scene, "drawn", functools.partial(drawn, truth, side))
        size = 0.05 if scene is carolina else 50
        yield Case(scene, "scattered", functools.partial(scattered, truth, size))
        yield Case(scene, "apart", functools.partial(apart, truth))

    mexico = Scene("Mexico", [scenes / "path22_row49/LE70220491999322EDC01_stack.gtif"], "1-6")
    for scene, name, field in (
        (plain("Leipzig", "leipzig_s2"), "regions.gpkg", "code"),
        (plain("Uzbekistan", "uzbekistan_ndvi"), "regions.gpkg", "code"),
        (mexico, "training_data.shp", "class"),
        *(
            (
                Scene(f"Costa Rica {y}", [scenes / f"costa_rica/tm_{y}.tif"]),
                "training.gpkg",
                f"class_{y}",
            )
            for y in (1986, 2001)
        ),
    ):
        regions = _regions(scene, scene.files[0].with_name(name), field)
        yield Case(scene, "halves", functools.partial(halves, *regions))
    scene = Scene("Mato Grosso", [scenes / "mato_grosso" / "evi.tif"], "93-115")
    regions = _fields_of_2011(scene, scenes / "mato_grosso" / "samples.csv")
    yield Case(scene, "halves", functools.partial(halves, *regions))


def score(codes: np.ndarray, test: np.ndarray) -> tuple[float, float]:
    """Overall accuracy and macro F1, in percent."""
    mapped, truth = codes[test > 0], test[test > 0]
    f1 = [
        2 * np.sum((mapped == code) & (truth == code)) / np.sum([mapped == code, truth == code])
        for code in np.unique(truth)
    ]
    return 100 * float(np.mean(mapped == truth)), 100 * float(np.mean(f1))
