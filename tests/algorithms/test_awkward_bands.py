"""Tiles, gaps, fills, bands that are no measurements, and images unlike a model's."""

import numpy as np
import pytest
from awkward import assert_alike, mapping, probabilities, translated
from osgeo import gdal
from synthetic import TRANSFORM, read_raster, write_raster

from terrabayes.core.models import SceneLook
from terrabayes.jobs import Image, Maps, Regions, Runner, map_land_cover

DEFAULT = {"METHOD": None, "CONTEXT": None}


def piece(scene, name, values, left=0, step=1, **options):
    transform = (TRANSFORM[0] + 10 * left, 10 * step, 0, TRANSFORM[3], 0, -10 * step)
    return write_raster(scene.folder / name, values, transform=transform, **options)


@pytest.mark.parametrize(
    "way", ["touching", "overlapping", "a file a band", "blank edge", "scaled"]
)
def test_tiles_are_one_image(run, scene, way):
    end, start = (45, 45) if way == "touching" else (70, 20)
    west, east = scene.values[..., :end].copy(), scene.values[..., start:]
    west[..., 60:] *= way != "blank edge"
    tiles = [piece(scene, "east.tif", east, start), piece(scene, "west.tif", west)][::-1]
    if way == "a file a band":
        tiles = [piece(scene, f"w_B{n}.tif", west[n]) for n in range(4)]
        tiles += [piece(scene, f"e_B{n}.tif", east[n], start) for n in (2, 0, 3, 1)]
    if way == "scaled":
        scale = {"scaleParams": [[0, 1, 1000, 1001]], "options": ["-a_offset", "-1000"]}
        tiles[1] = translated(scene, "scaled.tif", srcWin=[start, 0, 90 - start, 60], **scale)
    found, warnings = probabilities(run, scene, INPUT=tiles)
    assert_alike(found, probabilities(run, scene)[0])
    assert warnings == ""


@pytest.mark.parametrize(
    ("start", "told", "width"), [(50, "taken for tiles", 90), (10, "are stacked", 70)]
)
def test_rasters_that_differ_where_they_overlap_are_in_doubt(run, scene, start, told, width):
    first = piece(scene, "a.tif", scene.values[..., :70])
    second = piece(scene, "b.tif", scene.values[:, ::-1, start:], start)
    found, warnings = probabilities(run, scene, INPUT=[first, second])
    assert told in warnings
    assert found.shape[-1] == width


def test_a_coarse_first_band_is_told_or_overruled(run, scene):
    bands = [piece(scene, "B01.tif", scene.values[0, ::3, ::3], step=3), scene.image]
    found, warnings = probabilities(run, scene, INPUT=bands)
    assert found.shape == (3, 20, 30)
    assert "3 times as wide" in warnings
    result = run(
        "maplandcover", **mapping(scene, INPUT=bands, GRID="finest", RESAMPLING="bilinear")
    )
    assert result["warning"] == []
    assert np.mean(read_raster(result["OUTPUT"]) == scene.truth) > 0.97


def cloudy_date(scene):
    hidden = np.zeros((60, 90), bool)
    hidden[20:45, 10:75] = True
    second = np.where(hidden, -1, scene.values[::-1, ::-1] // 2).astype(np.int16)
    return [scene.image, piece(scene, "cloudy.tif", second, nodata=-1)], hidden


def test_the_default_maps_a_pixel_from_the_bands_that_it_has(run, scene):
    dates, hidden = cloudy_date(scene)
    model = scene.folder / "model.json"
    found, _ = probabilities(run, scene, INPUT=dates, OUTPUT_MODEL=model, **DEFAULT)
    assert np.array_equal(found.argmax(axis=0) + 1, scene.truth)
    doubt = 1 - found.max(axis=0)
    assert np.median(doubt[hidden]) > 2 * np.median(doubt[~hidden])
    maps = Maps(scene.folder / "b.tif", scene.folder / "p.tif")
    map_land_cover(Image(dates), Regions(scene.regions, "code"), maps, runner=Runner(block_size=32))
    assert_alike(read_raster(maps.probabilities), found)
    run(
        "classify",
        INPUT=dates,
        MODEL=model,
        OUTPUT=maps.map,
        OUTPUT_PROBABILITIES=maps.probabilities,
    )
    assert_alike(read_raster(maps.probabilities), found)


def test_a_named_method_tells_what_share_it_leaves_out(run, scene):
    dates, hidden = cloudy_date(scene)
    found, warnings = probabilities(run, scene, INPUT=dates)
    assert np.array_equal(np.isnan(found[0]), hidden)
    assert f"{hidden.mean():.1%} of the pixels lack some bands, most of all band 5" in warnings


@pytest.mark.parametrize(("bands", "fill"), [(np.s_[:], 0), (np.s_[1:], 0), (np.s_[2:3], -9999)])
def test_an_undeclared_fill_gets_no_class(run, scene, bands, fill):
    values = scene.values.copy()
    values[bands, 20:30, 25:40] = fill
    image = [piece(scene, "export.tif", values)]
    found, warnings = probabilities(run, scene, INPUT=image)
    assert np.array_equal(np.isnan(found[0]), (values == fill).any(axis=0))
    assert f"2.8% of the pixels are {fill}" in warnings
    assert not np.isnan(probabilities(run, scene, INPUT=image, NODATA="nan")[0]).any()


def test_black_in_a_photograph_stays_and_is_told(run, scene):
    values = (scene.values[:3] // 8).astype(np.uint8)
    values[:, 20:30, 25:40] = 0
    found, warnings = probabilities(run, scene, INPUT=[piece(scene, "photo.tif", values)])
    assert not np.isnan(found).any()
    assert "set NODATA to 0" in warnings


@pytest.mark.parametrize("kind", ["QA_PIXEL", "soil", "map"])
def test_a_band_that_measures_nothing_is_left_out(run, scene, kind):
    expected, _ = probabilities(run, scene)
    extra = scene.folder / "old.tif"
    (scene.folder / "map.tif").rename(extra)
    if kind != "map":
        extra = piece(
            scene, f"LC08_{kind}.tif", np.repeat([[10], [40], [20]], 20, 0) * np.ones(90, np.uint16)
        )
    model = scene.folder / "model.json"
    found, warnings = probabilities(run, scene, INPUT=[scene.image, extra], OUTPUT_MODEL=model)
    assert_alike(found, expected)
    told = {"QA_PIXEL": "MASK_BAND to 5 and MASK_VALUES to landsat-qa", "soil": "3 categories"}
    assert told.get(kind, "is a class map") in warnings
    again = run("classify", INPUT=[scene.image, extra], MODEL=model, OUTPUT=scene.folder / "b.tif")
    assert np.array_equal(read_raster(again["OUTPUT"]), scene.truth)
    _, warnings = probabilities(run, scene, INPUT=[scene.image, extra], BANDS="1-5")
    assert ("Left out" in warnings) == (kind == "QA_PIXEL")


def test_a_mistake_is_named_and_another_date_is_not(run, scenes, tmp_path):
    folder, model = scenes / "path22_row49", tmp_path / "model.json"
    dates = sorted(folder.glob("LE7*_stack.gtif"))
    training = {"TRAINING": folder / "training_data.shp", "CLASS_FIELD": "class"}
    plain = {"METHOD": "maximum-likelihood", "CONTEXT": "none", "OUTPUT": tmp_path / "map.tif"}
    first, second = (read_raster(date)[:6] for date in dates)
    run("maplandcover", INPUT=dates[:1], BANDS="1-6", **training, **plain, OUTPUT_MODEL=model)
    for values, told in (
        (first, ""),
        (second, ""),
        (first * 1.2 + 60, ""),
        (first + 1000, "shifted by about 1000"),
        (second + 1000, "looks like an offset"),
        (first / 10_000, "about 0.0001 times"),
        ((second / 10_000 + 0.2) / 2.75e-5, "other units"),
        (first * np.array([10, 10, 10, 1, 1, 1])[:, None, None], "band 1, 2, 3 are about 10 times"),
        (first[[2, 1, 0, 3, 4, 5]], "in the order 3,2,1,4,5,6"),
        (second[::-1], "another order"),
    ):
        image = write_raster(tmp_path / "other.tif", values.astype(np.float32))
        warnings = run("classify", INPUT=[image], MODEL=model, OUTPUT=plain["OUTPUT"])["warning"]
        assert [told in each for each in warnings] == [True] * bool(told), (told, warnings)


@pytest.mark.parametrize("settings", [{}, {"METHOD": "maximum-likelihood", "CONTEXT": "none"}])
@pytest.mark.parametrize(("trained", "given", "unit"), [(0, 1000, 1), (1000, 0, 1), (0, 1000, 1e4)])
def test_the_offset_of_sentinel_2_is_undone(run, scenes, tmp_path, settings, trained, given, unit):
    folder, model = scenes / "path22_row49", tmp_path / "model.json"
    source = gdal.Open(str(min(folder.glob("LE7*_stack.gtif"))))

    def image(offset):
        path, kind = tmp_path / f"{offset}.tif", gdal.GDT_UInt16 if unit == 1 else gdal.GDT_Float32
        scale = [[0, unit, offset / unit, 1 + offset / unit]]
        gdal.Translate(str(path), source, bandList=range(1, 7), outputType=kind, scaleParams=scale)
        return path

    training = {"TRAINING": folder / "training_data.shp", "CLASS_FIELD": "class", **settings}
    outputs = {"OUTPUT": tmp_path / "clean.tif", "OUTPUT_MODEL": model}
    clean = run("maplandcover", INPUT=[image(trained)], **training, **outputs)
    again = run("classify", INPUT=[image(given)], MODEL=model, OUTPUT=tmp_path / "map.tif")
    (warning,) = again["warning"]
    assert f"{1000 / unit:g} was {'taken off' if given else 'added'}" in warning
    agreement = np.mean(read_raster(again["OUTPUT"]) == read_raster(clean["OUTPUT"]))
    assert agreement >= (1 if unit == 1 else 0.999)  # A tenth is not exact in binary.


def test_no_other_shift_is_taken_for_that_offset(scenes):
    dates = sorted((scenes / "path22_row49").glob("LE7*_stack.gtif"))
    first, second = (read_raster(date)[:6].reshape(6, -1) for date in dates)
    heights = np.linspace(1200, 1500, first.shape[1])
    for old, new, offset in (
        (first, first + 1000, 1000),
        (second + 1000, second, -1000),
        (first, second, 0),
        (first, first + 500, 0),
        (first, first + 3000, 0),
        (first + 1000, first + 2000, 0),
        (np.vstack([first, heights]), np.vstack([first + 1000, heights]), 0),
    ):
        assert SceneLook.of(old).known_offset(SceneLook.of(new)) == offset
