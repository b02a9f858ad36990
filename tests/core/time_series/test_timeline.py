import numpy as np
import pytest
from synthetic import numbered_legend

from terrabayes.core.classes.legend import Legend
from terrabayes.core.feedback.errors import UserError
from terrabayes.core.time_series.timeline import Timeline
from terrabayes.core.time_series.transitions import transition_matrices


def timeline(*dates):
    return Timeline.of([Legend.named(names) for names in dates])


def names_by_date(matched):
    return [matched.legend.subset(members).names for members in matched.members]


def test_names_match_whatever_the_codes_and_the_last_date_keeps_its_own():
    matched = timeline({1: "crop", 2: "Forest ", 3: "water"}, {1: "forest", 2: "urban", 5: "water"})
    assert names_by_date(matched) == [["crop", "forest", "water"], ["forest", "urban", "water"]]
    assert matched.legend_on(-1).codes.tolist() == [1, 2, 5]
    assert len(set(matched.legend.codes)) == len({each.colour for each in matched.legend}) == 4


def test_codes_match_where_a_date_has_no_names_and_it_borrows_them():
    matched = timeline({1: "crop", 2: "forest"}, {2: "2", 7: "7"})
    assert names_by_date(matched) == [["crop", "forest"], ["forest", "7"]]


def test_codes_match_where_names_are_not_unique():
    matched = timeline({1: "a", 4: "bare", 5: "bare"}, {1: "a", 4: "urban", 5: "bare"})
    assert [each.tolist() for each in matched.members] == [[0, 1, 2]] * 2


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ((0, 7), [0, 7, 700, 707]),
        ((5, 311), [5005, 5311, 311005, 311311]),
        ((-1, 70000), [101, 102, 201, 202]),
    ],
)
def test_change_codes_join_those_of_the_two_classes(codes, expected):
    names = dict(zip(codes, "ab"))
    legend = timeline(names, names).change_legend()
    assert legend.codes.tolist() == expected
    assert legend.names == ["a, unchanged", "a → b", "b → a", "b, unchanged"]


def test_too_many_classes_are_refused():
    with pytest.raises(UserError, match="400 different classes"):
        Timeline.of([numbered_legend(range(200)), numbered_legend(range(200, 400))])
    with pytest.raises(UserError, match="there are 51"):
        Timeline.of([numbered_legend(range(51))] * 2).change_legend()


def matrix(before, after, stay=0.8, **entries):
    """Classes are letters, and `ab=0.1` fixes the transition from a to b."""
    matched = timeline(*({"abcd".index(name): name for name in each} for each in (before, after)))
    fixed = np.full((len(matched.legend),) * 2, np.nan)
    for pair, probability in entries.items():
        fixed[tuple(map(matched.legend.find, pair))] = probability
    return transition_matrices(matched, stay, fixed, [np.ones(len(m)) for m in matched.members])[0]


def test_the_other_classes_of_the_next_date_share_what_does_not_stay():
    expected = [[1 / 3] * 3, [0.8, 0.1, 0.1]]
    assert matrix("ab", "bcd") == pytest.approx(np.array(expected))


def test_a_fixed_entry_rescales_the_rest_of_its_row():
    expected = [[8 / 9, 0, 1 / 9], [0.25, 0.5, 0.25], [0.55, 0.05, 0.4]]
    assert matrix("abc", "abc", ab=0, bb=0.5, ca=0.55) == pytest.approx(np.array(expected))


def test_the_rest_is_shared_even_if_everything_would_stay():
    assert matrix("abc", "abc", stay=1, aa=0.9)[0] == pytest.approx([0.9, 0.05, 0.05])


def test_entries_that_fill_a_row_leave_exactly_nothing():
    assert matrix("abcd", "abcd", aa=0.7, ab=0.2, ac=0.1)[0, 3] == 0


def test_a_class_with_nowhere_to_go_is_refused():
    with pytest.raises(UserError, match="class 'a' to become any class that date 2 has"):
        matrix("ab", "bc", ab=0, ac=0)
