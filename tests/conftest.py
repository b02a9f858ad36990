"""Fixtures: the real QGIS in this process and as `qgis_process`, and the real scenes."""

import os
from pathlib import Path

import pytest
from checkout import QgisProcess, import_plugin, loaded_provider
from hypothesis import HealthCheck, settings
from osgeo import gdal, ogr, osr

import_plugin()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--gdal-exceptions", action="store_true", help="turn them on, as QGIS 3.44 does"
    )


def pytest_configure(config):
    if config.getoption("--gdal-exceptions"):
        for module in (gdal, ogr, osr):
            module.UseExceptions()


@pytest.fixture(scope="session")
def scenes():
    folder = os.environ.get("TERRABAYES_SCENES", "")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set TERRABAYES_SCENES to the folder of real scenes (see the architecture)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def north_carolina(scenes):
    """The six band files."""
    return sorted((scenes / "north_carolina").glob("lsat7_2000_*.tif"))


@pytest.fixture(scope="session")
def weights():
    """The folder of the pretrained model, which is downloaded as a user's would be."""
    from terrabayes.core import UserError
    from terrabayes.geoio.weights import fetch_weights
    from terrabayes.jobs import Progress

    try:
        return fetch_weights("", Progress()).parent
    except UserError as error:
        pytest.skip(str(error))


@pytest.fixture
def scene(tmp_path):
    from synthetic import Scene

    return Scene(tmp_path)


@pytest.fixture
def progress():
    from synthetic import listener

    return listener()


@pytest.fixture(scope="session")
def qgis_process(tmp_path_factory):
    return QgisProcess(tmp_path_factory.mktemp("qgis_process"))


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    """The running application, with the plugin loaded."""
    from qgis.core import QgsApplication

    with loaded_provider(tmp_path_factory.mktemp("profile")):
        yield QgsApplication.instance()


@pytest.fixture
def run(qgis):
    """`run("classify", INPUT=…)`: the outputs, with the messages under "info" and "warning"."""
    from processing_runs import run_algorithm

    return run_algorithm
