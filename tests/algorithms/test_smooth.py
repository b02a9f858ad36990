import numpy as np
import pytest
from osgeo import gdal
from processing_runs import Refused
from synthetic import read_raster, write_raster

from terrabayes import jobs
from terrabayes.core.smoothing.methods import SMOOTHERS


@pytest.fixture
def speckled(scene):
    """Probabilities that are right in about two pixels of three, with a hole."""
    noise = np.random.default_rng(0).normal(0, 1, (3, 60, 90))
    weights = np.exp(noise + 1.1 * (scene.truth == np.arange(1, 4)[:, None, None]))
    probabilities = (weights / weights.sum(axis=0)).astype(np.float32)
    probabilities[:, 20:26, 25:40] = np.nan
    return probabilities


@pytest.mark.parametrize("method", SMOOTHERS)
def test_smoothing_mends_the_map_and_keeps_the_hole(run, scene, speckled, tmp_path, method):
    result = run(
        "smooth",
        INPUT=write_raster(tmp_path / "in.tif", speckled, names=scene.NAMES),
        METHOD=method,
        TRAINING=scene.regions,
        CLASS_FIELD="cover",
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_PROBABILITIES=tmp_path / "out.tif",
    )
    codes, valid = read_raster(result["OUTPUT"]), ~np.isnan(speckled[0])
    smoothed = read_raster(result["OUTPUT_PROBABILITIES"])[:, valid]
    before = np.mean(speckled.argmax(axis=0)[valid] + 1 == scene.truth[valid])
    assert np.mean(codes[valid] == scene.truth[valid]) > before + 0.12
    assert np.array_equal(codes != 0, valid)
    assert np.array_equal(codes[valid], smoothed.argmax(axis=0) + 1)
    assert smoothed.sum(axis=0) == pytest.approx(1, abs=1e-5)
    assert bool(result["warning"]) == (method != "learned")


@pytest.mark.parametrize(
    "settings",
    [{"method": name} for name in SMOOTHERS]
    + [{"method": "icm", "radius": 1}, {"method": "icm", "radius": 1, "thresholds": "6,2=3"}],
    ids=str,
)
def test_blocks_equal_the_whole_image(scene, speckled, tmp_path, settings):
    wide = write_raster(tmp_path / "in.tif", np.tile(speckled, (1, 2, 4)))
    results = []
    for runner in (jobs.Runner(1, 1000), jobs.Runner(2, 53)):
        maps = jobs.Maps(tmp_path / "map.tif", tmp_path / "out.tif")
        jobs.smooth(wide, maps, training=jobs.LabelRaster(scene.labels), runner=runner, **settings)
        results.append(read_raster(maps.probabilities))
    assert np.array_equal(*results, equal_nan=True)


@pytest.mark.parametrize(
    ("scale", "dtype", "nodata"),
    [(100, np.uint8, 255), (255, np.uint8, 0), (10_000, np.int16, -1), (1, np.float64, -9999)],
)
def test_other_tools_scales_give_the_same_probabilities(
    run, speckled, tmp_path, scale, dtype, nodata
):
    speckled[:, 0, 0] = 1, 0, 0
    stored = speckled * scale if scale == 1 else np.round(speckled * scale)
    theirs = np.where(np.isnan(stored), nodata, stored).astype(dtype)
    results = []
    for values, declared in ((speckled, None), (theirs, nodata)):
        path = write_raster(tmp_path / f"{declared}.tif", values, declared)
        outputs = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_PROBABILITIES": tmp_path / "out.tif"}
        assert not run("smooth", INPUT=path, **outputs)["warning"]
        results.append(read_raster(tmp_path / "out.tif"))
    np.testing.assert_allclose(*results, atol=0.003)


def test_codes_names_and_priors_pass_through(run, speckled, tmp_path):
    path = write_raster(tmp_path / "in.tif", speckled, names=["c", "a", "b"])
    dataset = gdal.Open(str(path), gdal.GA_Update)
    for number, (code, prior) in enumerate([("311", "0.5"), ("0", "0.2"), ("7", "0.3")], start=1):
        dataset.GetRasterBand(number).SetMetadata({"CLASS_CODE": code, "CLASS_PRIOR": prior})
    dataset = None
    run("smooth", INPUT=path, OUTPUT=tmp_path / "map.tif", OUTPUT_PROBABILITIES=tmp_path / "p.tif")
    dataset = gdal.Open(str(tmp_path / "p.tif"))
    bands = [dataset.GetRasterBand(number) for number in (1, 2, 3)]
    stored = [(band.GetDescription(), band.GetMetadataItem("CLASS_PRIOR")) for band in bands]
    assert stored == [("a", "0.2"), ("b", "0.3"), ("c", "0.5")]
    assert read_raster(tmp_path / "map.tif")[22, [10, 30, 50, 80]].tolist() == [311, 65535, 0, 7]


def test_what_is_no_probability_raster_is_refused(run, scene, tmp_path):
    with pytest.raises(Refused, match="1 band"):
        run("smooth", INPUT=scene.labels, OUTPUT=tmp_path / "map.tif")
    with pytest.raises(Refused, match="no probabilities"):
        run("smooth", INPUT=scene.image, OUTPUT=tmp_path / "map.tif")


def test_learned_needs_training_data(run, speckled, tmp_path):
    path = write_raster(tmp_path / "in.tif", speckled)
    with pytest.raises(Refused, match="needs training data"):
        run("smooth", INPUT=path, METHOD="learned", OUTPUT=tmp_path / "map.tif")


def test_a_confidence_raster_is_refused(run, speckled, tmp_path):
    outputs = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_CONFIDENCE": tmp_path / "sure.tif"}
    run("smooth", INPUT=write_raster(tmp_path / "in.tif", speckled), **outputs)
    with pytest.raises(Refused, match="tells the confidence"):
        run("smooth", INPUT=tmp_path / "sure.tif", OUTPUT=tmp_path / "map.tif")


@pytest.mark.parametrize(("order", "warns"), [([0, 1, 2], False), ([1, 0, 2], True)])
def test_learned_tells_of_other_codes(run, scene, speckled, tmp_path, order, warns):
    path = write_raster(tmp_path / "in.tif", speckled[order])
    training = {"METHOD": "learned", "TRAINING": scene.regions, "CLASS_FIELD": "code"}
    warnings = run("smooth", INPUT=path, **training, OUTPUT=tmp_path / "map.tif")["warning"]
    assert ("number their classes differently" in "".join(warnings)) == warns
