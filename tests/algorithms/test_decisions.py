"""Priors, costs and rejection, through Classify image."""

import json

import numpy as np
import pytest
from osgeo import gdal
from processing_runs import Refused
from scipy.stats import chi2, norm
from synthetic import read_raster, write_raster

from terrabayes import jobs
from terrabayes.core.classes.legend import Legend
from terrabayes.core.samples.labelled import Samples

MEANS = np.array([-1.0, 1.0])
RAMP = np.tile(np.linspace(-6, 6, 241), (4, 1))


@pytest.fixture
def classify(run, tmp_path):
    """Runs a model of two unit Gaussians, `dry` at −1 and `wet` at 1, by default on a ramp."""
    unit = norm.ppf((np.arange(400) + 0.5) / 400)
    values = np.concatenate([unit / unit.std() + mean for mean in MEANS])[:, None]
    legend = Legend.named({10: "dry", 20: "wet"})
    samples = Samples(values, np.repeat([0, 1], 400), np.ones(800), np.arange(800), legend, ("b1",))
    jobs.save_model(jobs.train(samples, "maximum-likelihood"), tmp_path / "model.json")

    def classify(image=RAMP, **parameters):
        return run(
            "classify",
            INPUT=[write_raster(tmp_path / "image.tif", image)],
            MODEL=tmp_path / "model.json",
            OUTPUT=tmp_path / "map.tif",
            OUTPUT_PROBABILITIES=tmp_path / "p.tif",
            **parameters,
        )

    return classify


def posterior_of_wet(prior):
    dry, wet = (norm.pdf(RAMP, mean) for mean in MEANS)
    return prior * wet / (prior * wet + (1 - prior) * dry)


def table(folder, text):
    (folder / "table.csv").write_text(text)
    return folder / "table.csv"


def test_scene_priors_recover_the_planted_mix(classify):
    rng = np.random.default_rng(0)
    image = rng.normal(MEANS[(rng.random((150, 200)) < 0.15).astype(int)])
    result = classify(image, PRIORS="scene")
    assert json.loads(result["CLASS_PRIORS"]) == pytest.approx({"10": 0.85, "20": 0.15}, abs=0.01)
    assert any("estimated from the scene" in line for line in result["info"])


@pytest.mark.parametrize(
    "text",
    [
        "class,prior\n10,0.8\n20,0.2\n",
        "Our guess\n\nPrior;Class\n0,2;WET\n0,8; dry\n",
        "cover,share\nwet,20%\ndry,80%\n",
        "class,prior\ndry,400\nwet,100\n",
    ],
)
def test_a_prior_table_enters_bayes_rule(classify, tmp_path, text):
    result = classify(PRIOR_TABLE=table(tmp_path, text))
    wet = read_raster(result["OUTPUT_PROBABILITIES"])[1]
    assert wet == pytest.approx(posterior_of_wet(0.2), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("class,prior\ndry,1\n", "no prior for 'wet'"),
        ("class,prior\ndry,1\nwett,1\n", "Row 2 .* 'wett'"),
        ("class,prior\ndry,1\nwet,-1\n", "Row 2 .* negative"),
        ("class,prior\ndry,1\nwet,1\n10,2\n", "Row 3 .* contradicts"),
        ("class,prior\ndry,0\nwet,0\n", "Every prior"),
        ("dry,0.5\nwet,0.5\n", "needs a header row"),
    ],
)
def test_a_faulty_prior_table_is_refused(classify, tmp_path, text, complaint):
    with pytest.raises(Refused, match=complaint):
        classify(PRIOR_TABLE=table(tmp_path, text))


def test_a_prior_raster_applies_where_it_has_data(classify, tmp_path):
    wet = np.broadcast_to(np.array([[0.0], [0.3], [1.0], [np.nan]]), RAMP.shape)
    priors = write_raster(tmp_path / "priors.tif", np.stack([wet, 1 - wet]), names=["wet", "dry"])
    result = classify(PRIOR_RASTER=priors)
    expected = posterior_of_wet(np.nan_to_num(wet, nan=0.5))
    assert read_raster(result["OUTPUT_PROBABILITIES"])[1] == pytest.approx(expected, abs=1e-5)
    assert json.loads(result["CLASS_PRIORS"]) == {"10": 0.5, "20": 0.5}
    assert "applies to about 75%" in "".join(result["info"])


def test_a_prior_raster_that_never_applies_is_told(classify, tmp_path):
    priors = write_raster(tmp_path / "priors.tif", np.stack([RAMP * np.nan, RAMP * 0 + 1]))
    assert "applies to about 0%" in "".join(classify(PRIOR_RASTER=priors)["warning"])


def test_a_prior_raster_needs_a_band_a_class(classify, tmp_path):
    priors = write_raster(tmp_path / "priors.tif", np.full((3, *RAMP.shape), 1 / 3))
    with pytest.raises(Refused, match="one band for each"):
        classify(PRIOR_RASTER=priors)


def test_costs_move_the_map_and_leave_the_probabilities(classify, tmp_path):
    result = classify(COSTS=table(tmp_path, "true class,mapped class,cost\nwet,dry,9\n"))
    wet = posterior_of_wet(0.5)
    assert np.array_equal(read_raster(result["OUTPUT"]), np.where(9 * wet > 1 - wet, 20, 10))
    assert read_raster(result["OUTPUT_PROBABILITIES"])[1] == pytest.approx(wet, abs=1e-5)


def test_doubtful_pixels_are_a_legend_entry_of_their_own(classify, tmp_path):
    result = classify(MIN_PROBABILITY=0.8)
    wet = posterior_of_wet(0.5)
    assert np.array_equal(read_raster(result["OUTPUT"]) == 254, np.maximum(wet, 1 - wet) < 0.8)
    dataset = gdal.Open(result["OUTPUT"])
    assert dataset.GetRasterBand(1).GetNoDataValue() == 0
    assert dataset.GetMetadataItem("TERRABAYES_UNCLASSIFIED") == "254"
    assert 'label="Unclassified"' in (tmp_path / "map.qml").read_text()


@pytest.mark.parametrize("fraction", [0.05, 1e-4])
def test_rejection_cuts_at_the_chi_square_tail(classify, fraction):
    codes = read_raster(classify(REJECT_FRACTION=fraction)["OUTPUT"])
    assert np.array_equal(codes == 254, (np.abs(RAMP) - 1) ** 2 > chi2.isf(fraction, 1))
