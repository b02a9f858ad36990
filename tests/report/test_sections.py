"""The sections that the training and map reports are made of."""

import numpy as np
import pytest
from pages import ParsedPage
from synthetic import as_samples, blobs

from terrabayes.core import GaussianMixtures, MaximumLikelihood, OptimalBayes
from terrabayes.core.accuracy.confusion import Confusion
from terrabayes.core.classes.legend import Legend
from terrabayes.report.accuracy import class_accuracy_table, confusion_figure, reliability_section
from terrabayes.report.areas import areas_section
from terrabayes.report.classifiers import description_length_section, loss_section
from terrabayes.report.signatures import signatures_section

CLASSES = Legend.named({1: "crop", 2: "water"})


def lines(markup):
    return ParsedPage(markup.source).text.splitlines()


def test_a_heat_map_has_the_map_in_its_rows():
    shown = lines(confusion_figure(Confusion(np.array([[1500, 7], [0, 3]])), CLASSES))
    assert {"crop / crop: 1,500", "crop / water: 7", "Mapped as", "Reference class"} <= set(shown)
    assert "crop / water: 12.50" in lines(
        confusion_figure(Confusion(np.array([[1.5, 0.5], [0, 2]])), CLASSES)
    )


def test_the_tables_hold_their_figures():
    accuracies = class_accuracy_table(Confusion(np.array([[3, 1], [0, 0]])), CLASSES)
    assert ParsedPage(accuracies.source).rows[1:] == [
        ["crop", "75.0%", "100.0%", "85.7%", ""],
        ["water", "–", "0.0%", "0.0%", ""],
    ]
    areas = ParsedPage(areas_section(CLASSES, np.array([27.0, 9.0]), "ha").source)
    assert areas.rows[1][:3] == ["crop", "27.000", "75.0%"]


def test_reliability_weighs_the_samples():
    probabilities = np.array([[0.95, 0.05], [0.05, 0.95]])
    text = " ".join(lines(reliability_section(probabilities, np.array([0, 0]), np.array([3, 1]))))
    assert "of 95.0%, and was right for 75.0%" in text
    assert "is 20.0 points" in text


@pytest.mark.parametrize("n_bands", [1, 4, 200])
def test_signatures_show_each_class_that_has_samples(n_bands):
    samples = as_samples(*blobs(n_bands=n_bands, per_class=5))
    parsed = ParsedPage(signatures_section(samples.take(samples.labels != 1)).source)
    assert (len(parsed.all("polyline")), len(parsed.all("polygon"))) == (4, 2)
    assert "standardised" not in parsed.text


def test_bands_of_unlike_scales_are_standardised():
    X, y = blobs()
    assert "Standard deviations" in lines(signatures_section(as_samples(X * [1, 1, 1, 1e4], y)))


def test_only_what_a_classifier_has_is_shown():
    X, y = blobs(separation=8)
    samples = as_samples(X, np.minimum(y, 1))
    plain, mixture, bayes = (
        kind().train(samples) for kind in (MaximumLikelihood, GaussianMixtures, OptimalBayes)
    )
    assert description_length_section(plain, CLASSES) is None
    assert loss_section(mixture, CLASSES) is None
    shown = lines(description_length_section(mixture, CLASSES))
    assert [line for line in shown if line.startswith("Chosen")] == ["Chosen: 1", "Chosen: 2"]
    assert "crop / water: 0.667" in lines(loss_section(bayes, CLASSES))
