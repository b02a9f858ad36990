"""The ZIP in the real QGIS desktop."""

import numpy as np
from desktop import tour
from synthetic import read_raster


def test_a_new_user_gets_from_the_zip_to_a_styled_map(scene, tmp_path):
    seen = tour(
        "desktop",
        tmp_path,
        image=[scene.image],
        training=scene.regions,
        settings={"CLASS_FIELD": "cover"},
    )
    assert seen["errors"] == []
    assert seen["installed in"].startswith(str(tmp_path))
    assert seen["menu"] == ["Draw and map", "Map land cover…", "Open the example", "Manual"]

    for text in ("classification", "maximum likelihood", "svm"):
        assert "terrabayes:maplandcover" in seen["found"][text]
    assert "terrabayes:assess" in seen["found"]["accuracy"]
    assert seen["found"]["terrabayes"][0] == "terrabayes:maplandcover"
    asked = [name for name in seen["dialogs"]["maplandcover"] if not name.startswith("OUTPUT")]
    assert asked == ["INPUT", "TRAINING", "CLASS_FIELD", "METHOD", "FEATURES", "CONTEXT"]

    assert seen["help"] == [True] * len(seen["dialogs"])
    assert [text for text in seen["optional"] if text.startswith(("Training", "Class"))] == []
    assert seen["suggested"] == "cover"
    assert "“Extra nodata value” is 'none'" in seen["refusal"]
    assert "Cancelled." in seen["log after cancel"]
    assert seen["layers after cancel"] == []
    rising = seen["progress"][: seen["progress"].index(100)]
    assert len(rising) > 20
    assert rising == sorted(rising)
    assert seen["legend"] == seen["legend of the model"] == list(scene.NAMES)
    for name in (seen["results"]["OUTPUT"], "batch-1.tif", "batch-2.tif", "model.tif"):
        assert np.array_equal(read_raster(tmp_path / name), scene.truth), name

    assert list(seen["models"].values()) == [[]] * 5
    assert seen["off"] == {"algorithms": 0, "menus": 0, "modules": []}
    assert (seen["on again"]["algorithms"], seen["on again"]["menus"]) == (len(seen["dialogs"]), 1)
