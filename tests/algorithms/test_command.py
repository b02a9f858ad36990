"""The command in a report repeats the run."""

import subprocess

import pytest
from pages import read_page
from processing_runs import new_context, read_rows
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsVectorLayer
from synthetic import write_raster, write_vector

from terrabayes.algorithms.frame.command import _for_cmd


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
    report.unlink()
    script = page.command.replace("qgis_process", qgis_process.program, 1)
    subprocess.run(["sh", "-c", script], env=qgis_process.environment, check=True, cwd=tmp_path)
    assert read_rows(table) == rows
    assert read_page(report).text == page.text


def test_a_selection_is_owned_up_to(run, scene, tmp_path):
    context = new_context()
    layer = QgsVectorLayer(str(scene.regions))
    context.temporaryLayerStore().addMapLayer(layer)
    layer.selectByIds([1, 3])
    result = run(
        "assess",
        context,
        INPUT=scene.labels,
        REFERENCE=QgsProcessingFeatureSourceDefinition(layer.id(), True),
        CLASS_FIELD="code",
        OUTPUT="TEMPORARY_OUTPUT",
        OUTPUT_REPORT=tmp_path / "report.html",
    )
    command = read_page(result["OUTPUT_REPORT"]).command
    assert command.startswith("# REFERENCE was only a part of this layer.")
    assert f"REFERENCE={scene.regions}" in command
    assert "OUTPUT=output.gpkg" in command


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
