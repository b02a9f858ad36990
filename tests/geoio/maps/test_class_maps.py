import numpy as np
import pytest
from synthetic import numbered_legend

from terrabayes.geoio.maps.class_maps import MapCoding


@pytest.mark.parametrize(
    ("codes", "rejects", "dtype", "nodata", "unclassified"),
    [
        ([1, 255], False, np.uint8, 0, None),
        ([0, 254], False, np.uint8, 255, None),
        ([0, 255], False, np.uint16, 65535, None),
        ([1, 253], True, np.uint8, 0, 254),
        ([1, 254], True, np.uint16, 0, 65534),
        ([-1, 311], True, np.int16, 0, 32766),
        ([0, 70_000], True, np.int32, 2**31 - 1, 2**31 - 2),
    ],
)
def test_a_map_has_the_smallest_type_that_fits(codes, rejects, dtype, nodata, unclassified):
    coding = MapCoding.of(numbered_legend(codes), rejects)
    assert (coding.dtype, coding.nodata) == (dtype, nodata)
    assert (coding.unclassified and coding.unclassified.code) == unclassified
    stored = coding.encode(np.array([[1, 0, 0]]), np.array([[True, True, False]]))
    assert stored.tolist() == [[codes[1], codes[0], nodata]]
