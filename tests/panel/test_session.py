"""The panel's model, without a display."""

import subprocess
import time

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsGeometry, QgsProject, QgsRasterLayer, QgsVectorLayer
from synthetic import TRANSFORM, Scene, box, place, read_raster, write_raster, write_vector

from terrabayes.jobs.live import live_map
from terrabayes.jobs.live.live_map import NOTHING, LiveMap, Stroke, View
from terrabayes.panel.advice import status
from terrabayes.panel.session import Session


@pytest.fixture
def scene(tmp_path):
    return Scene(tmp_path, noise=500)


@pytest.fixture
def session(qgis, scene):
    project = QgsProject.instance()
    project.clear()
    made = Session()
    made.choose_image(project.addMapLayer(QgsRasterLayer(str(scene.image), "image")))
    made.preview.look(View(90, 60, TRANSFORM))
    yield made
    made.close()
    project.clear()


def settled(qgis, session):
    end = time.monotonic() + 60
    while session.preview.is_busy or session.runs.is_busy:
        assert time.monotonic() < end
        qgis.processEvents()
        time.sleep(0.005)
    return session.preview


def draw(session, name, wkt, erases=False):
    with session.editing() as training:
        training.add_class(name)
    session.stroke(QgsGeometry.fromWkt(wkt), session.layer("image").crs(), erases)


def on_disk(session):
    """The area of each class in pixels, as another program would find it."""
    areas = {}
    for each in QgsVectorLayer(session.store.layer.source()).getFeatures():
        areas[each["class"]] = areas.get(each["class"], 0) + round(each.geometry().area() / 100)
    return areas


def test_what_one_sees_is_what_one_gets(qgis, session, scene):
    for wkt, fields in scene.features:
        draw(session, fields["cover"], wkt)
    preview = settled(qgis, session)
    assert preview.lesson.pixels == dict.fromkeys(scene.NAMES, 160)
    session.map_it_all()
    settled(qgis, session)
    shown = np.frombuffer(preview.picture.classes, np.uint8).reshape(60, 90)
    mapped = read_raster(session.layer("map").source())
    assert np.array_equal((shown + 1)[shown != NOTHING], mapped[shown != NOTHING])
    assert 0.8 < np.mean(shown != NOTHING) < 0.95


def test_every_change_is_saved_at_once_and_can_be_taken_back(session):
    history = []
    for change in (
        lambda t: draw(session, "a", box(0, 0, 10, 10)),
        lambda t: draw(session, "A ", box(5, 0, 15, 10)),
        lambda t: draw(session, "b", box(10, 0, 20, 10)),
        lambda t: draw(session, "b", box(0, 0, 20, 2), erases=True),
        lambda t: t.rename("b", "=c"),
        lambda t: t.rename("a", "=C"),
        lambda t: t.delete("=c"),
    ):
        with session.editing() as training:
            change(training)
        history.append(on_disk(session))
    assert history[:4] == [{"a": 100}, {"a": 150}, {"a": 100, "b": 100}, {"a": 80, "b": 80}]
    assert history[4:] == [{"a": 80, "=c": 80}, {"=c": 160}, {}]
    for expected in history[:1:-1][1:]:
        training.undo()
        assert on_disk(session) == expected
    training.redo()
    assert on_disk(session) == history[3]


def test_regions_and_colours_come_back_after_a_crash(session):
    draw(session, "a", box(0, 0, 10, 10))
    with session.editing() as training:
        training.recolour("a", "#123456")
    source = session.layer("image").source()
    session.project.clear()
    session.choose_image(session.project.addMapLayer(QgsRasterLayer(source, "image")))
    assert session.training.drawing.colours == {"a": "#123456"}
    assert on_disk(session) == {"a": 100}


def test_another_layer_is_copied_and_left_as_it_is(qgis, session, scene):
    features = [*scene.features, (f"POINT ({place(70.5, 30.5)})", {"code": 3, "cover": "water"})]
    path = write_vector(scene.folder / "mine.gpkg", features, to_crs="EPSG:4326")
    before = path.read_bytes()
    session.choose_training(session.project.addMapLayer(QgsVectorLayer(f"{path}", "mine")))
    assert settled(qgis, session).lesson.pixels == {"crop": 160, "forest": 160, "water": 161}
    draw(session, "crop", box(0, 0, 90, 60), erases=True)
    assert on_disk(session) == {} and path.read_bytes() == before


def test_a_layer_that_is_being_edited_is_left_alone(session):
    draw(session, "a", box(0, 0, 10, 10))
    session.store.layer.startEditing()
    draw(session, "a", box(20, 0, 30, 10))
    assert "stop editing" in status(session)
    session.store.layer.deleteFeature(1)
    session.store.layer.commitChanges()
    assert session.training.drawing.regions == ()


def test_a_mislabelled_region_is_pointed_out(qgis, session, scene, run):
    session.choose_image(
        session.project.addMapLayer(QgsRasterLayer(str(Scene(scene.folder).image)))
    )
    for wkt, fields in scene.features:
        draw(session, fields["cover"], wkt)
    draw(session, "crop", box(70, 25, 78, 32))
    assert settled(qgis, session).lesson.suspects == {7: "water"}
    assert "crop that looks like water" in status(session)
    outputs = {"OUTPUT": scene.folder / "m.tif", "OUTPUT_SUSPECTS": scene.folder / "s.gpkg"}
    result = run("maplandcover", INPUT=[scene.image], TRAINING=session.store.layer, **outputs)
    worst, *others = QgsVectorLayer(result["OUTPUT_SUSPECTS"]).getFeatures()
    assert worst.geometry().area() == pytest.approx(5600) and len(others) == 6
    assert worst["suspicion"] > 0.6 > others[0]["suspicion"]


def test_a_click_grows_to_the_edge_of_its_field(tmp_path):
    live = LiveMap(str(Scene(tmp_path).image))
    (shape := QgsGeometry()).fromWkb(live.grown(*map(float, place(26.5, 30.5).split()), 12))
    assert shape.within(QgsGeometry.fromWkt(box(14, 18, 30, 43)))
    assert shape.area() > 200 * 100
    assert live.grown(0, 0, 12) == b""


@pytest.mark.parametrize("overviews", [False, True])
def test_far_out_the_map_is_approximate_and_memory_is_limited(tmp_path, monkeypatch, overviews):
    scene = Scene(tmp_path)
    image = write_raster(tmp_path / "wide.tif", np.tile(scene.values, (1, 1, 14)))
    if overviews:
        gdal.Open(str(image)).BuildOverviews("AVERAGE", [2, 4])
    live = LiveMap(str(image), memory=5 * 2**20)
    shapes = [(own["cover"], QgsGeometry.fromWkt(wkt)) for wkt, own in scene.features]
    live.learn([Stroke(n, name, bytes(shape.asWkb())) for n, (name, shape) in enumerate(shapes)])
    view, truth = View(1260, 60, TRANSFORM), np.tile(scene.truth, 14).ravel()
    for most, is_exact in ((10**6, True), (10**4, False)):
        monkeypatch.setattr(live_map, "_MOST_EXACT", most)
        picture = live.picture(view)
        assert picture.is_exact == is_exact
        assert np.mean(np.frombuffer(picture.classes, np.uint8) + 1 == truth) > 0.88
        assert 0 < live.tiles.memory.nbytes <= 5 * 2**20


def test_qgis_process_never_imports_the_panel(qgis_process):
    environment = qgis_process.environment | {"PYTHONVERBOSE": "1"}
    done = subprocess.run(
        [qgis_process.program, "list"], env=environment, capture_output=True, text=True
    )
    assert "terrabayes.jobs" in done.stderr and "terrabayes.panel" not in done.stderr
