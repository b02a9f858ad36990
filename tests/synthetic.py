"""Small made-up inputs whose right answers are known."""

import numpy as np
from osgeo import gdal, gdal_array, ogr, osr

from terrabayes.core.classes.legend import Legend
from terrabayes.core.feedback.progress import Progress
from terrabayes.core.samples.labelled import Samples

UTM = "EPSG:32633"
TRANSFORM = (500_000.0, 10.0, 0.0, 4_000_000.0, 0.0, -10.0)


def listener():
    """A `Progress` that keeps what it is told in `steps`, `infos` and `warnings`."""
    steps, infos, warnings = [], [], []
    progress = Progress(steps.append, infos.append, warnings.append)
    vars(progress).update(steps=steps, infos=infos, warnings=warnings)
    return progress


def blobs(seed=0, n_classes=3, n_bands=4, per_class=200, separation=3.0):
    """X and y: a Gaussian of its own shape for each class."""
    rng = np.random.default_rng(seed)
    clouds = [
        rng.normal(size=(per_class, n_bands))
        @ (np.eye(n_bands) + 0.3 * rng.normal(size=(n_bands, n_bands)))
        + separation * rng.normal(size=n_bands)
        for _ in range(n_classes)
    ]
    return np.concatenate(clouds), np.repeat(np.arange(n_classes), per_class)


def numbered_legend(codes):
    return Legend.named({int(code): str(code) for code in codes})


def as_samples(X, y, regions=None, weights=None):
    codes, labels = np.unique(y, return_inverse=True)
    return Samples(
        np.asarray(X, float),
        labels,
        np.ones(len(y)) if weights is None else weights,
        np.arange(len(y)) if regions is None else regions,
        numbered_legend(codes),
        tuple(f"b{band + 1}" for band in range(X.shape[1])),
    )


def write_raster(path, values, nodata=None, transform=TRANSFORM, crs=UTM, names=(), options=()):
    values = values[None] if values.ndim == 2 else values
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype.type)
    count, height, width = values.shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), width, height, count, kind, options)
    if transform:
        dataset.SetGeoTransform(transform)
    if crs:
        dataset.SetProjection(osr.GetUserInputAsWKT(crs))
    for index, plane in enumerate(values):
        band = dataset.GetRasterBand(index + 1)
        band.WriteArray(plane)
        if nodata is not None:
            band.SetNoDataValue(nodata)
        if names:
            band.SetDescription(names[index])
    dataset.FlushCache()
    return path


def read_raster(path):
    return gdal.Open(str(path)).ReadAsArray()


def box(left, top, right, bottom):
    """The WKT of a rectangle whose edges are given in pixels of `TRANSFORM`."""
    corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    return f"POLYGON (({', '.join(place(*corner) for corner in corners)}))"


def place(column, row):
    return "{} {}".format(*gdal.ApplyGeoTransform(TRANSFORM, column, row))


def write_vector(path, features, crs=UTM, to_crs=None):
    """`features` are pairs of WKT and attributes. They are saved in `to_crs`, if that is given."""

    def reference(name):
        made = osr.SpatialReference(osr.GetUserInputAsWKT(name))
        made.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        return made

    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile"}[path.suffix]
    dataset = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    layer = dataset.CreateLayer(path.stem, reference(to_crs or crs) if crs else None)
    kinds = {int: ogr.OFTInteger64, float: ogr.OFTReal, str: ogr.OFTString}
    for name, value in features[0][1].items():
        layer.CreateField(ogr.FieldDefn(name, kinds[type(value)]))
    layer.StartTransaction()
    for wkt, attributes in features:
        feature = ogr.Feature(layer.GetLayerDefn())
        if wkt:
            geometry = ogr.CreateGeometryFromWkt(wkt)
            if to_crs:
                geometry.Transform(osr.CoordinateTransformation(reference(crs), reference(to_crs)))
            feature.SetGeometry(geometry)
        for name, value in attributes.items():
            feature[name] = value
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


class Scene:
    """60 × 90 pixels of four bands, in three upright stripes: crop, forest and water.

    `truth` holds their codes 1, 2, 3. `regions` has two polygons a class, with the fields
    `code` and `cover`, and `labels` is the same as a raster.
    """

    NAMES = ("crop", "forest", "water")

    def __init__(self, folder, noise=30.0, seed=0):
        self.folder = folder
        self.truth = np.tile(np.repeat(np.arange(1, 4, dtype=np.uint8), 30), (60, 1))
        means = np.array([[900, 1100, 1300, 2500], [400, 600, 500, 3200], [500, 500, 400, 300]])
        speckle = np.random.default_rng(seed).normal(0, noise, (4, 60, 90))
        self.values = (np.moveaxis(means[self.truth - 1], 2, 0) + speckle).round().astype(np.int16)
        self.image = write_raster(folder / "image.tif", self.values)
        self.features, labels = [], np.zeros_like(self.truth)
        for code, name in enumerate(self.NAMES, start=1):
            for top in (5, 40):
                left = 30 * code - 22
                outline = box(left, top, left + 10, top + 8)
                self.features.append((outline, {"code": code, "cover": name}))
                labels[top : top + 8, left : left + 10] = code
        self.regions = write_vector(folder / "regions.gpkg", self.features)
        self.labels = write_raster(folder / "labels.tif", labels, nodata=0)
