"""Build the wheel, and from it the ZIP for QGIS, in dist/."""

from __future__ import annotations

import zipfile
from pathlib import Path

from checkout import ROOT
from hatchling.builders.wheel import WheelBuilder


def build(folder: Path) -> tuple[Path, Path]:
    """The wheel's package is the plugin's folder, so pyproject.toml lists the files for both."""
    (wheel,) = map(
        Path, WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    )
    plugin = wheel.with_name("-".join(wheel.name.split("-")[:2]) + ".zip")
    with zipfile.ZipFile(wheel) as source, zipfile.ZipFile(plugin, "w") as target:
        for member in source.infolist():
            if member.filename.startswith("terrabayes/"):
                target.writestr(member, source.read(member))
    return plugin, wheel


if __name__ == "__main__":
    print(*build(ROOT / "dist"), sep="\n")
