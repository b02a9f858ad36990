"""This checkout as the plugin `terrabayes`, whatever its folder is called."""

from __future__ import annotations

import functools
import gc
import importlib.util
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


@functools.cache
def import_plugin() -> ModuleType:
    """Make `import terrabayes` give this checkout."""
    spec = importlib.util.spec_from_file_location("terrabayes", ROOT / "__init__.py")
    sys.modules["terrabayes"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@contextmanager
def loaded_provider(profile: Path) -> Iterator[Any]:
    """Start QGIS in this process, and load the plugin as `qgis_process` does."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(profile)
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    plugin = import_plugin().classFactory(None)
    plugin.initProcessing()
    yield application.processingRegistry().providerById("terrabayes")
    plugin.unload()
    gc.collect()  # A layer that outlives the application crashes on exit.
    application.exitQgis()


class QgisProcess:
    """The real `qgis_process`, in a throw-away profile under `folder`.

    `plugins` is a folder that holds an installed copy, to use in place of the checkout.
    """

    def __init__(self, folder: Path, plugins: Path | None = None) -> None:
        if plugins is None:
            plugins = folder / "plugins"
            plugins.mkdir(parents=True)
            (plugins / "terrabayes").symlink_to(ROOT)
        programs = f"{sys.base_prefix}/bin"  # QGIS and the Python that it uses lie together.
        # On Debian 12 the wrapper script passes a flag that the program lacks.
        self.program = shutil.which("qgis_process.bin", path=programs) or f"{programs}/qgis_process"
        self.environment = os.environ | {
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
            "QGIS_PLUGINPATH": str(plugins),
            # QGIS finds its Python by the PATH, where another one may come first.
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        }
        # A user's QGIS compiles the plugin once, not at every start.
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        self._call([self.program, "plugins", "enable", "terrabayes"])

    def command(self, algorithm: str, parameters: Mapping[str, Any]) -> list[str]:
        """A list of layers is its key repeated."""
        pairs = [
            f"{key}={item}"
            for key, value in parameters.items()
            for item in (value if isinstance(value, list) else [value])
        ]
        return [self.program, "--json", "run", f"terrabayes:{algorithm}", "--", *pairs]

    def run(self, algorithm: str, **parameters: Any) -> dict[str, Any]:
        """The algorithm's outputs, with its messages under "info" and "warning"."""
        answer = json.loads(self._call(self.command(algorithm, parameters)))
        return {"info": [], "warning": []} | answer.get("log", {}) | answer["results"]

    def _call(self, command: list[str]) -> str:
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}{done.stdout}")
        return done.stdout
