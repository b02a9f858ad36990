"""A model on an image, as a source of probabilities."""

from __future__ import annotations

import numpy as np

from ...core.classifiers import Blend
from ...core.features import Surroundings
from ...core.models import HALO, Model, Rejection, spatial_probabilities
from ...core.numerics import winners
from ...geoio.grids import Planes, Window
from ...geoio.imagery import Stack
from ...geoio.probabilities import Probabilities, Source
from ..features import in_whole_cells, spatial_layout
from ..vision import Opinions
from .priors import PriorRaster


class Classified(Source):
    """A model's probabilities for an image, before its smoother if it has one."""

    def __init__(
        self,
        stack: Stack,
        model: Model,
        priors: np.ndarray,
        prior_raster: PriorRaster | None = None,
        rejection: Rejection | None = None,
        opinions: Opinions | None = None,
    ) -> None:
        self._stack, self._model, self._opinions = stack, model, opinions
        self._prior_raster, self._rejection = prior_raster, rejection
        self.legend, self.priors, self.may_reject = model.legend, priors, rejection is not None
        self.layout = stack.layout
        if model.features is not None:
            held = 0 if isinstance(model.classifier, Blend) else 2 * model.classifier.n_features_in_
            self.layout = spatial_layout(stack, HALO, held + 8 * len(model.classes))
        self.layout = self.layout.plus(0 if prior_raster is None else 24 * len(priors))

    def _priors(self, window: Window, valid: np.ndarray) -> np.ndarray:
        if self._prior_raster is None:
            return self.priors
        return Planes(self._prior_raster.priors(window, self.priors), valid).packed

    def probabilities(self, window: Window) -> Probabilities:
        if self._model.features is not None:
            return self._with_surroundings(window)
        image = self._stack.read(window)
        pixels, valid, rejected = image.packed, image.valid, None
        packed = self._model.probabilities(pixels, self._priors(window, valid))
        if self._rejection is not None:
            (rejected,) = Planes.spread(
                self._rejection(pixels, winners(packed))[None], valid
            ).values
        return Probabilities(Planes.spread(packed, valid).values, valid, rejected)

    def decisions(self, window: Window) -> Planes:
        if self._model.features is not None:
            return super().decisions(window)
        image = self._stack.read(window)
        decisions = self._model.decisions(image.packed, self._priors(window, image.valid))
        return Planes.spread(decisions[None], image.valid)

    def _around(self, window: Window) -> tuple[Window, Planes, Surroundings | None]:
        """A block that holds `window` and its halo, with its features if they are at hand."""
        padded = in_whole_cells(window, HALO, self._stack.grid.window)
        return padded, self._stack.read(padded), None

    def _with_surroundings(self, window: Window) -> Probabilities:
        padded, image, seen = self._around(window)
        valid = image.valid[window.within(padded)]
        if not valid.any():
            return Probabilities(np.zeros((len(self.legend), *window.shape), np.float32), valid)
        priors = self.priors[:, None, None]
        if self._prior_raster is not None:
            priors = self._prior_raster.priors(window, self.priors)
        _, rows, columns = window.within(padded)
        planes = spatial_probabilities(
            self._model, image.values, image.valid, (rows, columns), priors, seen
        )
        if self._opinions is not None:
            part = window & self._stack.extent
            self._opinions.tilt(planes[part.within(window)], part)
        return Probabilities(planes, valid)
