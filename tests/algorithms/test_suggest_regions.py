"""Where to label next."""

import numpy as np
from processing_runs import read_rows
from synthetic import TRANSFORM, box, write_raster, write_vector

from terrabayes.jobs import Runner, suggest_regions


def test_doubtful_patches_come_before_borders_and_avoid_training(run, tmp_path):
    planes = np.zeros((3, 100, 120), np.float32)
    planes[0, :, :60], planes[1, :, 60:], planes[:2, :, 60] = 1, 1, 0.5
    for left, top, doubt in (
        (10, 10, (0.5, 0.5, 0)),
        (90, 70, (0, 0.45, 0.55)),
        (20, 70, (0.6, 0, 0.4)),
    ):
        planes[:, top : top + 6, left : left + 6] = np.reshape(doubt, (3, 1, 1))
    path = write_raster(tmp_path / "p.tif", planes, names=["a", "b", "c"])

    def suggested(**more):
        rows = read_rows(
            run("suggestregions", INPUT=path, COUNT=3, OUTPUT=tmp_path / "s.csv", **more)["OUTPUT"]
        )
        assert [row["rank"] for row in rows] == ["1", "2", "3"]
        return [
            (
                int(float(r["x"]) - TRANSFORM[0]) // 100,
                r["name_1"] + r["name_2"],
                round(float(r["margin"]), 2),
            )
            for r in rows
        ]

    assert suggested() == [(1, "ab", 0), (9, "cb", 0.1), (2, "ac", 0.2)]
    drawn = write_vector(tmp_path / "t.gpkg", [(box(10, 10, 16, 16), {"class": 1})])
    assert suggested(TRAINING=drawn, CLASS_FIELD="class")[:2] == [(9, "cb", 0.1), (2, "ac", 0.2)]
    whole, cut = (suggest_regions(path, 20, runner=Runner(block_size=side)) for side in (128, 17))
    assert np.array_equal(whole.positions, cut.positions)
