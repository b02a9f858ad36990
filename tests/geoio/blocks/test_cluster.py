"""The runner on a real Dask cluster."""

import functools
import shutil
import subprocess
import sys
import zipfile

import clusters
import numpy as np
import pytest
from checkout import ROOT
from clusters import LoopbackCluster, Witness, closed_address
from osgeo import gdal
from synthetic import write_raster

from terrabayes.core import Cancelled, UserError
from terrabayes.core.feedback.progress import LOGGED, cancellable
from terrabayes.geoio.blocks import cluster as client
from terrabayes.geoio.blocks.runner import Runner
from terrabayes.geoio.grids.grid import Window
from terrabayes.geoio.imagery.image import Image
from terrabayes.geoio.imagery.stack import Stack

WINDOWS = [Window(0, row, 10, 1) for row in range(40)]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LoopbackCluster(tmp_path_factory.mktemp("cluster")) as started:
        started.add_workers(2)
        yield started


@pytest.fixture
def empty(tmp_path):
    """A cluster to spoil, with no workers yet."""
    with LoopbackCluster(tmp_path) as started:
        yield started


def blocks(address, function, windows=WINDOWS, progress=LOGGED):
    return Runner(scheduler=address).map(function, windows, progress)


def test_the_workers_listen_on_loopback_lack_qgis_and_hold_blas_to_one_thread(cluster):
    assert cluster.listening_hosts() == {"127.0.0.1"}
    assert set(blocks(cluster.address, clusters.surroundings)) == {(1, "qgis.py")}


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_step_travels_once_and_few_blocks_are_in_flight(cluster, tmp_path, progress):
    witness, results = Witness(tmp_path, ballast=3_000_000), []
    for result in blocks(cluster.address, witness, progress=progress):
        results.append(result)
        assert witness.count("ran") <= len(results) + 6
    windows, processes = zip(*results)
    assert list(windows) == WINDOWS
    assert set(processes) == {each.pid for each in cluster.workers}
    assert (witness.count("sent"), witness.count("loaded")) == (1, 2)
    assert progress.steps == pytest.approx(np.arange(1, 41) / 40)


def test_a_block_fails_as_it_would_here(cluster):
    with pytest.raises(UserError, match=r"^Row 0 will not do\.$"):
        list(blocks(cluster.address, clusters.refuse))
    with pytest.raises(ZeroDivisionError):
        list(blocks(cluster.address, clusters.divide_by_zero))


def test_cancelling_waits_for_no_block_and_frees_the_cluster(cluster, tmp_path):
    with cancellable((tmp_path / "running").exists), pytest.raises(Cancelled):
        list(blocks(cluster.address, functools.partial(clusters.held, tmp_path)))
    (tmp_path / "go").touch()
    assert len(list(blocks(cluster.address, repr))) == len(WINDOWS)


def test_connecting_can_be_cancelled():
    with cancellable(lambda: True), pytest.raises(Cancelled):
        list(blocks(closed_address(), repr))


@pytest.mark.parametrize("name", ["image.tif", "/vsizip/a.zip/image.tif", 'NETCDF:"a.nc":Band1'])
def test_workers_in_another_folder_find_a_relative_path(cluster, scene, monkeypatch, name):
    monkeypatch.chdir(scene.folder)
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("image.tif")
    gdal.Translate("a.nc", "image.tif", format="netCDF")
    stack = Stack(Image(name))
    (block,) = blocks(cluster.address, stack.read, [stack.grid.window])
    assert np.array_equal(block.values[0], scene.values[0])


def test_an_input_that_the_workers_do_not_see_is_named(cluster, scene):
    stack = Stack(Image(write_raster("/vsimem/private.tif", scene.values)))
    with pytest.raises(UserError, match=r"worker .* cannot open '/vsimem/private.tif'.* same path"):
        list(blocks(cluster.address, stack.read))
    gdal.Unlink("/vsimem/private.tif")

    stack = Stack(Image(scene.image))
    write_raster(scene.image, scene.values[:, :50])
    with pytest.raises(UserError, match=r"worker .* finds a different raster at .*image.tif"):
        list(blocks(cluster.address, stack.read))


@pytest.mark.parametrize(
    "form", ["tcp://{}", "{}", "tls://{}", "ftp://{}", "tcp://127.0.0.1", "127.0.0.1:port"]
)
def test_an_unreachable_scheduler_is_named(monkeypatch, form):
    monkeypatch.setattr(client, "_PATIENCE_AT_START", 0.2)
    address = form.format(closed_address().removeprefix("tcp://"))
    with pytest.raises(UserError, match=f"Cannot reach the Dask scheduler at '{address}'"):
        list(blocks(address, repr))


def test_a_missing_dask_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UserError, match=r"SCHEDULER needs Dask.*python3-distributed"):
        list(blocks(closed_address(), repr))


def test_another_version_of_dask_is_named(cluster, monkeypatch):
    monkeypatch.setattr(client._import_dask(), "__version__", "2021.1.0")
    with pytest.raises(UserError, match=r"has Dask 2021\.1\.0, and the Dask scheduler .* has 20"):
        list(blocks(cluster.address, repr))


def test_missing_and_unfit_workers_are_named(empty, tmp_path):
    with pytest.raises(UserError, match="No worker is connected"):
        list(blocks(empty.address, repr))

    empty.add_workers(package=None)
    with pytest.raises(UserError, match=r"worker at 'tcp://127.*No module named 'terrabayes'"):
        list(blocks(empty.address, repr))
    empty.kill_worker()

    other = shutil.copytree(ROOT, tmp_path / "other", ignore=shutil.ignore_patterns(".*", "build"))
    with (other / "core" / "models" / "priors.py").open("a") as file:
        file.write("CHANGED = True\n")
    empty.add_workers(package=other)
    with pytest.raises(
        UserError, match=r"worker at 'tcp://127.* has TerraBayes \d.* this computer has \d"
    ):
        list(blocks(empty.address, repr))


def test_a_worker_that_its_scheduler_cannot_reach_is_named(tmp_path):
    advertised = closed_address()
    place = ("--listen-address", closed_address(), "--contact-address", advertised)
    with LoopbackCluster(tmp_path, patience="1s") as walled:
        walled.add_workers(place=place)
        with pytest.raises(UserError, match=f"worker at '{advertised}' .* cannot reach it"):
            list(blocks(walled.address, repr))


def test_a_run_outlasts_all_its_workers_but_not_the_scheduler(empty, tmp_path):
    empty.add_workers()
    results = blocks(empty.address, Witness(tmp_path))
    next(results)
    empty.kill_worker()
    empty.add_workers()
    assert [next(results)[0] for _ in range(20)] == WINDOWS[1:21]
    empty.scheduler.kill()
    with pytest.raises(UserError, match="Lost the connection"):
        list(results)


def test_a_cluster_that_stays_without_workers_ends_the_run(empty, monkeypatch):
    monkeypatch.setattr(client, "_PATIENCE_IN_A_RUN", 2)
    empty.add_workers()
    with pytest.raises(UserError, match="No worker is connected"):
        list(blocks(empty.address, clusters.die))


def test_a_block_that_kills_its_workers_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    with LoopbackCluster(tmp_path) as fragile:
        fragile.add_workers()
        with pytest.raises(UserError, match="keep dying on one block"):
            list(blocks(fragile.address, clusters.die))


def test_nothing_is_left_running_or_changed(cluster):
    """In a process of its own, since the first import of Dask is part of it."""
    program = """
import logging, os, sys, threading
from checkout import import_plugin
import_plugin()
import clusters, psutil
from terrabayes.core import UserError
from terrabayes.core.feedback import LOGGED
from terrabayes.geoio.grids import Window
from terrabayes.jobs import Runner

def state():
    logs = map(logging.getLogger, ["", "tornado", "tornado.application", "distributed"])
    settings = [(log.level, log.handlers[:], log.propagate) for log in logs]
    return settings, threading.enumerate(), dict(os.environ), psutil.Process().num_fds()

before = state()
assert "distributed" not in sys.modules
for function in (clusters.large, clusters.refuse):
    try:
        print(len(list(Runner(scheduler=sys.argv[1]).map(function, [Window(0, 0, 1, 1)], LOGGED))))
    except UserError as error:
        print(error)
    assert state() == before, state()
import dask, distributed
assert dask.config.get("scheduler", None) is None
try:
    distributed.default_client()
except ValueError:
    print("no default client")
"""
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path.append({str(ROOT / 'tests')!r})" + program,
    ]
    done = subprocess.run(
        [*command, cluster.address], cwd=ROOT / "scripts", capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("1\nRow 0 will not do.\nno default client\n", "")


def test_tls_is_set_up_by_the_configuration_of_dask(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = ["openssl", "req", "-x509", "-nodes", "-newkey", "rsa:2048", "-subj", "/CN=test"]
    subprocess.run([*make, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    options = ("--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key)
    files = {"ca-file": certificate, "client.cert": certificate, "client.key": key}
    settings = {f"distributed.comm.tls.{name}": str(path) for name, path in files.items()}
    with LoopbackCluster(tmp_path, "--protocol", "tls", *options) as guarded:
        guarded.add_workers()
        with pytest.raises(UserError, match=r"Cannot reach .* 'tls://"):
            list(blocks(guarded.address, repr))
        with sys.modules["dask"].config.set(settings):
            assert list(blocks(guarded.address, repr)) == list(map(repr, WINDOWS))
