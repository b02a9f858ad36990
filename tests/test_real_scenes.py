"""Published and peer figures on real imagery, through the real `qgis_process`."""

import numpy as np
import pytest
from processing_runs import read_rows
from synthetic import read_raster


@pytest.fixture
def accuracy(qgis_process, scenes, north_carolina, tmp_path):
    splits = {
        "north_carolina": (north_carolina, "train_5pct.tif", "test_95pct.tif"),
        "indian_pines": (scenes / "indian_pines" / "cube.tif", "train.tif", "test.tif"),
    }

    def accuracy(scene, **settings):
        image, train, test = splits[scene]
        mapped = qgis_process.run(
            "maplandcover",
            INPUT=image,
            TRAINING_RASTER=scenes / scene / train,
            OUTPUT=tmp_path / "map.tif",
            **settings,
        )
        codes, truth = read_raster(mapped["OUTPUT"]), read_raster(scenes / scene / test)
        return 100 * np.mean((codes == truth)[(truth > 0) & (codes > 0)])

    return accuracy


def test_maximum_likelihood_scores_as_in_grass_and_orfeo(accuracy):
    settings = {"METHOD": "maximum-likelihood", "PRIORS": "equal", "CONTEXT": "none"}
    assert accuracy("north_carolina", **settings) == pytest.approx(53.5, abs=0.2)


@pytest.mark.parametrize(
    ("scene_name", "settings", "least"),
    [
        pytest.param(
            "north_carolina",
            {"METHOD": "optimal-bayes", "CONTEXT": "none"},
            65.4,
            marks=pytest.mark.trial,
        ),
        pytest.param(
            "north_carolina",
            {"METHOD": "mixture", "CONTEXT": "none", "PRIORS": "scene"},
            65,
            marks=pytest.mark.trial,
        ),
        pytest.param(
            "north_carolina",
            {"METHOD": "mixture", "CONTEXT": "gaussian"},
            72,
            marks=pytest.mark.trial,
        ),
        pytest.param(
            "north_carolina",
            {"METHOD": "mixture", "CONTEXT": "learned"},
            74.5,
            marks=pytest.mark.trial,
        ),
        ("north_carolina", {}, 74),
        pytest.param(
            "indian_pines",
            {"METHOD": "svm", "CONTEXT": "neighbourhood"},
            78,
            marks=pytest.mark.trial,
        ),
        pytest.param(
            "indian_pines", {"METHOD": "svm", "CONTEXT": "icm"}, 82, marks=pytest.mark.trial
        ),
        pytest.param(
            "indian_pines", {"METHOD": "svm", "CONTEXT": "learned"}, 91, marks=pytest.mark.trial
        ),
        ("indian_pines", {}, 88),
    ],
    ids=str,
)
def test_accuracy(accuracy, scene_name, settings, least):
    assert accuracy(scene_name, **settings) >= least


def test_a_class_without_data_is_named_with_its_band(
    qgis_process, scenes, north_carolina, tmp_path
):
    result = qgis_process.run(
        "maplandcover",
        INPUT=north_carolina,
        TRAINING=scenes / "north_carolina" / "landsat96_polygons.shp",
        CLASS_FIELD="label",
        METHOD="mixture",
        CONTEXT="none",
        OUTPUT=tmp_path / "map.tif",
    )
    expected = "class 'agriculture': where it lies, band 6 ('lsat7_2000_70.tif')"
    assert any(expected in warning for warning in result["warning"])
    assert np.unique(read_raster(result["OUTPUT"])).tolist() == [0, 2, 3, 4, 5, 6, 7]


@pytest.mark.trial
def test_statlog_by_maximum_likelihood(qgis_process, scenes, tmp_path):
    folder, model, output = scenes / "statlog", tmp_path / "model.json", tmp_path / "out.csv"
    qgis_process.run("trainml", INPUT=folder / "train.csv", CLASS_FIELD="classes", OUTPUT=model)
    qgis_process.run(
        "classifytable", INPUT=folder / "test.csv", MODEL=model, PRIORS="equal", OUTPUT=output
    )
    right = [row["classes"] == row["predicted_name"] for row in read_rows(output)]
    assert 100 * np.mean(right) == pytest.approx(85.7, abs=0.3)


@pytest.mark.parametrize(
    ("method", "priors"),
    [("svm", "scene"), ("svm", "equal"), ("pairwise", "scene"), ("auto", "scene")],
)
def test_other_priors_do_not_flood_the_map_with_water(run, scenes, tmp_path, method, priors):
    result = run(
        "maplandcover",
        INPUT=[scenes / "path22_row49" / "LE70220491999322EDC01_stack.gtif"],
        BANDS="1-6",
        TRAINING=scenes / "path22_row49" / "training_data.shp",
        CLASS_FIELD="class",
        METHOD=method,
        CONTEXT="none",
        PRIORS=priors,
        OUTPUT=tmp_path / "map.tif",
    )
    assert 0.005 < np.mean(read_raster(result["OUTPUT"]) == 5) < 0.025
