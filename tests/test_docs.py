import re

import numpy as np
import pytest
from checkout import ROOT
from make_reference import PAGE, reference
from synthetic import Scene, blobs, read_raster

from terrabayes import core, jobs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.is_file(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [
        page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme
    ] == []


def test_the_algorithm_reference_is_up_to_date(qgis):
    current = reference(qgis.processingRegistry().providerById("terrabayes"))
    assert PAGE.read_text(encoding="utf-8") == current, "run make generated"


def test_the_python_page_names_all_that_is_public_and_its_examples_run(tmp_path, monkeypatch):
    text = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    assert [name for name in core.__all__ + jobs.__all__ if name not in text] == []
    scene = Scene(tmp_path)
    scene.image.rename(tmp_path / "scene.tif")
    monkeypatch.chdir(tmp_path)
    X, y = blobs()
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {"X": X, "y": y, "X_new": X, "polygon_ids": np.arange(len(y)) // 20})
    assert np.array_equal(read_raster("again.tif"), scene.truth)
