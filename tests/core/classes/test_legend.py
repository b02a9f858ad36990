import pytest

from terrabayes.core import UserError
from terrabayes.core.classes.legend import Labels, Legend


def test_numbers_are_kept_however_they_are_written(progress):
    legend, indices = Labels("f", [311, "0", 311.0, " -2", None, "1.0"]).encode(progress)
    assert legend.codes.tolist() == [-2, 0, 1, 311]
    assert indices.tolist() == [3, 1, 3, 0, -1, 2]
    assert progress.warnings == ["Skipped 1 of 6: f is empty there."]


def test_text_is_numbered_alphabetically_and_spellings_merge(progress):
    legend, indices = Labels("f", ["Water", "森林", "crop", "water ", "1_2"]).encode(progress)
    assert [(c.code, c.name) for c in legend] == [
        (1, "1_2"),
        (2, "crop"),
        (3, "Water"),
        (4, "森林"),
    ]
    assert indices.tolist() == [2, 3, 1, 2, 0]
    assert "'Water', 'water '" in progress.warnings[0]


def test_one_code_with_two_names_warns(progress):
    legend, _ = Labels("f", [4, 4, 4, 5], ["urban", "barren", "barren", "x"]).encode(progress)
    assert legend.names == ["barren", "x"]
    assert "Class 4 has several names: 'barren', 'urban'" in progress.warnings[0]


@pytest.mark.parametrize(
    ("labels", "complaint"),
    [
        (Labels("f", [0.25, 1.0]), "measurements"),
        (Labels("f", list(range(300))), "300 different values"),
        (Labels("f", [1, 2**31]), "too large"),
        (Labels("f", [1, 1], parents=Labels("p", ["a", "b"])), "class 1 has the parents 'a', 'b'"),
        (Labels("f", [1, 2], parents=Labels("p", ["a", None])), "class 2 has no parent"),
    ],
)
def test_labels_that_are_no_classes_are_refused(progress, labels, complaint):
    with pytest.raises(UserError, match=complaint):
        labels.encode(progress)


def test_every_class_gets_a_colour_of_its_own():
    names = dict(enumerate(["water", "deep water", "non-forest", "forest", *map(str, range(200))]))
    colours = [each.colour for each in Legend.named(names, {5: "#ABCDEF"})]
    assert len(set(colours)) == len(names)
    assert (colours[0], colours[3], colours[5]) == ("#2f6fd0", "#1d6b35", "#abcdef")
