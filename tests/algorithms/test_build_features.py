import numpy as np
import pytest
from osgeo import gdal
from processing_runs import Refused
from synthetic import read_raster, write_raster

from terrabayes import jobs
from terrabayes.core.features import band_roles


def names_of(path):
    dataset = gdal.Open(str(path))
    return [dataset.GetRasterBand(n + 1).GetDescription() for n in range(dataset.RasterCount)]


def test_indices_follow_their_formulas_and_keep_gaps(run, tmp_path):
    values = np.array([[[0.05, 0, -1]], [[0.1, 0, 1]], [[0.2, 0, 1]], [[0.6, 0, 1]]], np.float32)
    image = write_raster(tmp_path / "i.tif", values, -1, names=["Blue", "green", "Red", "NIR"])
    out = tmp_path / "out.tif"
    run("buildfeatures", INPUT=image, INDICES="NDVI, ndwi,evi,savi", SPATIAL="no", OUTPUT=out)
    assert names_of(out) == ["Blue", "green", "Red", "NIR", "ndvi", "ndwi", "evi", "savi"]
    found = read_raster(out)[:, 0]
    assert found[4:, 0] == pytest.approx([0.5, -5 / 7, 1 / 2.425, 0.6 / 1.3])
    assert np.isnan(found[4, 1]) and np.isnan(found[:, 2]).all()


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["B2", "B3", "B4", "B8", "B8A"], (3, 2)),
        (["T33UVT_20200712_B08_10m", "T33UVT_20200712_B04_10m", "T33_B12_20m"], (0, 1)),
        (["red edge", "near infrared", "SR_B4 (red)"], (1, 2)),
        (["640.1 nm", "659.9 nm", "700 nm", "835.5 nm"], (3, 1)),
    ],
)
def test_the_bands_names_tell_their_roles(names, expected):
    assert tuple(band_roles("", names, ["ndvi"]).values()) == expected


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"INDICES": "ndvi"}, "do not tell which is 'nir', 'red'.*BAND_ROLES"),
        ({"INDICES": "ndvi", "BAND_ROLES": "red=3,nir=5"}, "'nir=5'.*from 1 to 4"),
        ({"INDICES": "ndvi", "BAND_ROLES": "rot=3"}, "'rot' is not known"),
        ({"INDICES": "nvdi"}, "'nvdi' is not known"),
    ],
)
def test_a_slip_is_refused_with_the_remedy(run, scene, given, cause):
    with pytest.raises(Refused, match=cause):
        run("buildfeatures", INPUT=scene.image, **given, OUTPUT=scene.folder / "out.tif")


def test_an_index_that_needs_reflectance_warns_of_counts(run, scene):
    given = {"INDICES": "savi", "BAND_ROLES": "red=3, nir=4", "SPATIAL": False}
    result = run("buildfeatures", INPUT=scene.image, **given, OUTPUT=scene.folder / "out.tif")
    assert "savi assumes reflectance" in result["warning"][0]


def test_spatial_features_are_the_same_in_any_blocks_and_train_a_forest(run, scene):
    first, second, model = (scene.folder / name for name in ("1.tif", "2.tif", "model.json"))
    run("buildfeatures", INPUT=scene.image, OUTPUT=first)
    names = jobs.build_features(jobs.Image(scene.image), second, runner=jobs.Runner(block_size=37))
    assert names_of(first) == names and len(set(names)) == len(names) > 40
    assert np.array_equal(read_raster(first), read_raster(second))
    samples, report = scene.folder / "samples.gpkg", scene.folder / "report.html"
    run("sampleregions", INPUT=first, TRAINING_RASTER=scene.labels, OUTPUT=samples)
    run("trainforest", INPUT=samples, TREES=20, OUTPUT=model, OUTPUT_REPORT=report)
    assert jobs.load_model(model).classifier.trees == 20
    assert "What the forest relied on" in report.read_text(encoding="utf-8")
    result = run("classify", INPUT=first, MODEL=model, OUTPUT=scene.folder / "map.tif")
    assert np.mean(read_raster(result["OUTPUT"]) == scene.truth) > 0.95
