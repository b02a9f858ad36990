"""An image's bands, indices and spatial features as one raster."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.features import (
    INDICES,
    REACH,
    SpatialFeatures,
    Surroundings,
    band_roles,
    parse_indices,
)
from ...core.feedback import LOGGED, Progress, checked, rounded
from ...geoio.blocks import DEFAULT_RUNNER, Block, Runner
from ...geoio.files import PathLike, check_outputs
from ...geoio.grids import Window
from ...geoio.imagery import Image, Stack, examined, glimpse
from ...geoio.outputs import check_extension, features_output
from .survey import fit_features, in_whole_cells, spatial_layout


@checked
def build_features(
    image: Image,
    path: PathLike,
    *,
    indices: str = "",
    roles: str = "",
    spatial: bool = True,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> list[str]:
    """Write the bands, then `indices`, then the spatial features, and return their names.

    Parameters
    ----------
    indices
        Such as "ndvi,ndwi".
    roles
        Such as "red=3,nir=4", where the bands' names do not tell. It counts the chosen bands.
    """
    check_extension(path)
    check_outputs([path], image.files)
    stack, wanted = examined(Stack(image), runner, progress), parse_indices(indices)
    glimpsed = glimpse(stack)
    places = band_roles(roles, stack.band_titles, wanted)
    if places:
        parts = (f"{role}: {i + 1} ('{stack.band_titles[i]}')" for role, i in places.items())
        progress.info(f"Bands by role. {'; '.join(parts)}.")
    for name in wanted:
        typical = np.median(glimpsed[places[INDICES[name].roles[0]]])
        if INDICES[name].needs_reflectance and typical > 2:
            progress.warn(
                f"{name} assumes reflectance from 0 to 1, but the bands are around "
                f"{rounded(typical, 4)}. Its values will not be the usual ones. Scale the image "
                "first."
            )
    names, features, layout = [*stack.band_names, *wanted], None, stack.layout
    if spatial:
        features = fit_features(stack)
        names += [each.name for each in features.describe(stack.band_names)]
        layout = spatial_layout(stack, REACH, 0)
    block = functools.partial(_block, stack, wanted, places, features)
    runner.write(block, layout.plus(20 * len(names)), [features_output(path, names)], progress)
    progress.info(f"Wrote {len(names)} bands.")
    return names


def _block(
    stack: Stack,
    indices: Sequence[str],
    roles: Mapping[str, int],
    features: SpatialFeatures | None,
    window: Window,
) -> Block:
    padded = window if features is None else in_whole_cells(window, REACH, stack.grid.window)
    image, inner = stack.read(padded), window.within(padded)
    bands = image.values[inner]
    planes = [*bands, *(INDICES[name].of(bands, roles) for name in indices)]
    if features is not None:
        cells = np.ix_(*(np.arange(each.start, each.stop) // 2 for each in inner[1:]))
        planes += [
            each[cells] for each in Surroundings(features, image.values, image.valid).planes()
        ]
    with np.errstate(over="ignore"):  # Missing values may be anything.
        values = np.array(planes, np.float32)
    values[:, ~image.valid[inner]] = np.nan
    return Block([values])
