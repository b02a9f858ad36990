"""Inspect samples, through Processing."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from pages import read_page
from processing_runs import Refused, read_rows
from synthetic import blobs

from terrabayes.jobs import Image, LabelRaster, Regions, sample_regions
from terrabayes.jobs.training.inspection import inspect_samples

MEXICO = "path22_row49/LE70220491999322EDC01_stack.gtif"
POLYGONS = "path22_row49/training_data.shp"


@pytest.fixture
def inspect(run, tmp_path):
    def inspect(**columns):
        lines = [columns, *zip(*columns.values())]
        (tmp_path / "in.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
        return run(
            "inspectsamples",
            INPUT_TABLE=tmp_path / "in.csv",
            OUTPUT=tmp_path / "regions.csv",
            OUTPUT_SEPARABILITY=tmp_path / "pairs.csv",
            OUTPUT_REPORT=tmp_path / "report.html",
        )

    return inspect


def test_a_swapped_mexico_polygon_comes_first(qgis_process, scenes, tmp_path):
    swapped = gdal.VectorTranslate(str(tmp_path / "swapped.shp"), str(scenes / POLYGONS))
    layer = swapped.GetLayer()
    feature = next(each for each in layer if each["class"] == "forest")
    feature["class"] = "herbaceous"
    layer.SetFeature(feature)
    del layer, swapped
    samples = qgis_process.run(
        "sampleregions",
        INPUT=scenes / MEXICO,
        TRAINING=tmp_path / "swapped.shp",
        CLASS_FIELD="class",
        OUTPUT=tmp_path / "samples.gpkg",
    )["OUTPUT"]
    result = qgis_process.run(
        "inspectsamples",
        INPUT=samples,
        OUTPUT=tmp_path / "r.csv",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    rows = read_rows(result["OUTPUT"])
    expected = [str(feature.GetFID()), "herbaceous", "looks mislabelled", "forest"]
    assert len(rows) == 30
    assert [rows[0][key] for key in ("region", "name", "verdict", "resembles")] == expected
    assert read_page(result["OUTPUT_REPORT"]).rows[1][:4] == expected


def test_every_swap_of_a_mexico_forest_polygon_is_in_the_top_three(scenes):
    samples = sample_regions(Image(scenes / MEXICO), Regions(scenes / POLYGONS, "class"))
    forest = samples.legend.find("forest")
    for region in np.unique(samples.regions[samples.labels == forest]):
        for wrong in set(range(samples.n_classes)) - {forest}:
            labels = np.where(samples.regions == region, wrong, samples.labels)
            assert region in inspect_samples(replace(samples, labels=labels)).suspects.regions[:3]


def test_200_bands_and_one_pixel_regions(scenes):
    folder = scenes / "indian_pines"
    samples = sample_regions(Image(folder / "cube.tif"), LabelRaster(folder / "train.tif"))
    woods = samples.regions[samples.labels == samples.legend.find(14)][0]
    result = inspect_samples(replace(samples, labels=(samples.regions != woods) * samples.labels))
    assert woods in result.suspects.regions[:3]
    assert "the first 12 principal components" in result.report().html()
    closest = samples.legend.subset(inspect_samples(samples).separability.pairs()[0]).codes
    assert {*closest} <= {2, 3, 4, 10, 11, 12}  # Kinds of corn and soybean.


def test_the_rows_of_a_table_without_regions_are_ranked(inspect):
    X, y = blobs(per_class=1000, separation=6)
    y[41] = 1
    result = inspect(**{"class": y}, **{f"b{band + 1}": X[:, band] for band in range(4)})
    rows = read_rows(result["OUTPUT"])
    assert (len(rows), rows[0]["region"], rows[0]["resembles"]) == (3000, "42", "0")
    distances = [
        float(row["jeffries_matusita"]) for row in read_rows(result["OUTPUT_SEPARABILITY"])
    ]
    assert len(distances) == 3
    assert distances == sorted(distances)


def test_one_band_and_a_class_of_one_sample(inspect):
    names = ["<b>", "a", "a", "a", "a"]
    result = inspect(**{"class": names}, region=[7, 1, 1, 2, 2], b1=[9, 1, 2, 1, 3])
    last = read_rows(result["OUTPUT"])[-1]
    assert (last["region"], last["suspicion"], last["verdict"]) == ("7", "", "only region")
    page = read_page(result["OUTPUT_REPORT"])
    assert "only one region of '<b>'" in page.text
    assert not page.all("b")


def test_one_class_is_refused(inspect):
    with pytest.raises(Refused, match="at least two classes"):
        inspect(**{"class": [1, 1]}, b1=[1, 2])
