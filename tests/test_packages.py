"""Each way to install, tried outside the checkout."""

import configparser
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import package
import pytest
from checkout import ROOT, QgisProcess
from hatchling.builders.wheel import WheelBuilder
from synthetic import read_raster

WITHOUT_QGIS = """
import sys
sys.modules["qgis"] = None
from terrabayes import jobs
image, regions, output = sys.argv[1:]
jobs.map_land_cover(
    jobs.Image(image), jobs.Regions(regions, "cover"), jobs.Maps(output), method="mixture"
)
print(jobs.__file__)
"""

WITH_NUMPY_ALONE = """
from importlib.util import find_spec
from terrabayes.core import METHODS
X = [[x, x % 3] for x in (*range(12), *range(30, 42))]
print(*filter(find_spec, ("qgis", "osgeo", "scipy", "sklearn", "numpy")))
for name, method in METHODS.items():
    if name != "svm":
        print(*method().fit(X, ["low"] * 12 + ["high"] * 12).predict([[5, 2], [35, 2]]))
"""


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The ZIP and the wheel."""
    folder = tmp_path_factory.mktemp("dist")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    return package.build_zip(folder), Path(wheel)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The files as they are now, committed or not, under a name that is not the plugin's."""
    folder = tmp_path_factory.mktemp("git") / "some-checkout"
    ignored = [".git", *(line.strip("/") for line in (ROOT / ".gitignore").read_text().split())]
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(*ignored))
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
    for step in (["init"], ["add", "."], ["commit", "--message=All", "--no-gpg-sign"]):
        call("git", *author, *step, cwd=folder)
    return folder


def test_the_zip_follows_the_rules_of_the_plugin_repository(built):
    with zipfile.ZipFile(built[0]) as plugin:
        names = plugin.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(plugin.read("terrabayes/metadata.txt").decode())
    assert {name.split("/")[0] for name in names} == {"terrabayes"}
    kinds = {name.rpartition(".")[2] for name in names}
    assert kinds == {"py", "model3", "svg", "qrc", "txt", "md", "jpg", "terrabayes/LICENSE"}
    with zipfile.ZipFile(built[1]) as wheel:
        assert {name for name in wheel.namelist() if "dist-info" not in name} == set(names)
    assert not [name for name in names if "test" in name or "/." in name]
    assert built[0].stat().st_size < 25e6
    version = metadata["general"]["version"]
    assert [each.name for each in built] == [
        f"terrabayes-{version}.zip",
        f"terrabayes-{version}-py3-none-any.whl",
    ]


@pytest.mark.parametrize(
    "way",
    [
        "zip",
        *(pytest.param(way, marks=pytest.mark.trial) for way in ("wheel", "pip from git", "clone")),
    ],
)
def test_an_install_runs_the_main_job(way, built, repository, scene, tmp_path, qgis):
    plugins = tmp_path / "plugins"
    if way == "zip":
        shutil.unpack_archive(built[0], plugins)
    elif way == "clone":
        call("git", "clone", repository, plugins / "terrabayes")
    else:
        source = built[1] if way == "wheel" else f"git+{repository.as_uri()}"
        call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", plugins, source)

    installed = QgisProcess(tmp_path, plugins)
    inputs = {"INPUT": scene.image, "TRAINING": scene.regions, "CLASS_FIELD": "cover"}
    installed.run("maplandcover", **inputs, METHOD="mixture", OUTPUT=tmp_path / "qgis.tif")
    assert np.array_equal(read_raster(tmp_path / "qgis.tif"), scene.truth)
    listed = call(installed.program, "list", env=installed.environment)
    offered = qgis.processingRegistry().providerById("terrabayes").algorithms()
    assert [each.id() for each in offered if each.id() not in listed.split()] == []

    arguments = (scene.image, scene.regions, tmp_path / "python.tif")
    environment = os.environ | {"PYTHONPATH": str(plugins)}
    place = call(sys.executable, "-c", WITHOUT_QGIS, *arguments, env=environment, cwd=tmp_path)
    assert place.startswith(str(plugins))
    assert np.array_equal(read_raster(tmp_path / "python.tif"), scene.truth)


def test_the_wheel_fits_and_predicts_with_numpy_alone(built, tmp_path):
    call(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    python = tmp_path / "bin" / "python"
    call(sys.executable, "-m", "pip", "--python", python, "install", built[1])
    lines = call(python, "-E", "-W", "error", "-c", WITH_NUMPY_ALONE, cwd=tmp_path).splitlines()
    assert lines == ["numpy"] + ["low high"] * 6
