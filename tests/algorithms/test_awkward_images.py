"""Images as people have them give the probabilities of a clean one, or a message."""

import json
import pickle
import re
import zipfile

import numpy as np
import pytest
from awkward import assert_alike, mapping, probabilities, translated
from osgeo import gdal
from processing_runs import Refused, run_algorithm
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer
from synthetic import TRANSFORM, UTM, Scene, box, read_raster, write_raster, write_vector

from terrabayes.geoio.imagery.image import Image
from terrabayes.geoio.imagery.stack import Stack
from terrabayes.geoio.rasters.raster import PathInCrs

X, Y = TRANSFORM[0], TRANSFORM[3]
SHIFTED_UTM = "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=700000 +datum=WGS84"
HOLE = np.zeros((60, 90), bool)
HOLE[20:30, 10:70] = True
NAMES = ("blue", "green", "red", "nir")


@pytest.fixture
def scene(tmp_path):
    """So noisy that a pixel out of place, or a band misread, changes the probabilities."""
    return Scene(tmp_path, noise=400)


@pytest.fixture(scope="module")
def _clean(qgis, tmp_path_factory):
    scene = Scene(tmp_path_factory.mktemp("clean"), noise=400)
    image = write_raster(scene.folder / "named.tif", scene.values, names=NAMES)
    model = scene.folder / "model.json"
    values, warnings = probabilities(run_algorithm, scene, INPUT=[image], OUTPUT_MODEL=model)
    assert not warnings and 0.6 < np.mean(values.argmax(axis=0) + 1 == scene.truth) < 0.99
    return values, model


@pytest.fixture
def clean(_clean):
    return _clean[0]


@pytest.fixture
def classify(run, scene, _clean):
    def classified(*images, **others):
        path, output = scene.folder / "classified.tif", scene.folder / "map.tif"
        parameters = {"MODEL": _clean[1], "OUTPUT": output, "OUTPUT_PROBABILITIES": path} | others
        result = run("classify", INPUT=list(images), **parameters)
        return read_raster(path), "\n".join(result["warning"])

    return classified


def saved(scene, values, name="other.tif", **options):
    return write_raster(scene.folder / name, values, **options)


def after_the_first(scene, rest, **options):
    return [saved(scene, scene.values[0], "first.tif"), saved(scene, rest, **options)]


def of_each_type(scene):
    kinds = {np.int16: -32768, np.int32: None, np.float32: np.nan, np.float64: -1e9}
    return [
        saved(scene, plane.astype(kind), f"{kind.__name__}.tif", nodata=nodata)
        for plane, (kind, nodata) in zip(scene.values, kinds.items())
    ]


def zipped(scene):
    with zipfile.ZipFile(scene.folder / "scene.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(scene.image, "inner/image.tif")
    return [f"/vsizip/{scene.folder}/scene.zip/inner/image.tif"]


def in_netcdf(scene):
    path = translated(scene, "scene.nc", format="netCDF")
    return [f'NETCDF:"{path}":Band{band}' for band in range(1, 5)]


def in_geopackage(scene):
    for band in range(1, 5):
        options = [f"RASTER_TABLE=band{band}", "APPEND_SUBDATASET=YES"]
        path = translated(scene, "scene.gpkg", bandList=[band], creationOptions=options)
    return [f"GPKG:{path}:band{band}" for band in range(1, 5)]


def scaled(scene):
    path = saved(scene, (2 * (scene.values + 2000)).astype(np.uint16))
    return [gdal_edited(path, lambda band: (band.SetScale(0.5), band.SetOffset(-2000)))]


def gdal_edited(path, edit, bands=(1, 2, 3, 4)):
    dataset = gdal.Open(str(path), gdal.GA_Update)
    for number in bands:
        edit(dataset.GetRasterBand(number))
    return path


def in_format(name, *options, **others):
    return lambda scene: [translated(scene, name, creationOptions=list(options), **others)]


SAME_IMAGE = {
    "types": of_each_type,
    "larger extent": lambda scene: after_the_first(
        scene,
        np.pad(scene.values[1:], ((0, 0), (3, 1), (5, 2))),
        transform=(X - 50, 10, 0, Y + 30, 0, -10),
    ),
    "finer": lambda scene: after_the_first(
        scene, scene.values[1:].repeat(2, 1).repeat(2, 2), transform=(X, 5, 0, Y, 0, -5)
    ),
    "another crs": lambda scene: after_the_first(
        scene, scene.values[1:], transform=(X + 200_000, *TRANSFORM[1:]), crs=SHIFTED_UTM
    ),
    "one without a crs": lambda scene: after_the_first(scene, scene.values[1:], crs=None),
    "no crs": lambda scene: [saved(scene, scene.values, crs=None)],
    "vrt": in_format("image.vrt"),
    "envi bsq": in_format("image.bsq", format="ENVI"),
    "envi bip": in_format("image.bip", "INTERLEAVE=BIP", format="ENVI"),
    "erdas": in_format("image.img", format="HFA"),
    "jpeg 2000": in_format("image.jp2", "REVERSIBLE=YES", "QUALITY=100", format="JP2OpenJPEG"),
    "tiles": in_format("t.tif", "TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=32", "COMPRESS=LZW"),
    "strips by band": in_format("s.tif", "BLOCKYSIZE=1", "INTERLEAVE=BAND"),
    "path": in_format("Zoë's 影像 снимок #1 (50%).tif"),
    "netcdf": in_netcdf,
    "geopackage": in_geopackage,
    "zip": zipped,
    "scale and offset": scaled,
}


@pytest.mark.parametrize("case", SAME_IMAGE)
def test_the_form_of_an_image_changes_nothing(run, scene, clean, classify, case):
    images = SAME_IMAGE[case](scene)
    for found, warnings in (probabilities(run, scene, INPUT=images), classify(*images)):
        assert_alike(found, clean)
        assert (
            warnings.startswith("The first raster sets the grid")
            if case == "finer"
            else not warnings
        )


def test_coarser_bands_are_repeated(scene, classify):
    coarse = scene.values[1:, ::2, ::2]
    whole = np.concatenate([scene.values[:1], coarse.repeat(2, 1).repeat(2, 2)])
    found, _ = classify(*after_the_first(scene, coarse, transform=(X, 20, 0, Y, 0, -20)))
    assert_alike(found, classify(saved(scene, whole, "whole.tif"))[0])


@pytest.mark.parametrize(
    ("turn", "transform"),
    [
        (lambda a: a[:, ::-1], (X, 10, 0, Y - 600, 0, 10)),
        (lambda a: np.rot90(a, axes=(1, 2)), (X + 900, 0, -10, Y, -10, 0)),
    ],
    ids=["south up", "rotated"],
)
def test_a_turned_grid_is_kept(run, scene, clean, turn, transform):
    image = saved(scene, turn(scene.values), transform=transform)
    assert_alike(probabilities(run, scene, INPUT=[image])[0], turn(clean))
    assert gdal.Open(str(scene.folder / "map.tif")).GetGeoTransform() == transform
    later = after_the_first(scene, turn(scene.values[1:]), transform=transform)
    assert_alike(probabilities(run, scene, INPUT=later)[0], clean)


def test_an_image_without_a_georeference_gives_a_map_without_one(run, scene, clean):
    image = saved(scene, scene.values, transform=None, crs=None)
    extent = QgsRasterLayer(str(image)).extent()
    assert (extent.xMinimum(), extent.yMinimum()) == (0, -60)
    rows, columns = np.nonzero(labels := read_raster(scene.labels))
    points = [
        (f"POINT ({column + 0.5} {-row - 0.5})", {"code": int(labels[row, column])})
        for row, column in zip(rows, columns)
    ]
    drawn = write_vector(scene.folder / "drawn.gpkg", points, crs=None)
    assert_alike(probabilities(run, scene, INPUT=[image], TRAINING=drawn)[0], clean)
    written = gdal.Open(str(scene.folder / "map.tif"))
    assert written.GetGeoTransform(can_return_null=True) is None and not written.GetProjection()


@pytest.mark.parametrize("stored", [None, "EPSG:32610"])
def test_a_crs_assigned_in_qgis_is_the_images(run, scene, clean, stored):
    layer = QgsRasterLayer(str(saved(scene, scene.values, crs=stored)))
    layer.setCrs(QgsCoordinateReferenceSystem(UTM))
    regions = write_vector(scene.folder / "degrees.gpkg", scene.features, to_crs="EPSG:4326")
    assert_alike(probabilities(run, scene, INPUT=[layer], TRAINING=regions)[0], clean)
    assert QgsRasterLayer(str(scene.folder / "map.tif")).crs().authid() == UTM


def test_a_stack_with_an_assigned_crs_can_go_to_a_worker(scene):
    path = PathInCrs(scene.image)
    path.crs = QgsCoordinateReferenceSystem("EPSG:32610").toWkt()
    stack = pickle.loads(pickle.dumps(Stack(Image(path))))
    assert stack.grid.crs == path.crs
    assert np.array_equal(stack.read(stack.extent).values, scene.values)


def filled(value, kind, declared=None, **parameters):
    def make(scene):
        values = scene.values.astype(kind)
        values[2, HOLE] = value
        return {"INPUT": [saved(scene, values, nodata=declared)]} | parameters

    return make


def with_alpha(scene):
    values = np.concatenate([scene.values, 255 * ~HOLE[None]]).astype(np.int16)
    alpha = gdal.GCI_AlphaBand
    return {
        "INPUT": [gdal_edited(saved(scene, values), lambda b: b.SetColorInterpretation(alpha), [5])]
    }


def with_mask_band(scene):
    dataset = gdal.Open(str(path := saved(scene, scene.values)), gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * ~HOLE)
    return {"INPUT": [path]}


def masked(text, hidden, clear, nodata=None, in_stack=False, as_file=True):
    def make(scene):
        values = np.where(HOLE, np.resize(hidden, HOLE.shape), np.resize(clear, HOLE.shape))
        mask = saved(scene, values.astype(np.uint16), nodata=nodata)
        chosen = {"MASK": mask} if as_file else {"MASK_BAND": 1}
        return {"INPUT": [mask] * in_stack + [scene.image], "MASK_VALUES": text} | chosen

    return make


GAPS = {
    "nan": filled(np.nan, np.float32),
    "infinity": filled(np.inf, np.float32),
    "-infinity": filled(-np.inf, np.float64),
    "-3.4e38": filled(np.finfo(np.float32).min, np.float32, -3.4e38),
    "-1.7e308": filled(np.finfo(np.float64).min, np.float64, -1.7e308),
    "declared": filled(-9999, np.int16, -9999),
    "declared fraction": filled(-9999.9, np.float32, -9999.9),
    "undeclared": filled(-9999, np.int16, NODATA="-9999"),
    "undeclared, as a number": filled(-9999.9, np.float32, NODATA=-9999.9),
    "alpha": with_alpha,
    "mask band": with_mask_band,
    "listed": masked("0, 7", [0, 7], [1, 2]),
    "clear is nodata": masked("1", [1], [0], nodata=0),
    "fmask": masked("Fmask", [2, 4, 255], [0, 1, 3], nodata=255),
    "landsat": masked("landsat-qa", [1, 21826, 54596, 22280, 23888], [21824, 21952, 30048], 1),
    "sentinel": masked("sentinel-2-scl", [0, 1, 3, 8, 9, 10], [2, 4, 5, 6, 7, 11]),
    "mask in the stack": masked("4", [4], [0, 1], in_stack=True, as_file=False),
    "mask given twice": masked("4", [4], [0, 1], in_stack=True),
}


@pytest.mark.parametrize("case", GAPS)
def test_pixels_without_data_get_no_class(run, scene, clean, case):
    found, warnings = probabilities(run, scene, **GAPS[case](scene))
    assert_alike(found, np.where(HOLE, np.nan, clean))
    assert np.array_equal(read_raster(scene.folder / "map.tif") == 0, HOLE)
    assert not warnings or re.fullmatch(r"About 11.1% of the pixels lack .* band 3 .*", warnings)


def test_subdatasets_and_negative_numbers_pass_the_command_line(qgis_process, scene):
    scene.values[2, HOLE] = -9999
    saved(scene, scene.values, scene.image.name)
    qgis_process.run("maplandcover", **mapping(scene, INPUT=in_netcdf(scene), NODATA=-9999))
    assert np.array_equal(read_raster(scene.folder / "map.tif") == 0, HOLE)


def test_a_shorter_band_leaves_the_rest_unmapped(scene, clean, classify):
    found, _ = classify(*after_the_first(scene, scene.values[1:, :50]))
    assert_alike(found[:, :50], clean[:, :50])
    assert np.isnan(found[:, 50:]).all()


@pytest.mark.parametrize("fill", [0, -9999])
def test_an_undeclared_border_warns(run, scene, classify, fill):
    values = scene.values.copy()
    values[:, 54:, 80:] = fill
    image = saved(scene, values)
    for found, warnings in (probabilities(run, scene, INPUT=[image]), classify(image)):
        assert f"pixels are {fill} in every band" in warnings
        assert np.array_equal(np.isnan(found[0]), (values == fill).all(axis=0))
    assert not classify(image, NODATA=str(fill))[1]
    assert not classify(saved(scene, values, "declared.tif", nodata=fill))[1]


def test_a_band_without_data_is_named(run, scene, classify):
    scene.values[2] = -9999
    image, named = saved(scene, scene.values, nodata=-9999), "band 3 of 'other.tif' has no data"
    found, warnings = probabilities(run, scene, INPUT=[image])
    assert "no data anywhere: 3" in warnings
    assert_alike(found, probabilities(run, scene, BANDS="1,2,4")[0])
    with pytest.raises(Refused, match=rf"{named} \(5,400 pixels\)"):
        classify(image, PRIORS="scene")


def test_a_lone_valid_pixel_is_found(scene, clean, classify):
    values = np.full_like(scene.values, -9999)
    values[:, 59, 1] = scene.values[:, 59, 1]
    assert_alike(classify(saved(scene, values, nodata=-9999))[0][:, 59, 1], clean[:, 59, 1])


def test_a_mask_that_misses_part_of_the_ground_is_told(scene, classify):
    mask = {"MASK": saved(scene, np.zeros((60, 30), np.uint8)), "MASK_VALUES": "1"}
    west, east = (
        write_vector(scene.folder / f"{left}.gpkg", [(box(left, 5, left + 20, 25), {"n": 1})])
        for left in (5, 60)
    )
    assert "'other.tif' covers only 34%" in classify(scene.image, **mask)[1]
    found, warnings = classify(scene.image, AREA=west, **mask)
    assert np.isfinite(found[0]).sum() == 400 and not warnings
    with pytest.raises(Refused, match="does not reach the area"):
        classify(scene.image, AREA=east, **mask)


@pytest.mark.parametrize("factor", [1e-4, 1e4])
def test_other_units_warn(scene, classify, factor):
    _, warnings = classify(saved(scene, scene.values * factor))
    assert f"about {factor:g} times those, so it is probably in other units" in warnings


def test_a_scene_of_one_class_is_not_taken_for_other_units(scene, classify):
    assert not classify(saved(scene, scene.values[:, :, 60:]))[1]


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv"])
def test_named_bands_are_put_in_order_also_by_way_of_samples(run, scene, clean, classify, ending):
    def files(date):
        return [saved(scene, v, f"LC08_{date}_{n}.tif") for v, n in zip(scene.values, NAMES)]

    samples, model = scene.folder / f"samples.{ending}", scene.folder / "model.json"
    run("sampleregions", **mapping(scene, INPUT=files(2020), OUTPUT=samples))
    run("trainml", INPUT=samples, OUTPUT=model)
    assert json.loads(model.read_text())["bands"][2]["name"] == "LC08_2020_red"
    found, warnings = classify(*files(2021), MODEL=model)
    assert_alike(found, clean)
    assert not warnings
    assert_alike(classify(*files(2021), BANDS="2,1,3,4", MODEL=model)[0], clean)
    assert_alike(classify(*files(2021)[::-1])[0], clean)


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    return [path]


def without_its_source(scene):
    path = translated(scene, "image.vrt")
    scene.image.unlink()
    return [path]


def cut_netcdf(scene):
    parts = in_netcdf(scene)
    cut(scene.folder / "scene.nc")
    return parts


POINTS = [gdal.GCP(X + 10 * c, Y - 10 * r, 0, c, r) for c, r in ((0, 0), (90, 0), (0, 60))]
REFUSED = {
    "cut tiff": (lambda s: cut(translated(s, "cut.tif")), "cut.tif.*whole"),
    "cut envi": (lambda s: cut(translated(s, "cut.bsq", format="ENVI")), "25,920 bytes.*43,200"),
    "cut jpeg 2000": (lambda s: cut(translated(s, "cut.jp2")), "cut.jp2.*whole"),
    "cut netcdf": (cut_netcdf, "scene.nc.*whole"),
    "vrt without its source": (without_its_source, "image.tif"),
    "missing": (lambda s: [s.image, s.folder / "gone.tif"], "gone.tif.*No such file"),
    "a vector": (lambda s: [s.regions], "Cannot open the raster.*regions.gpkg"),
    "none": (lambda s: [], "No image was given"),
    "container": (lambda s: [translated(s, "all.nc")], "one of its parts.*Band1"),
    "complex": (lambda s: [saved(s, s.values.astype(np.complex64))], "complex numbers"),
    "control points": (lambda s: [translated(s, "raw.tif", GCPs=POINTS)], "control points"),
    "elsewhere": (
        lambda s: after_the_first(s, s.values[1:], crs="EPSG:32610"),
        "'other.tif' does not overlap",
    ),
    "unplaced, of two sizes": (
        lambda s: [
            saved(s, s.values[:2, ::n], f"{n}.tif", transform=None, crs=None) for n in (1, 2)
        ],
        "'2.tif' has 90 × 30 pixels",
    ),
    "band count": (lambda s: [saved(s, s.values[:3])], "on 4 bands.*has 3"),
    "too many bands": (lambda s: [saved(s, np.ones((2001, 2, 2), np.uint8))], "2,001 bands"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_an_unusable_image_is_refused_with_the_cause(scene, classify, case):
    make, cause = REFUSED[case]
    with pytest.raises(Refused, match=cause):
        classify(*make(scene))
    assert not (scene.folder / "map.tif").exists()


def test_a_mask_of_several_bands_needs_its_band(scene, classify):
    with pytest.raises(Refused, match="has 4 bands. Say with MASK_BAND"):
        classify(scene.image, MASK=scene.image, MASK_VALUES="fmask")


def test_a_paletted_picture_is_told(run, scene):
    run("maplandcover", **mapping(scene, OUTPUT=scene.folder / "paletted.tif"))
    result = run("maplandcover", **mapping(scene, INPUT=[scene.folder / "paletted.tif"]))
    assert "has a colour table" in "".join(result["warning"])
