"""From a Sentinel-2 or Landsat download to reflectance, a composite and a map."""

import gc
import io
import json
import shutil
import tarfile
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from downloads import SCENE, SENTINEL_2, landsat, sentinel2
from osgeo import gdal
from processing_runs import Refused
from synthetic import TRANSFORM, Scene, box, read_raster, write_raster, write_vector

from terrabayes.geoio.products import unpacking

CLOUDS = np.zeros((60, 90), bool)
CLOUDS[18:30, 24:48] = True


def band_of(scene):
    return lambda index, step: scene.values[index % 4, ::step, ::step] + 10 * index


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A scene, and its Sentinel-2 products by level and offset."""
    scene = Scene(tmp_path_factory.mktemp("downloads"))
    kinds = (("2A", 1000), ("2A", 0), ("1C", 1000))
    return scene, {kind: sentinel2(scene.folder, band_of(scene), CLOUDS, *kind) for kind in kinds}


def packed(product, folder, kind):
    return Path(shutil.make_archive(folder / "download", kind, product.parent, product.name))


@pytest.mark.parametrize("ending", ["tif", "vrt"])
@pytest.mark.parametrize(
    ("level", "offset", "form"),
    [("2A", 1000, "zip"), ("2A", 0, "folder"), ("2A", 1000, "metadata"), ("1C", 1000, "zip")],
)
def test_sentinel_2_becomes_reflectance(run, made, tmp_path, level, offset, form, ending):
    scene, product = made[0], made[1][level, offset]
    forms = {"folder": product, "metadata": product / f"MTD_MSIL{level}.xml"}
    source = forms.get(form) or packed(product, tmp_path, form)
    result = run("importscene", INPUT=source, OUTPUT=tmp_path / f"image.{ending}")
    image = gdal.Open(result["OUTPUT"])
    names = [name for name in SENTINEL_2 if level == "1C" or name != "B10"]
    assert [image.GetRasterBand(n + 1).GetDescription() for n in range(image.RasterCount)] == names
    assert (image.GetGeoTransform(), result["warning"]) == (TRANSFORM, [])
    assert image.GetMetadataItem("ACQUISITION_DATE") == "2023-06-15"
    for name, found in zip(names, image.ReadAsArray()):
        step = SENTINEL_2[name] // 10
        coarse = band_of(scene)(list(SENTINEL_2).index(name), step)
        expected = np.where(CLOUDS, np.nan, coarse.repeat(step, 0).repeat(step, 1) / 10_000)
        np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("level", "spelling", "form", "ending"),
    [
        (2, "txt", "tar", "tif"),
        (2, "xml", "folder", "vrt"),
        (2, "txt", "gztar", "tif"),
        (1, "json", "metadata", "tif"),
        (1, "txt", "tar", "vrt"),
    ],
)
def test_landsat_becomes_reflectance(run, scene, tmp_path, level, spelling, form, ending):
    numbers = [2, 4, 5, 6] + [9, 8] * (level == 1)
    reflectance = {n: scene.values[n % 4] / 10_000 + n / 100 for n in numbers}
    product = landsat(tmp_path, reflectance, CLOUDS, level, spelling)
    forms = {"folder": product, "metadata": next(product.glob("*_MTL.*"))}
    source = forms.get(form) or packed(product, tmp_path, form)
    before = set(tmp_path.rglob("*"))
    result = run("importscene", INPUT=source, OUTPUT=tmp_path / f"out.{ending}")
    expected = [reflectance[n] for n in (2, 4, 5, 9, 6) if n in numbers]
    np.testing.assert_allclose(
        read_raster(result["OUTPUT"]), np.where(CLOUDS, np.nan, expected), atol=2e-5
    )
    gc.collect()
    assert {path.stem for path in set(tmp_path.rglob("*")) - before} == {"out"}


def test_clouds_may_stay_and_an_area_cuts(run, made, tmp_path):
    area = write_vector(tmp_path / "area.gpkg", [(box(20, 10, 50, 30), {"id": 1})])
    result = run(
        "importscene", INPUT=made[1]["2A", 0], CLOUDS="keep", AREA=area, OUTPUT=tmp_path / "a.tif"
    )
    blue = read_raster(result["OUTPUT"])[1]
    np.testing.assert_allclose(
        blue[:20, :30], band_of(made[0])(1, 1)[10:30, 20:50] / 1e4, atol=1e-6
    )
    assert np.sum(~np.isnan(blue)) == 600
    ndvi = run(
        "buildfeatures",
        INPUT=[result["OUTPUT"]],
        INDICES="ndvi",
        SPATIAL=False,
        OUTPUT=tmp_path / "b.tif",
    )
    assert "nir: 8" in ndvi["info"][-2]


@pytest.mark.parametrize("name", ["{}", "SENTINEL2_L2A:{}/MTD_MSIL2A.xml:10m:EPSG_32633"])
def test_a_model_of_one_baseline_gives_the_same_map_of_another(run, made, tmp_path, name):
    scene, (old, new) = made[0], (name.format(made[1]["2A", offset]) for offset in (0, 1000))
    training = {"TRAINING": scene.regions, "CLASS_FIELD": "code"}
    model = tmp_path / "model.json"
    first = run(
        "maplandcover", INPUT=[old], **training, OUTPUT=tmp_path / "a.tif", OUTPUT_MODEL=model
    )
    second = run("classify", INPUT=[new], MODEL=model, OUTPUT=tmp_path / "b.tif")
    expected = np.where(CLOUDS & (name == "{}"), 0, scene.truth)
    assert np.mean(read_raster(first["OUTPUT"]) == expected) > 0.99
    assert np.array_equal(read_raster(second["OUTPUT"]), read_raster(first["OUTPUT"]))


def test_an_early_model_still_sees_the_offset_that_it_learned(run, made, tmp_path):
    part = f"SENTINEL2_L2A:{made[1]['2A', 1000]}/MTD_MSIL2A.xml:10m:EPSG_32633"
    raw, model = write_raster(tmp_path / "raw.tif", read_raster(part)), tmp_path / "model.json"
    training = {"TRAINING": made[0].regions, "CLASS_FIELD": "code", "METHOD": "maximum-likelihood"}
    run("maplandcover", INPUT=[raw], **training, OUTPUT=tmp_path / "a.tif", OUTPUT_MODEL=model)
    model.write_text(json.dumps(json.loads(model.read_text()) | {"scene": None}))
    result = run("classify", INPUT=[part], MODEL=model, OUTPUT=tmp_path / "b.tif")
    assert np.array_equal(read_raster(result["OUTPUT"]), made[0].truth)


def test_unpacking_changes_no_value_and_leaves_nothing(run, made, tmp_path, monkeypatch):
    area = write_vector(tmp_path / "area.gpkg", [(box(20, 10, 50, 30), {"id": 1})])
    given = {"INPUT": made[1]["1C", 1000], "AREA": area}
    direct = run("importscene", **given, OUTPUT=tmp_path / "a.tif")
    monkeypatch.setattr(unpacking, "_WORTH_IT", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    quick = run("importscene", **given, OUTPUT=tmp_path / "b.tif")
    assert sum(line.startswith("Unpacking") for line in quick["info"]) == 14
    np.testing.assert_array_equal(read_raster(quick["OUTPUT"]), read_raster(direct["OUTPUT"]))
    assert list((tmp_path / "temporary").iterdir()) == []


def hostile(kind, made, scene, folder):
    if kind == "zip cut short":
        path = packed(made[1]["2A", 0], folder, "zip")
        path.write_bytes(path.read_bytes()[:-3000])
        return path
    if kind.startswith("tar"):
        path = packed(landsat(folder, {2: scene.values[0] / 1e4}, CLOUDS), folder, "tar")
        with tarfile.open(path, "a") as archive:
            last, link = archive.getmembers()[-1], tarfile.TarInfo(f"{SCENE}_SR_B3.TIF")
            link.type, link.linkname = tarfile.SYMTYPE, str(scene.image)
            archive.addfile(link, io.BytesIO())
        end = {"tar cut between files": last.offset, "tar cut short": last.offset_data + 100}
        path.write_bytes(path.read_bytes()[: end.get(kind)])
        return path
    source = f"<SimpleSource><SourceFilename>{scene.image}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Int16" band="1">{source}</VRTRasterBand>'
    virtual = f'<VRTDataset rasterXSize="90" rasterYSize="60">{band}</VRTDataset>'
    members = {
        "path out": {"../MTD_MSIL2A.xml": "<a/>"},
        "entities": {"MTD_MSIL2A.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'},
        "bomb": {"MTD_MSIL2A.xml": " " * 2**25},
        "disguise": {"MTD_MSIL2A.xml": "<a/>", "T33SWA_B02_10m.jp2": virtual},
        "no bands": {"MTD_MSIL2A.xml": "<a/>"},
        "two": {"a/MTD_MSIL2A.xml": "<a/>", "b/MTD_MSIL2A.xml": "<a/>"},
        "other": {"notes.txt": ""},
    }
    with zipfile.ZipFile(folder / "download.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members[kind].items():
            archive.writestr(name, text)
    return folder / "download.zip"


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("zip cut short", "cut short.*Download it again"),
        ("tar cut short", "cut short.*Download it again"),
        ("tar cut between files", "no end"),
        ("tar with a link", "is a link"),
        ("path out", "points out of it"),
        ("entities", "defines entities"),
        ("bomb", "far larger than any metadata"),
        ("disguise", "Cannot open the raster"),
        ("no bands", "none of its bands"),
        ("two", "several products: 'a', 'b'"),
        ("other", "no product"),
    ],
)
def test_a_bad_archive_is_refused_and_nothing_is_written(run, made, scene, tmp_path, kind, message):
    source = hostile(kind, made, scene, tmp_path)
    before = set(tmp_path.rglob("*"))
    with pytest.raises(Refused, match=message):
        run("importscene", INPUT=source, OUTPUT=tmp_path / "image.tif")
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize("statistic", ["median", "first"])
def test_a_composite_covers_the_union(run, tmp_path, statistic):
    rng, layers, paths = np.random.default_rng(0), np.full((4, 2, 50, 70), np.nan), []
    for date, (left, top) in enumerate([(10, 5), (0, 0), (20, 10), (12, 8)]):
        values = np.where(rng.random((40, 50)) < 0.3, -1, rng.integers(1, 900, (2, 40, 50)))
        layers[date, :, top : top + 40, left : left + 50] = np.where(values < 0, np.nan, values)
        corner = (TRANSFORM[0] + 10 * left, 10, 0, TRANSFORM[3] - 10 * top, 0, -10)
        order = np.s_[:: -1 if date == 2 else 1]
        stored, names = values[order].astype(np.int16), ["red", "nir"][order]
        paths.append(write_raster(tmp_path / f"{date}.tif", stored, -1, corner, names=names))
    result = run("composite", INPUT=paths, STATISTIC=statistic, OUTPUT=tmp_path / "out.tif")
    expected = np.nanmedian(layers, axis=0)
    for layer in layers[::-1] if statistic == "first" else ():
        expected = np.where(np.isnan(layer), expected, layer)
    np.testing.assert_array_equal(read_raster(result["OUTPUT"]), expected)
    assert gdal.Open(result["OUTPUT"]).GetGeoTransform() == TRANSFORM


def test_a_composite_fills_clouds_and_notices_an_offset(run, made, scene, tmp_path):
    clear = run("importscene", INPUT=made[1]["2A", 0], CLOUDS="keep", OUTPUT=tmp_path / "clear.tif")
    dates = [made[1]["2A", 1000], clear["OUTPUT"]]
    result = run("composite", INPUT=dates, OUTPUT=tmp_path / "out.tif")
    np.testing.assert_allclose(
        read_raster(result["OUTPUT"]), read_raster(clear["OUTPUT"]), atol=1e-6
    )
    shifted = write_raster(tmp_path / "shifted.tif", scene.values + 1000)
    result = run("composite", INPUT=[scene.image, shifted], OUTPUT=tmp_path / "out.tif")
    assert "shifted by about 1000" in result["warning"][0]
    with pytest.raises(Refused, match="Give rasters with the same bands"):
        run("composite", INPUT=[scene.image, clear["OUTPUT"]], OUTPUT=tmp_path / "out.tif")
