"""Build the ZIP for QGIS in dist/. It needs nothing but Python, on any system."""

from __future__ import annotations

import ast
import re
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def build_zip(folder: Path) -> Path:
    """It has the same files as the wheel, which pyproject.toml lists."""
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    names = ast.literal_eval(re.search(r"only-include = (\[.*?\])", project, re.DOTALL)[1])
    version = re.search("(?m)^version=(.+)$", (ROOT / "metadata.txt").read_text("utf-8"))[1].strip()
    folder.mkdir(parents=True, exist_ok=True)
    plugin = folder / f"terrabayes-{version}.zip"
    with zipfile.ZipFile(plugin, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(
            path for name in names for path in (ROOT / name, *ROOT.glob(f"{name}/**/*"))
        ):
            parts = path.relative_to(ROOT).parts
            if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
                archive.write(path, "/".join(("terrabayes", *parts)))
    return plugin


if __name__ == "__main__":
    print(build_zip(ROOT / "dist"))
