"""What Windows, macOS and QGIS 4 do differently, as far as it can be played here."""

import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from awkward import assert_alike, contents, mapping, probabilities
from osgeo import gdal, ogr
from processing_runs import Refused, read_rows
from qgis.core import QgsApplication, QgsRasterLayer
from synthetic import read_raster, write_vector

from terrabayes.algorithms.frame.command import launcher
from terrabayes.core.numerics import blas


def hold_open(monkeypatch, path, at_once):
    """Windows renames no open file, and renames nothing onto one."""
    replace = Path.replace

    def refusing(source, target):
        if path in (source, Path(target)) and (at_once or source != target):
            raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)


def test_an_open_output_is_found_before_any_work(run, scene, monkeypatch):
    given = mapping(scene)
    run("maplandcover", **given)
    hold_open(monkeypatch, given["OUTPUT"], at_once=True)
    with pytest.raises(Refused, match="map.tif' is in use.*Remove its layer"):
        run("maplandcover", **given | {"CLASS_FIELD": "no such field"})


@pytest.mark.parametrize("name", ["map.tif", "p.tif"])
def test_an_output_that_is_opened_meanwhile_loses_no_result(run, scene, monkeypatch, name):
    given = mapping(scene, OUTPUT_PROBABILITIES=scene.folder / "p.tif")
    run("maplandcover", **given | {"BANDS": "1"})
    before = contents(scene.folder)
    hold_open(monkeypatch, scene.folder / name, at_once=False)
    with pytest.raises(Refused, match="what was finished is in the folder") as refusal:
        run("maplandcover", **given)
    (folder,) = scene.folder.glob("terrabayes-result-*")
    assert str(folder) in str(refusal.value)
    assert contents(scene.folder) == before | {folder.name: False}
    assert np.array_equal(read_raster(folder / "map.tif"), scene.truth)
    assert read_raster(folder / "p.tif").shape == (3, 60, 90) and (folder / "map.qml").exists()


def test_only_real_libraries_are_loaded(monkeypatch, tmp_path):
    names = ["a.cp312-win_amd64.pyd", "a.cp312-win_amd64.lib", "a.dll.a", "a.py", "a.so.0", "a.DLL"]
    for name in names:
        (tmp_path / name).touch()
    folder = os.path.relpath(tmp_path, Path(np.__file__).parents[1])
    monkeypatch.setattr(blas, "_LIBRARY_PATTERNS", [("numpy", f"{folder}/a*")])
    assert {path.name for path in blas._library_paths()} == {names[0], *names[4:]}


def test_the_log_tells_where_no_fast_library_is_found(run, scene, monkeypatch):
    assert not any("No fast" in line for line in run("maplandcover", **mapping(scene))["info"])
    monkeypatch.setattr(blas, "_library", lambda: None)
    assert "No fast matrix library" in run("maplandcover", **mapping(scene))["info"][0]


def test_accelerate_is_held_to_one_thread_and_let_go(monkeypatch):
    modes, square = [], np.ones((60, 60))
    monkeypatch.setattr(blas._library(), "_set_mode", modes.append)
    with blas.single_threaded():
        blas.matmul(square, square)
    blas.matmul(square, square)
    assert modes == [1, 0, 0, 0]


def test_the_command_names_osgeo4ws_launcher(qgis, monkeypatch, tmp_path):
    (tmp_path / "bin").mkdir()
    batch = tmp_path / "bin" / f"qgis_process-{Path(QgsApplication.prefixPath()).name}.bat"
    batch.touch()
    monkeypatch.setenv("OSGEO4W_ROOT", str(tmp_path))
    assert launcher() == str(batch)


def test_a_layer_with_open_options_is_read_with_them(run, scene):
    """Only the world file has the right place, and GDAL prefers it only when told to."""
    plain, _ = probabilities(run, scene, BANDS="4")
    path = scene.folder / "band.tif"
    wrong = gdal.Translate(str(path), str(scene.image), bandList=[4], outputBounds=(0, 60, 90, 0))
    del wrong
    world = [10, 0, 0, -10, 500_005, 3_999_995]
    path.with_suffix(".tfw").write_text("\n".join(map(str, world)))
    source = f"{path}|option:GEOREF_SOURCES=WORLDFILE,INTERNAL"
    for given in (source, QgsRasterLayer(source)):
        assert_alike(probabilities(run, scene, INPUT=[given])[0], plain)
    del given  # QGIS keeps the frames above a refusal, and a layer must not outlive it.
    with pytest.raises(Refused, match="also an input"):
        run("maplandcover", **mapping(scene, INPUT=[source], OUTPUT=path))


def test_a_class_name_stays_text_in_an_ods_file(run, scene):
    features = [(w, {"cover": "of:=1+1" if r["code"] == 1 else "b"}) for w, r in scene.features]
    given = {"TRAINING": write_vector(scene.folder / "odd.gpkg", features), "CLASS_FIELD": "cover"}
    table, model = scene.folder / "samples.ods", scene.folder / "model.json"
    run("sampleregions", INPUT=scene.image, **given, MAX_PER_CLASS=9, OUTPUT=table)
    assert b"table:formula" not in zipfile.ZipFile(table).read("content.xml")
    run("trainml", INPUT_TABLE=table, OUTPUT=model)
    assert '"of:=1+1"' in model.read_text()


def test_a_failed_run_leaves_no_row_in_a_database(run, scene, monkeypatch):
    path = write_vector(scene.folder / "base.gpkg", scene.features)
    given = {"INPUT": scene.labels, "REFERENCE_RASTER": scene.labels}
    given |= {
        "OUTPUT": f"ogr:dbname='{path}' table=\"scores\"",
        "OUTPUT_REPORT": scene.folder / "r.html",
    }
    with monkeypatch.context() as patch, pytest.raises(Refused, match="r.html"):
        hold_open(patch, given["OUTPUT_REPORT"], at_once=False)
        run("assess", **given)
    assert ogr.Open(str(path)).GetLayerCount() == 1
    assert len(read_rows(run("assess", **given)["OUTPUT"])) == 3
