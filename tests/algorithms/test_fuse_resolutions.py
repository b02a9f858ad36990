import pickle
import runpy

import numpy as np
import pytest
from checkout import ROOT
from osgeo import gdal
from processing_runs import Refused
from synthetic import TRANSFORM, box, read_raster, write_raster, write_vector

from terrabayes.geoio.blocks.runner import Runner
from terrabayes.jobs import Image, LabelRaster, Maps
from terrabayes.jobs.fusion.one_step import fuse_resolutions

NAMES = ("crop", "forest <b>", "water")


def moved(column=0, row=0, factor=1):
    x, y = gdal.ApplyGeoTransform(TRANSFORM, column, row)
    return x, 10.0 * factor, 0.0, y, 0.0, -10.0 * factor


class Pair:
    """96 × 144 fine pixels in three stripes, whose edges halve coarse pixels of 8 × 8.

    The one fine band cannot tell the outer stripes apart, and is needed at the edges.
    """

    def __init__(self, folder):
        rng, self.folder = np.random.default_rng(0), folder
        self.truth = np.tile(np.repeat(np.arange(1, 4, dtype=np.uint8), [44, 48, 52]), (96, 1))
        ground = np.array([[10, 50], [20, 52], [80, 10]])[self.truth - 1]
        self.coarse_values = ground.reshape(12, 8, 18, 8, 2).mean(axis=(1, 3)).transpose(2, 0, 1)
        self.coarse_values += rng.normal(0, 0.5, self.coarse_values.shape)
        self.fine_values = np.array([0, 10, 0])[self.truth - 1] + rng.normal(0, 1, (96, 144))
        self.coarse = write_raster(folder / "c.tif", self.coarse_values, transform=moved(factor=8))
        self.fine = write_raster(folder / "f.tif", self.fine_values)
        self.labels = np.zeros_like(self.truth)
        self.features = []
        for code, left in enumerate((8, 56, 104), start=1):
            self.labels[8:88, left : left + 24] = code
            attributes = {"cover": NAMES[code - 1], "parent": "land" if code < 3 else "sea"}
            self.features.append((box(left, 8, left + 24, 88), attributes))
        self.regions = write_vector(folder / "regions.gpkg", self.features)

    def fuse(self, run, **changes):
        settings = {
            "INPUT": [self.coarse],
            "FINE": [self.fine],
            "TRAINING": self.regions,
            "CLASS_FIELD": "cover",
            "OUTPUT": self.folder / "map.tif",
            "OUTPUT_SOURCE": self.folder / "source.tif",
            "OUTPUT_PROBABILITIES": self.folder / "p.tif",
        }
        result = run("fuseresolutions", **settings | changes)
        return result, read_raster(result["OUTPUT"]), read_raster(result["OUTPUT_SOURCE"])

    def part_of_fine(self, left, top, right, bottom):
        values = self.fine_values[top:bottom, left:right]
        return write_raster(self.folder / "part.tif", values, transform=moved(left, top))


@pytest.fixture
def pair(tmp_path):
    return Pair(tmp_path)


def recorded_priors(result):
    dataset = gdal.Open(result["OUTPUT_PROBABILITIES"])
    bands = (dataset.GetRasterBand(n + 1) for n in range(dataset.RasterCount))
    return [float(band.GetMetadata()["CLASS_PRIOR"]) for band in bands]


def test_the_fine_image_decides_the_mixed_pixels(run, pair):
    result, codes, source = pair.fuse(run)
    assert (source[:, 40:48] == 2).all() and (source[:, 88:96] == 2).all()
    assert (source == 1).mean() > 0.8
    assert np.array_equal(codes[:, 48:88], pair.truth[:, 48:88])
    assert (codes == pair.truth).mean() > 0.98
    probabilities = read_raster(result["OUTPUT_PROBABILITIES"])
    assert np.array_equal(probabilities.argmax(axis=0) + 1, codes)
    assert probabilities.sum(axis=0) == pytest.approx(1, abs=1e-5)
    assert recorded_priors(result) == pytest.approx([1 / 3] * 3)
    assert "fine image" in (pair.folder / "source.qml").read_text()
    assert result["warning"] == []


def test_the_priors_are_the_fine_classifiers(run, pair):
    regions = write_vector(
        pair.folder / "r.gpkg", [*pair.features, (box(104, 0, 144, 8), pair.features[2][1])]
    )
    result, *_ = pair.fuse(run, TRAINING=regions, PRIORS=1)
    assert recorded_priors(result) == pytest.approx(np.array([1920, 1920, 2240]) / 6080)
    result, *_ = pair.fuse(run, FINE=[pair.part_of_fine(24, 0, 112, 96)], PRIORS="scene")
    assert recorded_priors(result)[1] == pytest.approx(48 / 88, abs=0.01)


def test_a_partial_fine_image_is_continued_over_the_coarse_one(run, pair):
    result, codes, source = pair.fuse(run, FINE=[pair.part_of_fine(13, 5, 120, 50)])
    assert gdal.Open(result["OUTPUT"]).GetGeoTransform() == TRANSFORM
    assert codes.shape == (96, 144) and codes.all()
    assert (source[50:] == 1).all() and (source[5:50, 40:48] == 2).all()
    assert np.array_equal(codes[5:50, 40:48], pair.truth[5:50, 40:48])
    assert np.array_equal(codes[56:], np.kron(codes[56::8, ::8], np.ones((8, 8))))
    pure = np.r_[0:40, 48:88, 96:144]
    assert np.array_equal(codes[50:, pure], pair.truth[50:, pure])


def test_the_map_takes_the_fine_images_crs(run, pair):
    def warped(path, name, **options):
        return gdal.Warp(str(pair.folder / name), str(path), dstSRS="EPSG:32634", **options)

    fine = warped(pair.part_of_fine(0, 0, 144, 50), "w.tif", xRes=7, yRes=7, dstNodata=-99)
    fine.FlushCache()
    result, codes, source = pair.fuse(run, FINE=[pair.folder / "w.tif"])
    output = gdal.Open(result["OUTPUT"])
    assert output.GetSpatialRef().IsSame(fine.GetSpatialRef())
    x, width, _, y, _, height = output.GetGeoTransform()
    shifts = (np.array([x, y]) - fine.GetGeoTransform()[::3]) / 7
    assert (width, height) == (7, -7) and shifts == pytest.approx(shifts.round(), abs=1e-6)
    bounds = (x, y - 7 * len(codes), x + 7 * codes.shape[1], y)
    truth = write_raster(pair.folder / "t.tif", pair.truth)
    truth = warped(truth, "wt.tif", xRes=7, yRes=7, outputBounds=bounds).ReadAsArray()
    assert (codes > 0).sum() == pytest.approx((truth > 0).sum(), rel=0.001)
    assert (codes > 0).sum() * 49 == pytest.approx(96 * 144 * 100, rel=0.01)
    assert (codes == truth).mean() > 0.96
    assert (codes == truth)[source == 2].mean() > 0.8
    assert (source[: len(source) // 3] == 2).any() and (source[-len(source) // 3 :] < 2).all()


def test_the_area_cuts_the_map_at_the_fine_resolution(run, pair):
    outlines = [(box(11, 13, 125, 40), {"id": 1}), (box(11, 40, 30, 77), {"id": 2})]
    area = write_vector(pair.folder / "area.gpkg", outlines)
    result, codes, source = pair.fuse(run, AREA=area)
    assert gdal.Open(result["OUTPUT"]).GetGeoTransform() == moved(11, 13)
    inside = np.ones((64, 114), bool)
    inside[27:, 19:] = False
    assert np.array_equal(codes > 0, inside) and np.array_equal(source > 0, inside)
    assert (codes == pair.truth[13:77, 11:125])[inside].mean() > 0.97


def test_under_a_cloud_the_fine_image_decides_alone(run, pair):
    cloud = np.zeros((1, 12, 18))
    cloud[0, :2, 6:11] = 4
    bands = np.concatenate([pair.coarse_values, cloud])
    coarse = write_raster(pair.folder / "cloudy.tif", bands, transform=moved(factor=8))
    pair.fine_values[:4] = -1000
    fine = write_raster(pair.folder / "two.tif", np.stack([pair.truth * 0, pair.fine_values]))
    masks = {"MASK_BAND": 3, "MASK_VALUES": "4", "FINE_NODATA": "-1000", "FINE_BANDS": "2"}
    _, codes, source = pair.fuse(run, INPUT=[coarse], FINE=[fine], **masks)
    assert (source[4:16, 48:88] == 2).all() and (codes[4:16, 48:88] == 2).all()
    assert not codes[:4, 48:88].any() and (codes == 0).sum() == (source == 0).sum() == 160


def test_a_class_outside_the_fine_image_is_still_mapped(run, pair):
    result, codes, source = pair.fuse(run, FINE=[pair.part_of_fine(0, 0, 100, 96)])
    assert (codes[:, 96:] == 3).all() and (source[:, 96:] == 1).all()
    assert any("'water' only in the coarse image" in text for text in result["warning"])


def test_a_class_under_the_coarse_images_gaps_is_still_mapped(run, pair):
    pair.coarse_values[:, :, 6:11] = np.nan
    coarse = write_raster(pair.folder / "gaps.tif", pair.coarse_values, transform=moved(factor=8))
    result, codes, _ = pair.fuse(run, INPUT=[coarse])
    assert (codes[:, 48:88] == 2).all() and (codes[:, 96:] == 3).mean() > 0.95
    assert any("'forest <b>' only in the fine image" in text for text in result["warning"])


def test_subclasses_are_summed_into_their_parents(run, pair):
    result, codes, _ = pair.fuse(run, PARENT_FIELD="parent")
    assert (codes == np.where(pair.truth < 3, 1, 2)).mean() > 0.98
    probabilities = read_raster(result["OUTPUT_PROBABILITIES"])
    assert np.array_equal(probabilities.argmax(axis=0) + 1, codes)
    assert recorded_priors(result) == pytest.approx([0.5, 0.5])


def test_doubtful_pixels_may_stay_unclassified(run, pair):
    result, codes, _ = pair.fuse(run, PURITY=0, MIN_PROBABILITY=0.9)
    top = read_raster(result["OUTPUT_PROBABILITIES"]).max(axis=0)
    assert np.array_equal(codes == 254, top < 0.9) and (codes[:, 40:48] == 254).all()


def test_a_tree_that_decides_nothing_is_pointed_out(run, pair):
    noise = np.random.default_rng(1).normal(size=(12, 18))
    coarse = write_raster(pair.folder / "noise.tif", noise, transform=moved(factor=8))
    result, *_ = pair.fuse(run, INPUT=[coarse], PURITY=0.99)
    assert any("The tree is unreliable for" in text for text in result["warning"])


class Pickling(Runner):
    """Sends every block function through pickle, as a cluster would."""

    def map(self, function, windows, progress):
        return super().map(pickle.loads(pickle.dumps(function)), windows, progress)


def test_blocks_equal_the_whole(pair):
    coarse = gdal.Warp(
        str(pair.folder / "w.tif"), str(pair.coarse), dstSRS="EPSG:4326", dstNodata=-99
    )
    coarse.FlushCache()
    labels = LabelRaster(write_raster(pair.folder / "labels.tif", pair.labels, nodata=0))
    images = Image(pair.folder / "w.tif"), Image(pair.part_of_fine(13, 5, 120, 50))
    paths = [pair.folder / f"{name}.tif" for name in ("map", "p", "confidence", "source")]
    results = []
    for runner in (Runner(1, 1000), Pickling(3, 23)):
        settings = {"source": paths[3], "priors": "scene", "max_per_class": 300, "runner": runner}
        fuse_resolutions(*images, labels, Maps(*paths[:3]), **settings)
        results.append([read_raster(path) for path in paths])
    assert {1, 2} <= set(np.unique(results[0][3]))
    for whole, in_blocks in zip(*results):
        assert np.array_equal(whole, in_blocks, equal_nan=True)


def test_the_report_has_the_tree_and_every_histogram(run, pair):
    pair.fuse(run, OUTPUT_REPORT=pair.folder / "report.html")
    page = (pair.folder / "report.html").read_text(encoding="utf-8")
    tree, *nodes = page.split("<h2>Decision tree</h2>")[1].split("<h2>Node ")
    assert tree.count("<circle") == 2 and all(name[:5] in tree for name in NAMES)
    assert [(node.count("<polyline"), node.count("<polygon")) for node in nodes] == [(3, 2)] * 2
    assert "<b>" not in page and "forest &lt;b&gt;" in page
    assert page.count("<img") == 2 and "terrabayes:fuseresolutions" in page


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda p: {"INPUT": [p.fine], "FINE": [p.coarse]}, "larger pixels .* Swap them"),
        (lambda p: {"FINE": [p.part_of_fine(0, 0, 40, 96)]}, "Fine image: .* only class 'crop'"),
        (lambda p: {"FINE": [p.part_of_fine(0, 0, 144, 6)]}, "Fine image: No pixel under"),
        (lambda p: {"FINE_BANDS": "2"}, "Fine image: .*2"),
        (lambda p: {"FINE": [elsewhere(p, moved(5000))]}, "does not overlap the coarse one"),
        (lambda p: {"INPUT": [elsewhere(p, moved(factor=1e4))]}, "200,000 × 200,000 .* AREA"),
        (lambda p: {"AREA": far_area(p)}, "area does not overlap"),
        (lambda p: {"OUTPUT_SOURCE": p.fine}, "also an input"),
        (lambda p: {"OUTPUT_SOURCE": p.folder / "source.img"}, "written as GeoTIFF"),
        (lambda p: {"PURITY": 80}, "PURITY"),
    ],
)
def test_bad_input_is_refused_with_its_cause(run, pair, changes, message):
    with pytest.raises(Refused, match=message):
        pair.fuse(run, **changes(pair))
    assert not (pair.folder / "map.tif").exists()


def elsewhere(pair, transform):
    return write_raster(pair.folder / "other.tif", np.ones((20, 20)), transform=transform)


def far_area(pair):
    return write_vector(pair.folder / "area.gpkg", [(box(900, 0, 950, 50), {"id": 1})])


@pytest.mark.trial
def test_north_carolina_fused_beats_each_image_and_the_stack(run, qgis_process, scenes, tmp_path):
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "fusion.py"))
    trial = benchmark["Trial"](scenes / "north_carolina", tmp_path)
    fused = trial.fused(qgis_process.run)
    assert fused >= 0.595
    assert fused > max(trial.plain(run))
