"""The panel in the real QGIS desktop, under real mouse and key events."""

import numpy as np
from desktop import tour
from synthetic import place, read_raster


def line(*corners):
    return [[float(n) for n in place(*corner).split()] for corner in corners]


def test_from_an_image_to_a_checked_map(scene, tmp_path):
    names = ("crop", "wood", "sea")
    strokes = [(name, line((30 * n + 8, 12), (30 * n + 20, 10))) for n, name in enumerate(names)]
    strokes.append(("wood", line((40, 50), (50, 50))))
    seen = tour("panel", tmp_path, image=scene.image, strokes=strokes, crs="EPSG:4326", apart=70)
    assert seen["errors"] == []
    assert seen["actions"] < 25 and seen["actions to correct"] == 2
    assert np.mean(np.array([0, 1, 3, 2])[read_raster(seen["map"])] == scene.truth) > 0.98
    assert seen["history"] and seen["maps"] == [seen["map"]]

    assert seen["regions"] == [4, 3, 4]
    assert seen["shown"] == list(seen["colours"].values())
    assert not set(seen["peeked"]) & set(seen["shown"])
    assert seen["tools"] == [4, 5, 3, 4]
    assert seen["question"].startswith("Is this ")

    assert seen["in sight"] == ["image"]
    assert seen["labels"] == ["crop", "", "wood"]
    assert seen["verdict"].startswith("The map is ")

    assert seen["remembered"] == list(names)
    assert list(seen["in mid-update"].values()) == [True] * 4
    assert seen["kept"] == [1, 2, 3, 4]


def test_the_example_opens_with_its_map(tmp_path):
    seen = tour("example", tmp_path)
    assert seen["errors"] == [] and seen["is_mapped"]
    assert seen["pixels"] == dict.fromkeys(["crop", "forest", "grass", "urban", "water"], 147)
    assert seen["layers"] == ["Training regions", "Example (synthetic)"]
