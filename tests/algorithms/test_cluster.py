"""A map without training."""

import numpy as np
import pytest
from processing_runs import Refused, read_rows
from synthetic import read_raster, write_raster

from terrabayes.core.classes import rgb
from terrabayes.geoio.maps import ClassMap
from terrabayes.jobs import load_model


def test_description_length_finds_the_classes_and_the_model_repeats_the_map(run, scene, tmp_path):
    image = write_raster(
        tmp_path / "named.tif", scene.values, names=["blue", "green", "red", "nir"]
    )
    outputs = {"OUTPUT_MODEL": tmp_path / "m.json", "OUTPUT_REPORT": tmp_path / "r.html"}
    result = run("cluster", INPUT=[image], OUTPUT=tmp_path / "a.tif", **outputs)
    assert np.array_equal(read_raster(result["OUTPUT"]), 4 - scene.truth)
    water, forest, crop = (rgb(each.colour) for each in load_model(outputs["OUTPUT_MODEL"]).legend)
    assert min(crop) > 200 and water[2] > forest[2] and forest[1] > water[1]
    again = run("classify", INPUT=[image], MODEL=outputs["OUTPUT_MODEL"], OUTPUT=tmp_path / "b.tif")
    assert np.array_equal(read_raster(again["OUTPUT"]), 4 - scene.truth) and not again["warning"]
    assert "The number of clusters" in outputs["OUTPUT_REPORT"].read_text(encoding="utf-8")


def test_an_image_with_few_values_gives_what_it_has(run, scene, tmp_path):
    image = write_raster(tmp_path / "flat.tif", scene.truth * 10)
    result = run("cluster", INPUT=[image], CLASSES=6, OUTPUT=tmp_path / "a.tif")
    assert np.array_equal(read_raster(result["OUTPUT"]), scene.truth)
    assert "only 3 of the 6" in result["warning"][0]
    with pytest.raises(Refused, match="is the same"):
        run("cluster", INPUT=[write_raster(image, scene.truth * 0 + 7)], OUTPUT=tmp_path / "a.tif")


def test_ten_clusters_of_mexico_agree_with_its_training(run, scenes, tmp_path):
    folder = scenes / "path22_row49"
    image = {"INPUT": [folder / "LE70220491999322EDC01_stack.gtif"], "BANDS": "1-6"}
    mapped = run("cluster", **image, CLASSES=10, OUTPUT=tmp_path / "map.tif")["OUTPUT"]
    training = {"TRAINING": folder / "training_data.shp", "CLASS_FIELD": "class"}
    rows = read_rows(
        run("sampleregions", INPUT=[mapped], **training, OUTPUT=tmp_path / "s.csv")["OUTPUT"]
    )
    counts = np.zeros((11, 6))
    np.add.at(
        counts,
        tuple(np.array([[float(r["b1"]), r["class"]] for r in rows], float).astype(int).T),
        1,
    )
    assert counts.max(axis=1).sum() / counts.sum() >= 0.9
    assert len({each.colour for each in ClassMap(mapped).legend(range(1, 11))}) == 10
