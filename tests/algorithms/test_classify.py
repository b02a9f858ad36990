import json

import numpy as np
import pytest
from osgeo import gdal
from processing_runs import Refused
from synthetic import read_raster, write_raster


@pytest.fixture
def model(run, scene):
    samples, path = scene.folder / "samples.gpkg", scene.folder / "model.json"
    run(
        "sampleregions",
        INPUT=[scene.image],
        TRAINING=scene.regions,
        CLASS_FIELD="cover",
        OUTPUT=samples,
    )
    run("trainml", INPUT=samples, OUTPUT=path)
    return path


def test_the_three_outputs_agree(run, scene, model, tmp_path):
    blurred = scene.values + np.random.default_rng(1).normal(0, 600, scene.values.shape)
    blurred[:, 0, 0] = np.nan
    result = run(
        "classify",
        INPUT=[write_raster(tmp_path / "blurred.tif", blurred)],
        MODEL=model,
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_PROBABILITIES=tmp_path / "probabilities.tif",
        OUTPUT_CONFIDENCE=tmp_path / "confidence.tif",
    )
    codes, probabilities, confidence = (
        read_raster(result[key]).reshape(-1, 60 * 90)
        for key in ("OUTPUT", "OUTPUT_PROBABILITIES", "OUTPUT_CONFIDENCE")
    )
    assert codes[0, 0] == 0
    assert np.isnan(probabilities[:, 0]).all() and np.isnan(confidence[:, 0]).all()
    p = probabilities[:, 1:].astype(float)
    second, top = np.sort(p, axis=0)[-2:]
    assert np.array_equal(codes[0, 1:], p.argmax(axis=0) + 1)
    assert p.sum(axis=0) == pytest.approx(1, abs=1e-5)
    expected = np.stack([top, top - second, -np.sum(p * np.log2(p), axis=0)])
    assert confidence[:, 1:] == pytest.approx(expected, abs=1e-5)
    assert confidence[0, 1:].min() < 0.9


def test_probability_bands_name_their_class_and_prior(run, scene, model, tmp_path):
    outputs = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_PROBABILITIES": tmp_path / "p.tif"}
    result = run("classify", INPUT=[scene.image], MODEL=model, PRIORS="equal", **outputs)
    dataset = gdal.Open(result["OUTPUT_PROBABILITIES"])
    band = dataset.GetRasterBand(3)
    assert band.GetDescription() == "water"
    assert band.GetMetadata() == {
        "CLASS_CODE": "3",
        "CLASS_COLOUR": "#2f6fd0",
        "CLASS_PRIOR": repr(1 / 3),
    }
    assert json.loads(result["CLASS_PRIORS"]) == dict.fromkeys("123", 1 / 3)
    assert np.array_equal(read_raster(result["OUTPUT"]), scene.truth)


def test_another_band_count_is_refused(run, scene, model, tmp_path):
    with pytest.raises(Refused, match=r"trained on 4 bands .* has 3"):
        run("classify", INPUT=[scene.image], BANDS="1-3", MODEL=model, OUTPUT=tmp_path / "map.tif")
    assert not (tmp_path / "map.tif").exists()


def test_an_output_that_is_an_input_is_refused(run, scene, model):
    with pytest.raises(Refused, match="also an input"):
        run("classify", INPUT=[scene.image], MODEL=model, OUTPUT=scene.image)
    assert np.array_equal(read_raster(scene.image), scene.values)


def test_an_unknown_option_lists_the_known_ones(run, scene, model, tmp_path):
    with pytest.raises(Refused, match=r"'flat' is not known.*'training', 'equal'"):
        run("classify", INPUT=[scene.image], MODEL=model, PRIORS="flat", OUTPUT=tmp_path / "m.tif")
