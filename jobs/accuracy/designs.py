"""Which sampling design the reference has, and whether it can bear the estimates."""

from __future__ import annotations

import numpy as np

from ...core.accuracy import Accuracy, StratifiedSample
from ...core.classes import Legend
from ...core.feedback import Progress, quoted
from ...geoio.labels import Overlay


def resolved_design(design: str, met: Overlay, progress: Progress) -> str:
    """What "auto" stands for."""
    added = sum(met.pairs.values()) - sum(met.designed.values())
    if met.designed and design == "none":
        progress.warn(
            "These points were drawn class by class, so rare classes count too much in a plain "
            "tally. For figures that hold for the map, choose the design auto or stratified."
        )
    elif met.designed and added:
        progress.warn(
            f"{added:,} points have no map_class, so they are no part of the random sample, and "
            "they bias the estimates. Delete them."
        )
    if design == "auto" and met.designed:
        progress.info("The points come from Design sample, and are taken as a stratified sample.")
    return design if design != "auto" else "stratified" if met.designed else "none"


def is_of_another_map(met: Overlay, areas: np.ndarray, legend: Legend, progress: Progress) -> bool:
    """Whether the points were drawn from another map, and tell enough of it to go by."""
    moved = sum(count for (stratum, shown, _), count in met.designed.items() if shown != stratum)
    now = dict(zip(legend.codes.tolist(), areas / areas.sum()))
    if met.shares and all(0 < share <= 1 for share in met.shares.values()):
        return moved > 0 or any(abs(now.get(c, 0) - s) > 1e-4 for c, s in met.shares.items())
    if moved:
        progress.warn(
            f"At {moved:,} points the map differs from their field map_class, so they were drawn "
            "from another map, or were moved. The estimates are then biased. Assess the map that "
            "they were drawn from, or design a sample for this one."
        )
    return False


def by_stratum(
    met: Overlay, legend: Legend, code_of: dict[int, int], area: float, progress: Progress
) -> StratifiedSample:
    strata, mapped, true = np.transpose([(s, m, code_of[r]) for s, m, r in met.designed])
    counts, (codes, strata) = (
        np.array(list(met.designed.values())),
        np.unique(strata, return_inverse=True),
    )
    shares = np.array([met.shares[code] for code in codes])
    progress.info(
        "The points were drawn from another map, so its classes are the strata (Stehman 2014). "
        "Both maps must cover the same ground."
    )
    if shares.sum() < 0.999:
        progress.warn(
            f"Some strata have no labelled point. The estimates leave out that "
            f"{1 - shares.sum():.1%} of the map. Label some points of every map_class."
        )
    if few := codes[np.bincount(strata, counts) < 20].tolist():
        progress.warn(
            f"Fewer than 20 points have the map_class {quoted(few)}. "
            "Their intervals are rough. Label more."
        )
    classes = np.searchsorted(legend.codes, [mapped, true])
    return StratifiedSample(strata, classes[0], classes[1], counts, shares * area, len(legend))


def check_support(accuracy: Accuracy, unclassified: int | None, progress: Progress) -> None:
    low, high = accuracy.bounds.areas
    vague = (high - low > 1.5 * accuracy.areas) & (accuracy.legend.codes != unclassified)
    if (vague := vague & (accuracy.mapped + accuracy.areas > 0)).any():
        names = quoted(accuracy.legend.subset(np.flatnonzero(vague)).names)
        progress.warn(
            f"The sample is too small to tell the area of {names}: much of it may hide in the "
            "large classes. Report the bounds and not the ±, or label more points there."
        )


def check_strata(accuracy: Accuracy, met: Overlay, progress: Progress) -> None:
    legend, sizes = accuracy.legend, accuracy.counts.matrix.sum(axis=1)
    if empty := np.flatnonzero((sizes == 0) & (accuracy.mapped > 0)).tolist():
        share = accuracy.mapped[empty].sum() / accuracy.mapped.sum()
        progress.warn(
            f"No reference lies where the map shows {quoted(legend.subset(empty).names)}. The "
            f"estimates leave out that {share:.2%} of the map, except that Unclassified always "
            "counts against overall accuracy. Label some points there."
        )
    if few := np.flatnonzero((sizes > 0) & (sizes < 20)).tolist():
        progress.warn(
            f"Fewer than 20 reference {met.unit} lie where the map shows "
            f"{quoted(legend.subset(few).names)}. Their intervals are rough. Label more."
        )
    if met.unit != "points":
        progress.warn(
            f"'{met.name}' is not a layer of points, and each of its pixels was taken as a random "
            "draw of its own. Unless they were drawn so, the estimates are biased and the "
            "intervals too narrow. Design sample draws suitable points."
        )
