from __future__ import annotations

from ..core.features import INDICES as KNOWN_INDICES
from ..jobs import build_features
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import IMAGE, RUNNER
from .frame.outputs import RasterDestination
from .frame.settings import Switch, Text

INDICES = Text("INDICES", "Indices", f"For example ndvi,ndwi. Any of {', '.join(KNOWN_INDICES)}.")
BAND_ROLES = Text(
    "BAND_ROLES",
    "Which band is which",
    "For example red=3,nir=4, where the bands' names don't tell. It counts the bands in use. The "
    "roles are blue, green, red, rededge, nir, swir1 and swir2.",
)
SPATIAL = Switch(
    "SPATIAL", "Spatial features", "Means, extremes and texture around each pixel.", default=True
)
OUTPUT = RasterDestination("OUTPUT", "Features", "A raster with named bands.", optional=False)


class BuildFeatures(Algorithm):
    """Writes an image's bands, indices such as NDVI, texture and surroundings to one raster.

    Use it in a model before Sample regions and Classify image, or for another tool. Map land cover
    needs none of this: it computes the same spatial features as it goes, and stores no raster.

    The spatial features are fitted to this image, so those of two images cannot be compared. There
    are 50 to 250 of them, and each takes four bytes a pixel before compression.
    """

    key = "buildfeatures"
    title = "Build features"
    page = "methods/default"
    section = "sample"
    keywords = "ndvi, ndwi, spectral index, texture, multiscale, principal components"
    parameters = (IMAGE, INDICES, BAND_ROLES, SPATIAL, RUNNER, OUTPUT)

    def perform(self, call: Call) -> None:
        build_features(
            call[IMAGE],
            call[OUTPUT],
            indices=call[INDICES],
            roles=call[BAND_ROLES],
            spatial=call[SPATIAL],
            runner=call[RUNNER],
            progress=call.progress,
        )
