"""The rules that keep the packages apart."""

import ast
import sys

import pytest
from checkout import ROOT

MAY_IMPORT = {
    "core": {"core", "numpy"},
    "geoio": {"geoio", "core", "numpy", "osgeo"},
    "report": {"report", "core", "numpy"},
    "jobs": {"jobs", "core", "geoio", "report", "numpy"},
    "algorithms": {"algorithms", "jobs", "core", "geoio", "report", "qgis"},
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
