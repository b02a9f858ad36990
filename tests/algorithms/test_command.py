"""The command in a report repeats the run."""

import subprocess

import pytest
from pages import read_page
from processing_runs import new_context, read_rows
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
)
from synthetic import write_raster, write_vector

from terrabayes.algorithms.frame.command import _for_cmd


def repeat(qgis_process, report):
    script = read_page(report).command.replace("qgis_process", qgis_process.program, 1)
    report.unlink()
    subprocess.run(
        ["sh", "-c", script], env=qgis_process.environment, cwd=report.parent, check=True
    )


def test_the_command_repeats_the_run_in_a_shell(run, qgis_process, scene, tmp_path):
    folder = tmp_path / 'it\'s a "café" $HOME & <b>=1'
    folder.mkdir()
    wrong_in_part = scene.truth.copy()
    wrong_in_part[:8] = 1
    features = [(wkt, {"true class": each["code"]}) for wkt, each in scene.features]
    layer = QgsVectorLayer(str(write_vector(folder / "reference.gpkg", features)), "reference")
    layer.setSubsetString("fid < 6")
    table, report = folder / "table.csv", folder / "report.html"
    run(
        "assess",
        INPUT=write_raster(folder / "map.tif", wrong_in_part),
        REFERENCE=layer,
        CLASS_FIELD="true class",
        OUTPUT=table,
        OUTPUT_REPORT=report,
    )
    rows, page = read_rows(table), read_page(report)
    table.unlink()
    repeat(qgis_process, report)
    assert read_rows(table) == rows
    assert read_page(report).text == page.text


def test_a_text_layer_and_a_list_of_fields_are_repeated(run, qgis_process, tmp_path):
    (tmp_path / "in.txt").write_text("class|x|y|z\na|1|5|0\na|2|3|9\nb|7|1|4\nb|9|2|2\n")
    uri = f"{(tmp_path / 'in.txt').as_uri()}?delimiter=%7C&geomType=none"
    table, report = tmp_path / "out.csv", tmp_path / "report.html"
    layer = QgsVectorLayer(uri, "in", "delimitedtext")
    run(
        "inspectsamples", INPUT=layer, FEATURE_FIELDS=["z", "x"], OUTPUT=table, OUTPUT_REPORT=report
    )
    rows = read_rows(table)
    table.unlink()
    repeat(qgis_process, report)
    assert read_rows(table) == rows


@pytest.mark.parametrize("kind", ["selection", "memory", "assigned CRS"])
def test_what_no_command_can_name_is_saved_beside_the_report(run, qgis_process, scene, kind):
    context, layer, class_map = new_context(), QgsVectorLayer(str(scene.regions)), scene.labels
    context.temporaryLayerStore().addMapLayer(layer)
    layer.selectByIds([1, 3])
    reference = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    if kind == "memory":
        reference = layer.materialize(QgsFeatureRequest([1, 3]))
    elif kind == "assigned CRS":
        class_map = QgsRasterLayer(
            str(write_raster(scene.folder / "m.tif", scene.truth, crs="EPSG:32610"))
        )
        class_map.setCrs(layer.crs())
    table, report = scene.folder / "table.csv", scene.folder / "report.html"
    given = {"INPUT": class_map, "REFERENCE": reference, "CLASS_FIELD": "code", "OUTPUT": table}
    run("assess", context, **given, OUTPUT_MATRIX="TEMPORARY_OUTPUT", OUTPUT_REPORT=report)
    rows = read_rows(table)
    assert [row["reference_count"] for row in rows] == ["80", "80", "0"]
    assert "OUTPUT_MATRIX=output_matrix.gpkg" in read_page(report).command
    table.unlink()
    repeat(qgis_process, report)
    assert read_rows(table) == rows


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        (r"INPUT=C:\maps\a.tif", r"INPUT=C:\maps\a.tif"),
        ("A=x & y", '"A=x & y"'),
        ('A=say "no"', '"A=say ""no"""'),
        ("A=%PATH%.tif", '"A="^%"PATH"^%".tif"'),
        ("A=my maps\\", '"A=my maps\\\\"'),
    ],
)
def test_quoting_for_windows(text, quoted):
    assert _for_cmd(text) == quoted
