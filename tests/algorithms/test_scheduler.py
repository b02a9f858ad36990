"""SCHEDULER: every algorithm on blocks gives on a cluster what it gives on this computer."""

import signal

import numpy as np
import pytest
from clusters import LoopbackCluster
from downloads import landsat
from pipelines import PIPELINES
from processing_runs import Feedback, run_algorithm
from qgis.core import QgsApplication
from synthetic import TRANSFORM, Scene, read_raster, write_raster

from terrabayes.geoio.blocks.cluster import Cluster

MAPS = {"OUTPUT": "map.tif", "OUTPUT_PROBABILITIES": "p.tif", "OUTPUT_CONFIDENCE": "c.tif"}
HISTORY = MAPS | {"OUTPUT_SERIES": "s.tif", "OUTPUT_CHANGE": "d.tif", "OUTPUT_TRANSITIONS": "t.csv"}
OUTPUTS = {
    "sampleregions": {"OUTPUT": "samples.csv"},
    "buildfeatures": {"OUTPUT": "features.tif"},
    "importscene": {"OUTPUT": "image.tif"},
    "composite": {"OUTPUT": "image.tif"},
    "suggestregions": {"OUTPUT": "points.geojson"},
    "cluster": MAPS,
    "finishmap": {"OUTPUT": "map.tif", "OUTPUT_AREAS": "areas.csv"},
    "classify": MAPS,
    "maplandcover": MAPS | {"OUTPUT_MODEL": "model.json"},
    "smooth": MAPS,
    "cascade": HISTORY,
    "maptimeseries": HISTORY,
    "fuseresolutions": MAPS | {"OUTPUT_SOURCE": "source.tif"},
    "assess": {"OUTPUT": "classes.csv", "OUTPUT_MATRIX": "matrix.csv"},
    "designsample": {"OUTPUT": "points.geojson"},
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("cluster")) as started:
        started.add_workers(2)
        yield started


@pytest.fixture(scope="module")
def inputs(qgis, tmp_path_factory):
    """Each algorithm's parameters, on two noisy dates of one place."""
    dates = [Scene(tmp_path_factory.mktemp("date"), noise=600, seed=seed) for seed in (0, 1)]
    scene, images = dates[0], [date.image for date in dates]
    training = {"TRAINING": scene.regions, "CLASS_FIELD": "cover"}
    quick = training | {"METHOD": "maximum-likelihood"}
    for date in dates:
        outputs = {key: date.folder / name for key, name in OUTPUTS["maplandcover"].items()}
        run_algorithm("maplandcover", INPUT=[date.image], CONTEXT="none", **quick | outputs)
    probabilities = [date.folder / "p.tif" for date in dates]
    coarse = write_raster(
        scene.folder / "coarse.tif",
        scene.values.reshape(4, 15, 4, 45, 2).mean(axis=(2, 4)),
        transform=np.multiply(TRANSFORM, [1, 2, 1, 1, 1, 4]).tolist(),
    )
    class_map, model = scene.folder / "map.tif", scene.folder / "model.json"
    return {
        "sampleregions": training | {"INPUT": images, "MAX_PER_CLASS": 100, "AREA": scene.regions},
        "buildfeatures": {"INPUT": images[:1], "INDICES": "ndvi", "BAND_ROLES": "red=3,nir=4"},
        "importscene": {
            "INPUT": landsat(scene.folder, {2: scene.values[0] / 1e4}, scene.truth > 2)
        },
        "composite": {"INPUT": images},
        "suggestregions": training | {"INPUT": probabilities[0]},
        "cluster": {"INPUT": images[:1], "CLASSES": 3},
        "finishmap": {"INPUT": class_map, "RECODE": "1=2"},
        "classify": {"INPUT": images[1:], "MODEL": model, "PRIORS": "scene"},
        "maplandcover": training | {"INPUT": images[:1]},
        "smooth": training | {"INPUT": probabilities[0], "METHOD": "learned"},
        "cascade": {"INPUT": probabilities, "TRANSITIONS": "learned"},
        "maptimeseries": quick | {"INPUT": images, "PRIORS": "scene"},
        "fuseresolutions": training | {"INPUT": [coarse], "FINE": images[1:], "PRIORS": "scene"},
        "assess": {"INPUT": class_map, "REFERENCE_RASTER": scene.labels},
        "designsample": {"INPUT": class_map, "SIZE": 90},
    }


@pytest.fixture
def outcome(run, inputs, tmp_path_factory):
    """The contents of an algorithm's files."""

    def outcome(algorithm, through=run, **parameters):
        folder = tmp_path_factory.mktemp("outcome")
        outputs = {key: folder / name for key, name in OUTPUTS[algorithm].items()}
        through(algorithm, **inputs[algorithm] | outputs | parameters)
        return {
            key: read_raster(path).tobytes() if path.suffix == ".tif" else path.read_bytes()
            for key, path in outputs.items()
        }

    return outcome


def test_whatever_takes_threads_takes_a_scheduler_and_is_tested_here(qgis):
    every = QgsApplication.processingRegistry().providerById("terrabayes").algorithms()
    models = [each for each in every if each.name() in PIPELINES]
    assert all(each.parameterDefinition("SCHEDULER") for each in models)
    every = [each for each in every if each not in models]
    for name in ("THREADS", "SCHEDULER"):
        assert {each.name() for each in every if each.parameterDefinition(name)} == set(OUTPUTS)


@pytest.mark.parametrize("algorithm", OUTPUTS)
def test_the_result_is_the_local_one_even_if_a_worker_dies(
    outcome, cluster, algorithm, monkeypatch
):
    expected = outcome(algorithm)
    assert outcome(algorithm, SCHEDULER=cluster.address) == expected

    victim, fetch = cluster.workers[0], Cluster.fetch

    def kill_and_fetch(self, submitted):
        """The blocks in flight are then running on the workers, or wait there to be fetched."""
        if victim in cluster.workers:
            submitted.result()
            cluster.kill_worker()
        return fetch(self, submitted)

    monkeypatch.setattr(Cluster, "fetch", kill_and_fetch)
    assert outcome(algorithm, SCHEDULER=cluster.address) == expected
    assert victim.returncode == -signal.SIGKILL
    cluster.add_workers()


def test_through_qgis_process(outcome, cluster, qgis_process):
    clients = cluster.scheduler.log.read_text().count("Receive client")
    remote = outcome("classify", qgis_process.run, SCHEDULER=cluster.address)
    assert cluster.scheduler.log.read_text().count("Receive client") > clients
    assert remote == outcome("classify", qgis_process.run)


def test_cancelling_leaves_no_file(run, inputs, cluster, tmp_path):
    feedback = Feedback()
    feedback.progressChanged.connect(lambda percent: percent > 70 and feedback.cancel())
    parameters = inputs["classify"] | {"SCHEDULER": cluster.address, "OUTPUT": tmp_path / "map.tif"}
    run("classify", feedback=feedback, **parameters)
    assert 70 < feedback.steps[-1] < 100
    assert not list(tmp_path.iterdir())


def test_an_input_that_workers_cannot_see_is_refused(qgis_process, scene, cluster, monkeypatch):
    monkeypatch.chdir(scene.folder)
    private = "/proc/self/cwd/labels.tif"  # Another folder for each process.
    with pytest.raises(RuntimeError, match=f"A worker .* cannot open '{private}'"):
        qgis_process.run("designsample", INPUT=private, SCHEDULER=cluster.address, OUTPUT="p.csv")
