"""Whatever goes wrong, no partial file stands under an output's name and no file is lost."""

import gc
import json
import os
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from awkward import contents, mapping, probabilities, translated
from checkout import ROOT
from osgeo import gdal, ogr, osr
from processing_runs import Feedback, Refused, create, plain
from qgis.core import QgsProperty, QgsVectorLayer
from synthetic import TRANSFORM, Scene, numbered_legend, read_raster, write_raster, write_vector

from terrabayes.core import UserError
from terrabayes.core.numerics import blas
from terrabayes.geoio.grids.grid import Grid, Window
from terrabayes.geoio.outputs.geotiff import writing
from terrabayes.geoio.probabilities.rasters import probabilities_output

CHILD = """
import json, os, resource, signal, sys
sys.path[:0] = [{root!r} + "/tests", {root!r} + "/scripts"]
{before}
from checkout import import_plugin
import_plugin()
import terrabayes
from qgis.core import QgsApplication
application = QgsApplication([], False)
application.initQgis()
plugin = terrabayes.classFactory(None)
plugin.initProcessing()
from processing_runs import Feedback, Refused, run_algorithm

def attempt(name, parameters, feedback=None):
    try:
        return "\\n".join(run_algorithm(name, feedback=feedback, **parameters)["warning"])
    except Refused as error:
        return f"Refused: {{error}}"

runs = json.load(sys.stdin)
{program}
print(json.dumps(answers), flush=True)
os._exit(0)
"""


def in_another_qgis(runs, program="answers = [attempt(*each) for each in runs]", before=""):
    """For what would spoil this process."""
    source = CHILD.format(root=str(ROOT), before=before, program=program)
    given = json.dumps(plain(runs))
    return subprocess.run(
        [sys.executable, "-c", source], input=given, capture_output=True, text=True
    )


def answers(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def everything(scene):
    """A run with four outputs, of which two exist already."""
    names = {"OUTPUT_PROBABILITIES": "p.tif", "OUTPUT_MODEL": "m.json", "OUTPUT_REPORT": "r.html"}
    for name in ("map.tif", "map.tif.ovr", "map.qml", "m.json"):
        (scene.folder / name).write_text(f"the earlier {name}")
    return mapping(scene, **{key: scene.folder / name for key, name in names.items()})


@pytest.mark.parametrize("links", [True, False], ids=["hard links", "no hard links"])
def test_a_late_failure_takes_back_the_outputs_before_it(
    run, scene, everything, monkeypatch, links
):
    class Obstructing(Feedback):
        def pushInfo(self, text):
            if text.startswith("Mapped"):
                assert (scene.folder / "p.tif").exists()
                (scene.folder / "r.html").mkdir()

    if not links:
        monkeypatch.setattr(os, "link", lambda *_: (scene.folder / "no such file").stat())
    before = contents(scene.folder)
    with pytest.raises(Refused, match=r"r\.html"):
        run("maplandcover", feedback=Obstructing(), **everything)
    assert contents(scene.folder) == before | {"r.html": False}


@pytest.mark.parametrize("percent", [1, 90, 99.9])
def test_cancelling_keeps_the_earlier_files(run, scene, everything, percent):
    before, feedback = contents(scene.folder), Feedback()
    feedback.progressChanged.connect(lambda done: done >= percent and feedback.cancel())
    assert "OUTPUT" not in run("maplandcover", feedback=feedback, **everything)
    assert contents(scene.folder) == before


def test_a_refused_run_lets_go_of_what_it_held(run, scene, monkeypatch):
    held = []

    def refusing(*_):
        samples = np.zeros(9)
        held.append(weakref.ref(samples))
        raise UserError("Refused on purpose.")

    monkeypatch.setattr(type(create("maplandcover")), "perform", refusing)
    with pytest.raises(Refused, match="on purpose"):
        run("maplandcover", **mapping(scene))
    gc.collect()
    assert len(held) == 1 and held[0]() is None


def test_a_killed_run_loses_nothing_and_the_next_clears_up(run, scene, everything):
    before = contents(scene.folder)
    program = """
feedback = Feedback()
feedback.progressChanged.connect(lambda done: done > 90 and os.kill(os.getpid(), signal.SIGKILL))
attempt(*runs, feedback)
"""
    assert in_another_qgis(["maplandcover", everything], program).returncode == -signal.SIGKILL
    after = contents(scene.folder)
    assert list(scene.folder.glob(".terrabayes-partial-*/new/map.tif"))
    assert {name: data for name, data in after.items() if name[0] != "."} == before
    run("maplandcover", **everything)
    assert not list(scene.folder.glob(".*"))


def test_a_full_disk_is_told_and_loses_nothing(qgis, tmp_path):
    scene = Scene(tmp_path, noise=400)
    every_pixel = {
        "TRAINING": None,
        "TRAINING_RASTER": write_raster(tmp_path / "t.tif", scene.truth),
    }
    runs = [
        ["maplandcover", mapping(scene, OUTPUT_PROBABILITIES=tmp_path / "p.tif")],
        ["maplandcover", mapping(scene, OUTPUT_MODEL=tmp_path / "m.json", **every_pixel)],
        *(
            ["sampleregions", mapping(scene, OUTPUT=tmp_path / name, **every_pixel)]
            for name in ("s.csv", "s.shp", "s.gpkg", "s.geojson", "s.xlsx")
        ),
    ]
    runs[1][1]["METHOD"] = "nearest-neighbours"
    names = ["p.tif", "m.json", "s.csv", "s.shp", "s.gpkg", "s.geojson", "s.xlsx"]
    for name in ("map.tif", *names):
        (tmp_path / name).write_text("earlier")
    before = contents(tmp_path)
    program = """
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
answers = [attempt(*each) for each in runs]
"""
    for name, answer in zip(names, answers(in_another_qgis(runs, program)), strict=True):
        assert answer.startswith(f"Refused: Cannot write '{tmp_path / name}'") and "room" in answer
    assert contents(tmp_path) == before


def linked(make_link):
    def make(scene):
        make_link(scene.image, scene.folder / "link.tif")
        return {"OUTPUT": scene.folder / "link.tif"}

    return make


def nested_vrt(scene):
    gdal.BuildVRT(str(outer := scene.folder / "outer.vrt"), [str(translated(scene, "inner.vrt"))])
    return {"INPUT": [outer], "OUTPUT": scene.image}


def beside_a_styled_layer(scene):
    QgsVectorLayer(str(scene.regions)).saveNamedStyle(str(scene.folder / "regions.qml"))
    return {"OUTPUT": scene.folder / "regions.tif"}


def to(name, key="OUTPUT"):
    return lambda scene: {key: scene.folder / name}


def attributes_of_a_shapefile(scene):
    regions = write_vector(scene.folder / "drawn.shp", scene.features)
    return {"TRAINING": regions, "OUTPUT": regions.with_suffix(".dbf")}


def container(scene):
    path = translated(scene, "all.gpkg", bandList=[1])
    return {"INPUT": [f"GPKG:{path}:all"], "OUTPUT": path}


MAP, SAMPLE = "maplandcover", "sampleregions"
BAD_OUTPUTS = {
    "the image": (MAP, to("nowhere/../image.tif"), "also an input"),
    "a hard link": (MAP, linked(os.link), "also an input"),
    "a symbolic link": (MAP, linked(os.symlink), "also an input"),
    "a vrt's source": (MAP, nested_vrt, "a part of .*outer.vrt"),
    "a subdataset's file": (SAMPLE, container, "a part of 'GPKG:"),
    "the regions": (SAMPLE, to("regions.gpkg"), "also an input"),
    "a shapefile's table": (SAMPLE, attributes_of_a_shapefile, "a part of .*drawn.shp"),
    "a layer's style": (MAP, beside_a_styled_layer, "would replace 'regions.qml'"),
    "another output": (MAP, to("map.tif", "OUTPUT_CONFIDENCE"), "also another output"),
    "under a file": (MAP, to("image.tif/r.html", "OUTPUT_REPORT"), "Cannot write.*r.html"),
    "too long a name": (MAP, to("m" * 300 + ".tif"), "Cannot write.*too long"),
    "in memory": (MAP, lambda _: {"OUTPUT": "/vsimem/map.tif"}, "no plain file"),
    "erdas": (MAP, to("map.img"), "written as GeoTIFF"),
    "geopackage": (MAP, to("p.gpkg", "OUTPUT_PROBABILITIES"), "written as GeoTIFF"),
    "no table": (SAMPLE, to("samples.doc"), "cannot be saved as 'samples.doc'"),
}


@pytest.mark.parametrize("case", BAD_OUTPUTS)
def test_a_bad_output_is_refused_before_any_work(run, scene, case):
    algorithm, make, cause = BAD_OUTPUTS[case]
    parameters, feedback = mapping(scene, **make(scene)), Feedback()
    before = contents(scene.folder)
    with pytest.raises(Refused, match=cause):
        run(algorithm, feedback=feedback, **parameters)
    assert not feedback.steps and not feedback.info
    assert before.items() <= contents(scene.folder).items()


def test_overwriting_leaves_no_stale_sidecar(run, scene):
    earlier = gdal.Open(str(path := write_raster(scene.folder / "p.tif", scene.values)))
    earlier.BuildOverviews("NEAREST", [2])
    earlier.GetRasterBand(1).ComputeStatistics(False)
    del earlier
    assert len(list(scene.folder.glob("p.tif.*"))) == 2
    run("maplandcover", **mapping(scene, OUTPUT_PROBABILITIES=path))
    assert sorted(each.name for each in scene.folder.glob("p.*")) == ["p.qml", "p.tif"]


def test_outputs_may_have_any_name_in_a_new_folder(run, scene):
    path = scene.folder / "Zoë's 地图" / "карта [1].TIF"
    assert run("maplandcover", **mapping(scene, OUTPUT=path))["OUTPUT"] == str(path)
    assert np.array_equal(read_raster(path), scene.truth)


@pytest.mark.parametrize(("side", "signature"), [(500, b"II*\0"), (24_000, b"II+\0")])
def test_an_output_that_may_pass_4_gb_is_a_bigtiff(tmp_path, side, signature):
    output = probabilities_output(tmp_path / "p.tif", numbered_legend([1, 2]), np.ones(2) / 2)
    grid = Grid(side, side, TRANSFORM, "")
    with pytest.raises(KeyboardInterrupt), writing([output], grid, (256, 256), 2) as put:
        put(Window(0, 0, 256, 256), [np.zeros((2, 256, 256), np.float32)])
        put(Window(256, 0, 244, 256), [np.zeros((2, 256, 244), np.float32)])
        (partial,) = tmp_path.glob(".*/new/p.tif")
        found = partial.read_bytes()[:4]
        raise KeyboardInterrupt
    assert found == signature


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"MIN_PROBABILITY": 80}, "MIN_PROBABILITY cannot be '80'. Give a number from 0 to 1."),
        ({"MIN_PROBABILITY": "nan"}, "MIN_PROBABILITY cannot be 'nan'"),
        ({"THREADS": QgsProperty.fromExpression("1 - 3")}, "THREADS cannot be '-2.0'"),
        ({"SEED": "x"}, "SEED cannot be 'x'. Give a number from 0 to 2147483647."),
        ({"PRIORS": 7}, "PRIORS cannot be '7'. Choose one of 'training', 'equal', 'scene'."),
        ({"OUTPUT": None}, "OUTPUT is not set. Choose it under 'Land-cover map'."),
        ({"INPUT": None}, "INPUT is not set"),
        ({"NODATA": "none"}, "NODATA is 'none'"),
        ({"MASK_BAND": 4}, "No mask values"),
        ({"MASK": "gone.tif"}, "MASK: Cannot open the raster 'gone.tif'"),
    ],
)
def test_a_bad_value_is_named_with_the_remedy(run, scene, changes, complaint):
    with pytest.raises(Refused) as refusal:
        run("maplandcover", **mapping(scene, **changes))
    assert complaint in str(refusal.value)


def test_the_limits_on_dates_and_radius_are_told_at_once(run, scene):
    with pytest.raises(Refused, match=r"1,001 dates.*1 to 1,000"):
        run("cascade", INPUT=[scene.image] * 1001, OUTPUT=scene.folder / "map.tif")
    with pytest.raises(Refused, match=r"RADIUS cannot be '51'. Give a number from 1 to 50"):
        run("smooth", INPUT=scene.image, RADIUS=51, OUTPUT=scene.folder / "map.tif")


def global_settings():
    library = blas._library()
    return (
        [each.GetUseExceptions() for each in (gdal, ogr, osr)],
        gdal.GetCacheMax(),
        [gdal.GetConfigOption(name) for name in ("GDAL_NUM_THREADS", "GDAL_PAM_ENABLED")],
        np.geterr(),
        np.random.get_state()[1].tobytes(),
        library and library.get_threads(),
        dict(os.environ),
    )


def test_two_runs_at_once_leave_each_other_and_the_settings_alone(run, tmp_path):
    scene = Scene(tmp_path, noise=400)
    alone, _ = probabilities(run, scene)
    before, meeting = global_settings(), threading.Barrier(2, timeout=60)

    class Meeting(Feedback):
        """Both wait with their outputs in place, and then one is cancelled."""

        cancels = False

        def pushInfo(self, text):
            if text.startswith("Mapped"):
                meeting.wait()
                if self.cancels:
                    self.cancel()

    def work(name):
        feedback = Meeting()
        feedback.cancels = name == "cancelled"
        outputs = {
            key: tmp_path / f"{name} {key}.tif" for key in ("OUTPUT", "OUTPUT_PROBABILITIES")
        }
        return run("maplandcover", feedback=feedback, **mapping(scene, **outputs))

    with ThreadPoolExecutor(2) as pool:
        kept, _ = pool.map(work, ["kept", "cancelled"])
    assert np.array_equal(read_raster(kept["OUTPUT_PROBABILITIES"]), alone)
    assert not list(tmp_path.glob("cancelled*")) and global_settings() == before


def test_all_but_svm_training_runs_on_numpy_and_gdal_alone(qgis, scene):
    """GDAL's exceptions are on too, as another plugin may have left them."""
    before = """
sys.modules.update(dict.fromkeys(["scipy", "sklearn", "threadpoolctl"]))
from osgeo import gdal, ogr, osr
for each in (gdal, ogr, osr):
    each.UseExceptions()
"""
    methods = ["mixture", "optimal-bayes", "pairwise", "nearest-neighbours"]
    chances, samples = scene.folder / "p.tif", scene.folder / "samples.gpkg"
    labels = {"TRAINING": scene.regions, "CLASS_FIELD": "code"}
    makers = [
        [MAP, mapping(scene, METHOD="auto", CONTEXT="auto")],
        *([MAP, mapping(scene, METHOD=m, OUTPUT_PROBABILITIES=chances)] for m in methods),
        *(["smooth", {"INPUT": chances, "METHOD": m} | labels] for m in ("icm", "learned")),
        ["cascade", {"INPUT": [chances, chances], "TRANSITIONS": "learned"}],
        ["maptimeseries", mapping(scene, INPUT=[scene.image] * 2)],
    ]
    for number, (_, parameters) in enumerate(makers):
        parameters["OUTPUT"] = scene.folder / f"{number}.tif"
    others = [
        [SAMPLE, mapping(scene, OUTPUT=samples)],
        ["inspectsamples", {"INPUT": samples, "OUTPUT": scene.folder / "suspects.csv"}],
        ["assess", {"INPUT": scene.folder / "0.tif", "REFERENCE_RASTER": scene.labels}],
        ["designsample", {"INPUT": scene.folder / "0.tif", "OUTPUT": scene.folder / "d.gpkg"}],
    ]
    refused = [[MAP, mapping(scene, METHOD="svm")], [MAP, mapping(scene, INPUT=["gone.tif"])]]
    *fine, svm, gone = answers(in_another_qgis(makers + others + refused, before=before))
    assert not [answer for answer in fine if answer.startswith("Refused")]
    assert svm.startswith("Refused") and "scikit-learn" in svm and "No such file" in gone
    for _, parameters in makers:
        assert np.mean(read_raster(parameters["OUTPUT"]) == scene.truth) > 0.98
