"""What QGIS shows of the plugin."""

import configparser
import re
import subprocess
import sys
from pathlib import Path

from checkout import ROOT
from qgis.core import QgsApplication


def algorithms():
    return QgsApplication.processingRegistry().providerById("terrabayes").algorithms()


def test_every_algorithm_has_help_tooltips_and_an_icon(qgis):
    assert len(algorithms()) >= 8
    for algorithm in algorithms():
        assert len(algorithm.shortHelpString().split()) > 50, algorithm.id()
        assert not algorithm.icon().pixmap(16).isNull(), algorithm.id()
        for parameter in algorithm.parameterDefinitions():
            assert parameter.help(), (algorithm.id(), parameter.name())


def test_the_resource_file_lists_the_icons():
    listed = re.findall("<file>(.*)</file>", (ROOT / "resources.qrc").read_text())
    assert {ROOT / name for name in listed} == set((ROOT / "icons").iterdir())


def test_the_metadata_has_what_the_plugin_repository_asks_for():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    general = metadata["general"]
    for key in ("name", "description", "about", "version", "author", "email", "repository"):
        assert general[key]
    assert general.getboolean("hasProcessingProvider")
    assert Path(ROOT, general["icon"]).is_file()


def test_the_plugin_comes_back_whole_after_being_switched_off_or_updated(qgis, qgis_process):
    program = """
import os, sys
from qgis import utils
from qgis.core import QgsApplication
application = QgsApplication([], False)
utils.plugin_paths = [os.environ["QGIS_PLUGINPATH"]]
sys.path += utils.plugin_paths
utils.updateAvailablePlugins()
for _ in range(2):
    utils.loadPlugin("terrabayes")
    utils.startPlugin("terrabayes")
    print(len(application.processingRegistry().providerById("terrabayes").algorithms()))
    utils.unloadPlugin("terrabayes")
"""
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, env=qgis_process.environment, capture_output=True, text=True)
    assert done.stdout.split() == [str(len(algorithms()))] * 2, done.stderr
