import numpy as np
from osgeo import osr

from terrabayes.geoio.grids.grid import reproject


def test_a_point_without_a_place_voids_no_other():
    degrees, metres = (osr.GetUserInputAsWKT(f"EPSG:{code}") for code in (4326, 32633))
    latitudes = np.array([0.0, 95, 0, 0, -100])
    x, y = reproject(np.full(5, 15.0), latitudes, degrees, metres)
    np.testing.assert_allclose(
        [x, y], np.where(latitudes == 0, [[500_000], [0]], np.nan), atol=1e-6
    )
