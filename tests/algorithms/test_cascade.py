import pickle
import resource
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from markov import enumerate_paths, marginal, random_posteriors, simulate, staying
from osgeo import gdal
from processing_runs import Refused, new_context, read_rows
from qgis.core import QgsRasterLayer
from synthetic import TRANSFORM, read_raster, write_raster

from terrabayes.jobs import Maps, Runner
from terrabayes.jobs.time_series.cascading import History, cascade
from terrabayes.jobs.time_series.transitions import Transitions

SHAPE = (20, 30)
COVERS = {1: "crop", 2: "forest", 3: "water"}


def write_date(path, posteriors, classes=COVERS, priors=None, shape=SHAPE, **options):
    values = posteriors.reshape(-1, *shape).astype(np.float32)
    write_raster(path, values, np.nan, names=list(classes.values()), **options)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    for index, code in enumerate(classes):
        prior = 1 / len(classes) if priors is None else priors[index]
        metadata = {"CLASS_CODE": str(code), "CLASS_PRIOR": str(prior)}
        dataset.GetRasterBand(index + 1).SetMetadata(metadata)
    return path


def write_dates(folder, posteriors, **options):
    return [write_date(folder / f"d{i}.tif", each, **options) for i, each in enumerate(posteriors)]


def flat(path):
    values = read_raster(path)
    return values.reshape(-1, values.shape[-2] * values.shape[-1])


def recorded_priors(path):
    dataset = gdal.Open(str(path))
    bands = map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
    return [float(band.GetMetadataItem("CLASS_PRIOR")) for band in bands]


@pytest.fixture
def go(run, tmp_path):
    """Run with every raster and the table."""

    def go(inputs, name="out", **parameters):
        keys = ("OUTPUT", "OUTPUT_PROBABILITIES", "OUTPUT_SERIES", "OUTPUT_CHANGE")
        outputs = {key: tmp_path / f"{name}_{key}.tif" for key in keys}
        outputs["OUTPUT_TRANSITIONS"] = tmp_path / f"{name}.csv"
        return run("cascade", INPUT=inputs, **outputs | parameters)

    return go


@pytest.fixture
def pair(tmp_path):
    return write_dates(tmp_path, simulate(np.random.default_rng(0), staying(3, 0.8), 2, 600)[1])


@pytest.fixture
def uneven(tmp_path):
    """Three dates with their own classes, codes and priors. Pixel 0 is missing on all."""
    rng = np.random.default_rng(1)
    classes = [COVERS, {1: "water", 2: "forest"}, {4: "forest", 5: "urban", 6: "water"}]
    priors = [np.array(each) for each in ([0.5, 0.3, 0.2], [0.1, 0.9], [0.25, 0.35, 0.4])]
    posteriors, paths = [], []
    for date, (names, own) in enumerate(zip(classes, priors)):
        values, missing = random_posteriors(rng, len(own), 600), rng.random(600) < 0.3
        missing[0], missing[1:] = True, missing[1:] & (np.arange(599) % 3 != date)
        stored = np.where(missing, np.nan, values)
        paths.append(write_date(tmp_path / f"d{date}.tif", stored, names, own))
        posteriors.append(np.where(missing, own[:, None], values))
    return paths, posteriors, priors


def test_all_outputs_equal_enumeration(go, uneven):
    paths, posteriors, priors = uneven
    # A share of each class is kept, where the next date has it. The rest goes by the priors.
    kept = [0.6 * np.array([[0, 0], [0, 1], [1, 0]]), 0.7 * np.array([[0, 0, 1], [1, 0, 0]])]
    matrices = [k + np.outer(1 - k.sum(axis=1), shares) for k, shares in zip(kept, priors[1:])]
    joint = enumerate_paths(posteriors, priors, matrices)[..., 1:]
    result = go(paths)
    labels, series, change = (flat(result[f"OUTPUT{k}"]) for k in ("", "_SERIES", "_CHANGE"))
    probabilities = flat(result["OUTPUT_PROBABILITIES"])
    assert probabilities[:, 1:] == pytest.approx(marginal(joint, 2), abs=1e-6)
    assert np.isnan(probabilities[:, 0]).all()
    assert not (labels[0, 0] or series[:, 0].any() or change[0, 0])
    assert recorded_priors(result["OUTPUT_PROBABILITIES"]) == pytest.approx(
        priors[0] @ matrices[0] @ matrices[1]
    )
    for date, codes in enumerate(([1, 4, 6], [6, 4], [4, 5, 6])):
        assert np.array_equal(series[date, 1:], np.take(codes, marginal(joint, date).argmax(0)))
    assert np.array_equal(labels[0], series[2])
    codes = np.add.outer([100, 400, 600], [4, 5, 6]).ravel()
    pairs = marginal(joint, 0, 2).reshape(9, -1)  # Where dates are missing, several may tie.
    chosen = np.sum(pairs * np.equal.outer(codes, change[0, 1:]), axis=0)
    assert chosen == pytest.approx(pairs.max(axis=0), rel=1e-6)
    assert any("'d1') lacks 'crop', 'urban'" in line for line in result["info"])


def test_its_probabilities_continue_the_cascade(go, uneven):
    paths = uneven[0]
    earlier = go(paths[:2], "earlier")["OUTPUT_PROBABILITIES"]
    continued, whole = (
        go(inputs, name)["OUTPUT_PROBABILITIES"]
        for name, inputs in (("continued", [earlier, paths[2]]), ("whole", paths))
    )
    assert flat(continued) == pytest.approx(flat(whole), abs=1e-6, nan_ok=True)
    assert recorded_priors(continued) == pytest.approx(recorded_priors(whole))


def test_the_table_has_the_hectares_of_the_change_map_and_can_be_given_back(go, pair):
    result = go(pair, TRANSITIONS="learned")
    change, rows = flat(result["OUTPUT_CHANGE"]), read_rows(result["OUTPUT_TRANSITIONS"])
    assert [(row["from_name"], row["to_name"]) for row in rows[:2]] == [
        ("crop", "crop"),
        ("crop", "forest"),
    ]
    for row in rows:
        pixels = np.sum(change == 100 * int(row["from"]) + int(row["to"]))
        assert float(row["hectares"]) == pytest.approx(pixels * 0.01)
    again = go(pair, "again", TRANSITIONS="table", TRANSITION_TABLE=result["OUTPUT_TRANSITIONS"])
    key = "OUTPUT_PROBABILITIES"
    assert flat(again[key]) == pytest.approx(flat(result[key]), abs=1e-6)


def test_hectares_are_right_in_degrees_and_in_a_temporary_table(run, tmp_path):
    posteriors = simulate(np.random.default_rng(0), staying(3, 0.8), 2, 600)[1]
    place = {"crs": "EPSG:4326", "transform": (10, 0.001, 0, 60.01, 0, -0.001)}
    context = new_context()
    result = run(
        "cascade",
        context,
        INPUT=write_dates(tmp_path, posteriors, **place),
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_TRANSITIONS="TEMPORARY_OUTPUT",
    )
    rows = context.getMapLayer(result["OUTPUT_TRANSITIONS"]).getFeatures()
    # At 60° north, a degree is 55.80 km wide and 111.41 km high.
    assert sum(row["hectares"] for row in rows) == pytest.approx(600 * 0.5580 * 1.1141, rel=1e-3)


def test_the_change_map_opens_with_its_legend(go, pair):
    layer = QgsRasterLayer(go(pair)["OUTPUT_CHANGE"])
    entries = {each.value: each.label for each in layer.renderer().classes()}
    assert len(entries) == 9 and entries[201] == "forest → crop"


@pytest.mark.parametrize("kind", ["table", "learned"])
def test_a_forbidden_change_is_never_mapped(go, pair, tmp_path, kind):
    table = tmp_path / "transitions.csv"
    table.write_text("From;To;Probability\nForest;1;0\nwater;water;0,95\n", encoding="utf-16")
    assert 201 in flat(go(pair, "free")["OUTPUT_CHANGE"])
    result = go(pair, TRANSITIONS=kind, TRANSITION_TABLE=table)
    assert 201 not in flat(result["OUTPUT_CHANGE"])
    used = [float(row["probability"]) for row in read_rows(result["OUTPUT_TRANSITIONS"])]
    assert used[3] == 0
    if kind == "table":
        assert used == pytest.approx([0.8, 0.1, 0.1, 0, 8 / 9, 1 / 9, 0.025, 0.025, 0.95])


def test_planted_transitions_are_learned(go, tmp_path):
    planted = np.array([[0.95, 0.04, 0.01], [0.3, 0.6, 0.1], [0.05, 0.15, 0.8]])
    truth, posteriors = simulate(np.random.default_rng(2), planted, 4, 6000)
    result = go(write_dates(tmp_path, posteriors, shape=(60, 100)), TRANSITIONS="learned")
    learned = [float(row["probability"]) for row in read_rows(result["OUTPUT_TRANSITIONS"])]
    assert learned == pytest.approx(planted.ravel(), abs=0.025)
    alone = np.mean(np.argmax(posteriors, axis=1) == truth)
    assert np.mean(flat(result["OUTPUT_SERIES"]) - 1 == truth) > alone + 0.04


def test_another_tools_percentages_on_a_coarser_and_smaller_grid(go, tmp_path):
    rng = np.random.default_rng(3)
    first = random_posteriors(rng, 3, 600)
    percent = (rng.multinomial(97, [1 / 3] * 3, (10, 10)) + 1).transpose(2, 0, 1).astype(np.uint8)
    coarse = (TRANSFORM[0], 20, 0, TRANSFORM[3], 0, -20)
    other = write_raster(tmp_path / "other.tif", percent, transform=coarse)
    result = go([write_date(tmp_path / "ours.tif", first), other])
    second = np.ones((3, *SHAPE))
    second[:, :, :20] = percent.repeat(2, axis=1).repeat(2, axis=2)
    expected = staying(3, 0.8) @ first * second.reshape(3, -1)
    assert flat(result["OUTPUT_PROBABILITIES"]) == pytest.approx(
        expected / expected.sum(0), abs=1e-6
    )
    assert gdal.Open(result["OUTPUT_PROBABILITIES"]).GetRasterBand(3).GetDescription() == "water"


def test_the_least_probability_decides_the_last_map(go, pair):
    result = go(pair, MIN_PROBABILITY=0.9)
    doubtful = flat(result["OUTPUT_PROBABILITIES"]).max(axis=0) < 0.9
    assert doubtful.any() and np.array_equal(flat(result["OUTPUT"])[0] == 254, doubtful)


def test_one_date_is_mapped_as_it_is(go, pair):
    result = go(pair[:1], TRANSITIONS="learned")
    assert np.array_equal(flat(result["OUTPUT"])[0], flat(pair[0]).argmax(axis=0) + 1)
    assert set(flat(result["OUTPUT_CHANGE"])[0]) == {101, 202, 303}
    assert "only one date" in result["warning"][0]


def test_what_has_no_effect_is_warned_of(go, pair, tmp_path):
    write_date(pair[1], flat(pair[1]), {1: "Acker", 2: "Wald", 3: "Wasser"})
    (table := tmp_path / "t.csv").write_text("from,to,probability\nforest,Wald,0.9\n")
    first, second = go(pair, TRANSITION_TABLE=table)["warning"]
    assert "shares no class" in first and "is not used" in second
    assert not go(pair, TRANSITIONS="table", TRANSITION_TABLE=table)["warning"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (None, "no TRANSITION_TABLE"),
        ("crop,crop,80", "from class 'crop' add up to 80"),
        ("2,1,0.1\n2,2,0.5\n2,3,0.1", "from class 'forest' add up to 0.7"),
        ("crop,forrest,0", "'forrest', which is none of"),
    ],
)
def test_a_bad_table_is_refused(go, pair, tmp_path, rows, message):
    (table := tmp_path / "t.csv").write_text(f"from,to,probability\n{rows}\n")
    with pytest.raises(Refused, match=message):
        go(pair, TRANSITIONS="table", TRANSITION_TABLE=table if rows else None)
    assert not list(tmp_path.glob("out*"))


class PicklingRunner(Runner):
    def map(self, function, windows, progress):
        return super().map(pickle.loads(pickle.dumps(function)), windows, progress)


def test_nothing_depends_on_blocks_or_threads(uneven, tmp_path):
    results = []
    for runner in (Runner(1, 64), PicklingRunner(3, 7)):
        paths = [tmp_path / f"{name}{runner.threads}.tif" for name in "mpsc"]
        options = {"transitions": Transitions("learned"), "runner": runner}
        summary = cascade(uneven[0], Maps(*paths[:2]), History(*paths[2:]), **options)
        results.append([*map(flat, paths), summary.change_areas, summary.areas, summary.observed])
    assert all(np.array_equal(a, b, equal_nan=True) for a, b in zip(*results))


def test_a_hundred_dates_exhaust_neither_memory_nor_handles(tmp_path):
    n_classes, side = 12, 64
    matrix = staying(n_classes, 0.97)
    truth, posteriors = simulate(np.random.default_rng(4), matrix, 100, side**2, separation=3.0)
    classes = {code: str(code) for code in range(1, n_classes + 1)}
    paths = write_dates(tmp_path, posteriors, classes=classes, shape=(side, side))
    history = History(tmp_path / "series.tif", tmp_path / "change.tif")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(
        resource.RLIMIT_NOFILE, (len(list(Path("/dev/fd").iterdir())) + 30, limits[1])
    )
    tracemalloc.start()
    try:
        cascade(paths, Maps(tmp_path / "map.tif"), history, runner=Runner(1, side))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert peak < 0.5 * 100 * n_classes * side**2 * 8
    assert np.mean(flat(history.series) - 1 == truth) > 0.98


@pytest.fixture
def two_dates():
    return np.random.default_rng(0).dirichlet([0.3] * 3, (2, 600)).swapaxes(1, 2)


def test_matching_unnamed_classes_with_named_ones_is_told(go, two_dates, tmp_path):
    unnamed = write_date(tmp_path / "bare.tif", two_dates[1], {1: "", 2: "", 3: ""})
    (warning,) = go([write_date(tmp_path / "named.tif", two_dates[0]), unnamed])["warning"]
    assert "Date 2 ('bare')" in warning and "1 is crop; 2 is forest; 3 is water" in warning
    assert not go([unnamed, unnamed])["warning"]


def test_a_series_is_assessed_on_the_date_that_its_style_shows(go, run, two_dates, tmp_path):
    made = go(write_dates(tmp_path, two_dates))
    assert not np.array_equal(*flat(made["OUTPUT_SERIES"]))
    result = run("assess", INPUT=made["OUTPUT_SERIES"], REFERENCE_RASTER=made["OUTPUT"])
    assert result["OVERALL_ACCURACY"] == 1 and "only band 2 is read" in result["warning"][0]
