"""The tutorial's commands, as they are written."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from checkout import ROOT
from processing_runs import read_rows
from synthetic import read_raster


def test_the_tutorial_leads_to_areas_that_hold_the_truth(qgis_process, tmp_path):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    (tmp_path / "qgis_process.bin").symlink_to(qgis_process.program)  # Of several, the one on test.
    with_pip = f"{tmp_path}:{Path(sys.executable).parent}:{qgis_process.environment['PATH']}"
    environment = qgis_process.environment | {"PATH": with_pip}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr

    folder = tmp_path / "data" / "pyspatialml" / "datasets"
    assert "only one training region for" in (folder / "report.html").read_text(encoding="utf-8")
    truth = read_raster(folder / "strata.tif")[read_raster(folder / "map.tif") > 0]
    rows = {row["name"]: row for row in read_rows(folder / "areas.csv")}
    for name in ("developed", "herbaceous", "forest"):
        hectares = np.sum(truth == int(rows[name]["class"])) * 28.5**2 / 10_000
        estimate, margin = float(rows[name]["area_ha"]), float(rows[name]["area_ha_ci95"])
        # Half as wide again as the interval is three standard errors.
        assert abs(estimate - hectares) < 1.5 * margin
