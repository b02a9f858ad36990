import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import TRANSFORM, read_raster, write_raster

from terrabayes import jobs
from terrabayes.core import Cancelled, UserError
from terrabayes.core.feedback.progress import LOGGED, Progress, cancellable, checkpoint
from terrabayes.geoio.blocks.runner import Block, Runner
from terrabayes.geoio.grids.grid import Grid
from terrabayes.geoio.grids.layout import Layout
from terrabayes.geoio.probabilities.rasters import confidence_output

LAYOUT = Layout(Grid(100, 70, TRANSFORM, ""), (16, 16), 8)


def ones(window):
    return Block([np.ones((3, *window.shape), np.float32)], window.size)


@given(st.integers(7, 120), st.integers(1, 4), st.sampled_from(["none", "gaussian"]))
def test_no_result_depends_on_blocks_or_threads(scene, block_size, threads, context):
    noisy = scene.values + np.random.default_rng(0).normal(0, 500, scene.values.shape)
    noisy[1, 10:30, 20:70] = np.nan
    image = jobs.Image(write_raster(scene.folder / "noisy.tif", noisy.astype(np.float32)))
    results = []
    for runner in (Runner(), Runner(threads, block_size)):
        maps = jobs.Maps(*(scene.folder / f"{name}.tif" for name in ("map", "p", "confidence")))
        jobs.map_land_cover(
            image,
            jobs.LabelRaster(scene.labels),
            maps,
            method="maximum-likelihood",
            context=context,
            priors="scene",
            max_per_class=100,
            runner=runner,
        )
        results.append([read_raster(p) for p in (maps.map, maps.probabilities, maps.confidence)])
    for ours, other in zip(*results):
        assert np.array_equal(ours, other, equal_nan=True)


@given(
    st.integers(1, 60_000),
    st.integers(1, 3000),
    st.sampled_from([(256, 256), (1024, 1024), (60_000, 1), (128, 16)]),
    st.sampled_from([10, 100, 1000]),
)
def test_blocks_tile_the_scene_within_the_memory_budget(width, height, file_block, bytes_per_pixel):
    layout = Layout(Grid(width, height, TRANSFORM, ""), file_block, bytes_per_pixel)
    windows = Runner().windows(layout)
    assert sum(window.size for window in windows) == width * height
    assert len({(window.row, window.column) for window in windows}) == len(windows)
    assert max(window.size for window in windows) * bytes_per_pixel <= 200 * 2**20


def test_the_bar_follows_the_pixels(tmp_path, progress):
    output = confidence_output(tmp_path / "out.tif")
    assert Runner(2, 10).write(ones, LAYOUT, [output], progress) == 7000
    assert progress.steps == pytest.approx(np.arange(1, 71) / 70)
    assert np.all(read_raster(output.path) == 1)


def test_few_blocks_are_in_flight():
    started = []
    results = Runner(2).map(started.append, LAYOUT.windows((10, 10)), LOGGED)
    for consumed, _ in enumerate(results, start=1):
        assert len(started) <= consumed + 3


def test_cancelling_reaches_into_a_running_block(tmp_path):
    running = threading.Event()

    def endless(window):
        running.set()
        while True:
            checkpoint()

    with cancellable(running.is_set), pytest.raises(Cancelled):
        Runner(2, 10).write(endless, LAYOUT, [confidence_output(tmp_path / "out.tif")], LOGGED)
    assert not list(tmp_path.iterdir())
    assert not [each for each in threading.enumerate() if each.name.startswith("terrabayes")]


def test_an_earlier_output_survives_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "out.tif"
    path.write_text("earlier")
    (tmp_path / "out.tif.aux.xml").write_text("its statistics")

    def fails_late(window):
        if window.row > 50:
            raise UserError("broken")
        return ones(window)

    with pytest.raises(UserError, match="broken"):
        Runner(2, 10).write(fails_late, LAYOUT, [confidence_output(path)], LOGGED)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["out.tif", "out.tif.aux.xml"]

    seen = set()
    watch = Progress(lambda _: seen.add(path.read_text()))
    Runner(2, 10).write(ones, LAYOUT, [confidence_output(path)], watch)
    assert seen == {"earlier"}
    assert sorted(each.name for each in tmp_path.iterdir()) == ["out.qml", "out.tif"]
