from hypothesis import given, settings
from hypothesis import strategies as st

from terrabayes.core.feedback.errors import UserError
from terrabayes.geoio.imagery.band_list import parse_bands


@settings(max_examples=300)
@given(st.text("0123456789-–,; .\n٣²", max_size=12) | st.text(max_size=5))
def test_any_band_list_is_read_or_refused(text):
    try:
        bands = parse_bands(text, 12)
    except UserError as error:
        assert text in str(error)
    else:
        assert bands and len(set(bands)) == len(bands) and set(bands) <= set(range(1, 13))


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(0, 3)), min_size=1), st.sampled_from(",; ")
)
def test_a_band_list_means_what_it_says(ranges, separator):
    text = separator.join(f"{first} - {first + n}" if n else str(first) for first, n in ranges)
    listed = [band for first, n in ranges for band in range(first, first + n + 1)]
    assert parse_bands(text, 12) == sorted(set(listed), key=listed.index)
