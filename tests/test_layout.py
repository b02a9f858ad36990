"""The rules that keep the packages apart, and fit for QGIS 4."""

import ast
import enum
import sys

import pytest
from checkout import ROOT

MAY_IMPORT = {
    "core": {"core", "numpy"},
    "geoio": {"geoio", "core", "numpy", "osgeo"},
    "report": {"report", "core", "numpy"},
    "jobs": {"jobs", "core", "geoio", "report", "numpy"},
    "algorithms": {"algorithms", "jobs", "core", "geoio", "report", "qgis"},
    "panel": {"panel", "jobs", "core", "qgis"},
}
MAY_IMPORT_LAZILY = {"core": {"scipy", "sklearn"}, "geoio": {"distributed"}}


def imports(path):
    """Each package that a file imports, and whether it does so on loading."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    folders = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = folders[: len(folders) - node.level + 1] if node.level else ()
            names = [".".join([*start, node.module or node.names[0].name])]
        else:
            continue
        for name in names:
            yield name.split(".")[0], node in tree.body


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_it_may(package):
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    for path in paths:
        for name, on_loading in imports(path):
            lazily = not on_loading and name in MAY_IMPORT_LAZILY.get(package, ())
            allowed = name in MAY_IMPORT[package] or name in sys.stdlib_module_names
            assert allowed or lazily, f"{path.relative_to(ROOT)} imports {name}"


# A room may import the rooms before it, and no other of its package.
ROOMS = {
    "core": "feedback numerics classes samples features vision gaussians classifiers smoothing "
    "models accuracy validation inspection time_series fusion",
    "geoio": "files grids tables rasters weights outputs blocks products imagery maps "
    "probabilities labels",
    "jobs": "example imagery features vision training mapping accuracy land_cover live time_series "
    "fusion",
}
SOURCE = [path for package in MAY_IMPORT for path in (ROOT / package).rglob("*.py")]


def own_imports(path):
    """The folders of a file, and for each import of our own code its path and its names."""
    folders = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            start = folders[: len(folders) - node.level + 1]
            target = (*start, *filter(None, (node.module or "").split(".")))
            yield folders, target, {alias.name for alias in node.names}


@pytest.mark.parametrize("package", ROOMS)
def test_rooms_depend_one_way_and_are_entered_by_their_door(package):
    rooms = ROOMS[package].split()
    present = {path.stem for path in (ROOT / package).iterdir() if path.name[0] not in "._"}
    assert present == set(rooms)
    for path in SOURCE:
        for folders, target, _ in own_imports(path):
            if target[0] == package and target[1:] and target[:2] != folders[:2]:
                assert len(target) == 2, f"{path} reaches into {target}"
                if folders[0] == package and folders[1:]:
                    assert rooms.index(target[1]) < rooms.index(folders[1]), f"{path}: {target}"


def test_a_room_is_small_and_offers_what_others_use():
    every = [each for path in SOURCE for each in own_imports(path)]
    for door in (path for package in ROOMS for path in (ROOT / package).glob("*/**/__init__.py")):
        room = door.relative_to(ROOT).parts[:-1]
        assert len(list(door.parent.glob("*.py"))) <= 16, room
        offered = {name for _, _, names in own_imports(door) for name in names}
        used = {name for _, target, names in every if target == room for name in names}
        assert offered == used, room


def unscoped_enums(source):
    """Qt 6 has Class.Enum.Member, and no Class.Member. flake8-qgis does not look for that."""
    from qgis import core, gui
    from qgis.PyQt import QtCore, QtGui, QtWidgets

    modules = (core, gui, QtCore, QtGui, QtWidgets)

    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            owner = next(filter(None, (getattr(m, node.value.id, None) for m in modules)), None)
            member = getattr(owner, node.attr, None)
            if isinstance(member, (int, enum.Enum)) and type(member) is not int:
                yield ast.unparse(node)


def test_enums_are_scoped_as_qgis_4_needs():
    example = "QgsWkbTypes.Point, QgsWkbTypes.Type.Point, Qgis.QGIS_VERSION_INT"
    assert list(unscoped_enums(example)) == ["QgsWkbTypes.Point"]
    for path in (ROOT / "plugin.py", *ROOT.glob("algorithms/**/*.py"), *ROOT.glob("panel/**/*.py")):
        assert list(unscoped_enums(path.read_text(encoding="utf-8"))) == [], path
