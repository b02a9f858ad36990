"""This checkout as the plugin `terrabayes`, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def import_plugin() -> None:
    """Make `import terrabayes` give this checkout."""
    spec = importlib.util.spec_from_file_location("terrabayes", ROOT / "__init__.py")
    sys.modules["terrabayes"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)


class QgisProcess:
    """The real `qgis_process`, in a throw-away profile under `folder`."""

    def __init__(self, folder: Path) -> None:
        plugins = folder / "plugins"
        plugins.mkdir(parents=True)
        (plugins / "terrabayes").symlink_to(ROOT)
        # On Debian 12 the wrapper script passes a flag that the program lacks.
        self.program = shutil.which("qgis_process.bin") or "qgis_process"
        self.environment = os.environ | {
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
            "QGIS_PLUGINPATH": str(plugins),
            # QGIS finds its Python by the PATH, where another one may come first.
            "PATH": f"/usr/bin{os.pathsep}{os.environ['PATH']}",
        }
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
