"""Start the real QGIS desktop on a virtual screen, and let a tour use the plugin there.

As a script it tours the tutorial's scene. It leaves a screenshot of each stop in build/desktop.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import package
from checkout import ROOT
from scenes import north_carolina

# A new profile would ask the QGIS project's servers for news and plugins, and us about datums.
_SETTINGS = """
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
httpsfeedqgisorg\\disabled=true
[app]
plugin_installer\\checkOnStart=false
projections\\promptWhenMultipleTransformsExist=false
[plugin-manager]
automatically-check-for-updates=false
"""


def tour(name: str, folder: Path, theme: str = "default", **plan: Any) -> dict[str, Any]:
    """What the script `name`_tour.py saw."""
    plan["zip"] = package.build_zip(folder)
    (folder / "plan.json").write_text(json.dumps(plan, default=str))
    profile = folder / "profiles" / "default" / "QGIS"
    profile.mkdir(parents=True)
    (profile / "QGIS3.ini").write_text(f"{_SETTINGS}[UI]\nUITheme={theme}\n")
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24"]
    options = ["--nologo", "--noversioncheck", "--lang", "en_US", "--profiles-path", folder]
    code = ["--code", Path(__file__).with_name(f"{name}_tour.py")]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("QGIS_")}
    environment |= {"QT_QPA_PLATFORM": "xcb", "PATH": f"{sys.base_prefix}/bin:{os.environ['PATH']}"}
    environment["TMPDIR"] = str(folder)
    paths = str(Path(__file__).parent), environment.get("PYTHONPATH")
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    command = [*screen, "timeout", "300", "qgis", *options, *code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if not (folder / "seen.json").exists():
        raise RuntimeError(f"QGIS ended before the tour did:\n{done.stderr}")
    return json.loads((folder / "seen.json").read_text())


if __name__ == "__main__":
    out, scene = ROOT / "build" / "desktop", north_carolina()
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    bands = sorted(scene.glob("lsat7_2000_[1-5]0.tif"))
    polygons = scene / "landsat96_polygons.shp"
    seen = tour(
        "desktop",
        out,
        image=bands,
        training=polygons,
        settings={"CLASS_FIELD": "id", "NAME_FIELD": "label"},
    )
    print(json.dumps(seen, indent=1), f"The screenshots are in {out}.", sep="\n")
