"""The commands of the first map and of the guides, as they are written, one after the other."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from downloads import sentinel2
from osgeo import gdal, ogr
from processing_runs import read_rows
from synthetic import read_raster

from terrabayes.jobs import write_example
from terrabayes.jobs.example.landscape import NAMES, landscape

GUIDES = ["sentinel-2", "drone", "flood", "change", "areas", "clusters", "batch", "poor-map"]


def commands(page):
    """Each algorithm with its parameters. The tables that a page shows are saved on the way."""
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    for kind, name, body in re.findall(r"```(sh|csv) ?(\S*)\n(.*?)```", text, re.DOTALL):
        if kind == "csv":
            Path(name).write_text(body)
        for line in body.replace("\\\n", " ").splitlines() if kind == "sh" else ():
            program, verb, algorithm, dashes, *pairs = shlex.split(line)
            assert (program, verb, dashes) == ("qgis_process", "run", "--")
            values = {}
            for key, _, value in (pair.partition("=") for pair in pairs):
                values.setdefault(key, []).append(value)
            yield (
                algorithm.removeprefix("terrabayes:"),
                {k: v if v[1:] else v[0] for k, v in values.items()},
            )


def label(points, truth):
    image, dataset = gdal.Open("example.tif"), ogr.Open(points, update=True)
    inverse, layer = gdal.InvGeoTransform(image.GetGeoTransform()), dataset.GetLayer()
    layer.StartTransaction()
    for feature in list(layer):
        column, row = gdal.ApplyGeoTransform(inverse, *feature.GetGeometryRef().GetPoint_2D())
        feature["reference"] = NAMES[truth[int(row), int(column)]]
        layer.SetFeature(feature)
    layer.CommitTransaction()


@pytest.mark.parametrize("drone", [False, pytest.param(True, marks=pytest.mark.trial)])
def test_the_guides_lead_to_areas_that_hold_the_truth(run, tmp_path, monkeypatch, drone):
    assert {path.stem for path in (ROOT / "docs" / "guides").iterdir()} == set(GUIDES)
    monkeypatch.chdir(tmp_path)
    write_example(".")
    bands, truth = landscape()
    grid = gdal.Open("example.tif")
    place = {"transform": grid.GetGeoTransform(), "crs": "EPSG:32627"}
    for month, left in (("june", 0), ("july", 300)):
        clouds = np.zeros((558, 720), bool)
        clouds[:60, left : left + 120] = True
        band = lambda n, step: bands[n % 4, :558:step, ::step]  # noqa: E731
        product = sentinel2(
            tmp_path / month, band, clouds, names=("B02", "B03", "B04", "B08"), **place
        )
        shutil.make_archive(month, "zip", product.parent)

    for page in ["first-map", *(f"guides/{name}" for name in GUIDES if (name == "drone") == drone)]:
        for algorithm, values in commands(page):
            if algorithm == "assess":
                label(values["REFERENCE"], truth)
            assert run(algorithm, **values)["OUTPUT"]

    assert np.mean(read_raster("drone_map.tif" if drone else "finished.tif") == truth + 1) > 0.8
    assert sum(row["hectares"] for row in read_rows("polygons.gpkg")) == pytest.approx(
        truth.size / 100
    )
    for row, name in zip([] if drone else read_rows("classes.csv"), NAMES):
        hectares = np.sum(truth == NAMES.index(name)) / 100
        assert 0.97 * float(row["area_ha_low"]) < hectares < 1.03 * float(row["area_ha_high"])
