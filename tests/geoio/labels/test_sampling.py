import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from synthetic import TRANSFORM, box, place, write_raster, write_vector

from terrabayes import jobs
from terrabayes.core import UserError
from terrabayes.geoio.imagery.stack import Stack


@pytest.fixture
def coordinates(tmp_path):
    """An image whose two bands are each pixel's row and column."""
    return jobs.Image(write_raster(tmp_path / "image.tif", np.indices((40, 50), np.int16)))


def pixels_of(samples, code):
    return {tuple(row) for row in samples.values[samples.legend.codes[samples.labels] == code]}


@pytest.mark.parametrize("crs", [None, "EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize("block_size", [None, 7])
def test_each_kind_of_geometry_yields_its_pixels(coordinates, tmp_path, crs, block_size):
    shapes = [
        box(2, 3, 10, 5),
        f"LINESTRING ({place(5.5, 10.5)}, {place(20.5, 10.5)})",
        f"MULTIPOINT ({place(30.2, 20.9)}, {place(99, 99)})",
        box(40.1, 30.1, 40.3, 30.3),
        None,
    ]
    features = [(wkt, {"class": code}) for code, wkt in enumerate(shapes, start=1)]
    regions = jobs.Regions(write_vector(tmp_path / "r.gpkg", features, to_crs=crs), "class")
    samples = jobs.sample_regions(coordinates, regions, runner=jobs.Runner(2, block_size))
    assert pixels_of(samples, 1) == {(row, column) for row in (3, 4) for column in range(2, 10)}
    assert pixels_of(samples, 2) == {(10, column) for column in range(5, 21)}
    assert pixels_of(samples, 3) == {(20, 30)}
    assert pixels_of(samples, 4) == {(30, 40)}
    assert np.array_equal(samples.regions, samples.labels + 1)
    assert samples.positions[0].tolist() == [500_025, 3_999_965]


def test_contested_pixels_are_dropped_and_shared_ones_count_once(coordinates, tmp_path, progress):
    shapes = [(box(0, 0, 4, 1), "a"), (box(3, 0, 6, 1), "b"), (box(5, 0, 8, 1), "b")]
    path = write_vector(tmp_path / "r.gpkg", [(wkt, {"class": name}) for wkt, name in shapes])
    samples = jobs.sample_regions(coordinates, jobs.Regions(path, "class"), progress=progress)
    assert samples.values[:, 1].tolist() == [0, 1, 2, 4, 5, 6, 7]
    assert "another class claims" in progress.warnings[0]


@given(st.integers(0, 1000), st.integers(3, 60))
def test_the_regions_of_a_label_raster_are_its_patches(coordinates, tmp_path, seed, block_size):
    labels = np.random.default_rng(seed).choice(3, (40, 50), p=[0.2, 0.6, 0.2]).astype(np.uint8)
    raster = jobs.LabelRaster(write_raster(tmp_path / "labels.tif", labels, nodata=0))
    samples = jobs.sample_regions(coordinates, raster, runner=jobs.Runner(1, block_size))
    patches = ndimage.label(labels == 1)[0] - ndimage.label(labels == 2)[0]
    expected = patches[labels > 0]
    assert len(set(zip(expected, samples.regions))) == len(set(expected)) == samples.regions.max()


def test_a_cap_keeps_the_class_frequencies(coordinates, tmp_path):
    labels = np.ones((40, 50), np.uint8)
    labels[0, :20] = 2
    raster = jobs.LabelRaster(write_raster(tmp_path / "labels.tif", labels))
    samples = jobs.sample_regions(coordinates, raster, max_per_class=200)
    assert samples.counts.tolist() == [200, 20]
    assert np.bincount(samples.labels, samples.weights) == pytest.approx([1980, 20])
    assert samples.values[samples.labels == 0].mean(axis=0) == pytest.approx([19.5, 24.5], abs=2.5)
    other = jobs.sample_regions(coordinates, raster, max_per_class=200, seed=1)
    assert len(pixels_of(samples, 1) & pixels_of(other, 1)) < 50


def test_a_label_raster_on_another_grid_is_resampled(coordinates, tmp_path):
    x, _, _, y, _, _ = TRANSFORM
    coarse = (x + 100, 20, 0, y - 50, 0, -20)
    path = write_raster(tmp_path / "labels.tif", np.array([[1, 0, 2]], np.uint8), 0, coarse)
    samples = jobs.sample_regions(coordinates, jobs.LabelRaster(path))
    assert pixels_of(samples, 2) == {(5, 14), (5, 15), (6, 14), (6, 15)}


def test_only_blocks_with_labels_are_read(coordinates, tmp_path, monkeypatch):
    read, windows = Stack.read, []
    monkeypatch.setattr(Stack, "read", lambda self, w: windows.append(w) or read(self, w))
    path = write_vector(tmp_path / "r.gpkg", [(box(12, 12, 15, 14), {"class": 1})])
    jobs.sample_regions(coordinates, jobs.Regions(path, "class"), runner=jobs.Runner(1, 10))
    assert [window.size for window in windows] == [6]


def test_labels_off_the_image_are_refused(coordinates, tmp_path):
    path = write_vector(tmp_path / "far.gpkg", [(box(500, 0, 510, 9), {"class": 1})])
    with pytest.raises(UserError, match=r"'far\.gpkg' lies on the image.*CRS"):
        jobs.sample_regions(coordinates, jobs.Regions(path, "class"))
