"""Where class priors come from: the training data, the scene, a table or a raster."""

from __future__ import annotations

import numpy as np

from ...core.classes import Legend
from ...core.classifiers import Generative
from ...core.feedback import Progress, UserError, check_option, quoted
from ...core.models import Model, doubled, scene_priors
from ...core.numerics import normalise
from ...geoio.blocks import Runner, sample_pixels
from ...geoio.files import PathLike
from ...geoio.grids import Grid, Window
from ...geoio.imagery import Stack
from ...geoio.probabilities import ProbabilityRaster, some_rows
from ...geoio.tables import read_class_table

PRIORS = ("training", "equal", "scene")
SCENE_SAMPLE = 30_000
_MOST_SWAYED = 0.2


def priors_for(name: str, model: Model, pixels: np.ndarray, progress: Progress) -> np.ndarray:
    """The priors that `name` stands for. Those of the scene are estimated from `pixels`."""
    check_option("kind of priors", name, PRIORS)
    if name == "training":
        return model.priors
    if name == "equal" or pixels.size == 0:
        return normalise(np.ones(len(model.legend)))
    priors = scene_priors(model.likelihoods(pixels))
    before, after = model.decisions(pixels), model.decisions(pixels, priors)
    change, lost = "double", doubled(before, after)
    # Only densities can tell that a class is absent. Vague probabilities make any rare one seem so.
    if not len(lost) and not isinstance(model.classifier, Generative):
        change, lost = "halve", doubled(after, before)
    if len(lost):
        progress.warn(
            f"Kept the training priors, because the scene's own ran away: they would {change} the "
            f"area of {quoted(model.legend.subset(lost).names)}. The scene probably holds land "
            "that no training region is like. Draw regions there, or give a PRIOR_TABLE."
        )
        return model.priors
    shares = (f"{each.name}: {prior:.3f}" for each, prior in zip(model.legend, priors))
    progress.info(f"Priors estimated from the scene. {'; '.join(shares)}.")
    return priors


def warn_of_swaying_priors(
    model: Model, priors: np.ndarray, pixels: np.ndarray, progress: Progress
) -> None:
    """A method without densities is vague far from its samples, and other priors decide there."""
    if isinstance(model.classifier, Generative) or np.allclose(priors, model.priors):
        return
    swayed = np.sum(model.decisions(pixels, priors) != model.decisions(pixels))
    if swayed > _MOST_SWAYED * pixels.shape[1]:
        progress.warn(
            f"These priors change the class of about {swayed / pixels.shape[1]:.0%} of the pixels. "
            f"The probabilities of '{model.classifier.name}' may be too vague to bear that, and "
            "one class can flood the map. Compare with the priors 'training', or use mixtures."
        )


def pixels_for(
    name: str, stack: Stack, seed: int, runner: Runner, progress: Progress
) -> np.ndarray:
    """What `priors_for` needs. The image is read only if the scene's own priors are asked for."""
    if name != "scene":
        return np.empty(0)
    return sample_pixels(stack.read, stack.layout, SCENE_SAMPLE, seed, runner, progress)


def table_priors(path: PathLike, legend: Legend, progress: Progress) -> np.ndarray:
    """From the columns `class` and `prior`, on any scale."""
    priors = read_class_table(path, ("class", "prior"), legend, progress)
    if missing := [each.name for each, prior in zip(legend, priors) if np.isnan(prior)]:
        raise UserError(
            f"'{path}' gives no prior for {quoted(missing)}. Add a row for every class, "
            "with 0 for one that must not be mapped."
        )
    if not priors.any():
        raise UserError(f"Every prior in '{path}' is 0. Give some class a larger one.")
    return normalise(priors)


class PriorRaster:
    """Priors for each pixel. Where the raster has none, the scene-wide ones apply."""

    def __init__(self, path: PathLike, legend: Legend, grid: Grid, progress: Progress) -> None:
        self._raster = ProbabilityRaster(path, progress, grid)
        rows = (self._raster.probabilities(row).valid for row in some_rows(grid))
        if (share := float(np.mean(list(rows)))) < 1:
            (progress.info if share > 0.5 else progress.warn)(
                f"The prior raster applies to about {share:.0%} of the image's extent. Elsewhere "
                "a band has no data or is negative, or all are 0, and the other priors hold."
            )
        own = self._raster.legend
        by_name = own.has_names and legend.has_names
        found = [own.find(each.name if by_name else each.code) for each in legend]
        self._bands = [index for index in found if index is not None]
        if len(self._bands) == len(legend):
            return
        if len(own) != len(legend) or (by_name and self._bands):
            raise UserError(
                f"The prior raster '{path}' has the bands {quoted(own.names)}, but the model has "
                f"the classes {quoted(legend.names)}. Give it one band for each, in that order."
            )
        self._bands = list(range(len(legend)))

    def priors(self, window: Window, scene_wide: np.ndarray) -> np.ndarray:
        """(classes, height, width)."""
        values = self._raster.probabilities(window).values[self._bands]
        return np.where(values.any(axis=0), values, scene_wide[:, None, None].astype(np.float32))
