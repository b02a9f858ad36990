"""Collecting the pixels under labels. Only blocks that have labels are read from the image."""

from __future__ import annotations

import functools
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ...core.classes import Legend
from ...core.feedback import Progress, UserError
from ...core.numerics import patch_ids, smallest_connected, touching
from ...core.samples import Samples
from ..blocks import Runner, lottery
from ..grids import Window
from ..imagery import Stack, worst_reasons
from .placement import Claims, PlacedLabels

_CONTESTED = "another class claims the same pixels"


def _count(codes: np.ndarray) -> dict[int, int]:
    return dict(zip(*(each.tolist() for each in np.unique(codes, return_counts=True))))


@dataclass
class _Harvest:
    """What some blocks gave."""

    keys: np.ndarray
    """(3, n): cell, code and region."""
    values: np.ndarray
    """(bands, n)."""
    codes: set[int] = field(default_factory=set)
    features: set[int] = field(default_factory=set)
    claimed: int = 0
    contested: int = 0
    usable: Counter[int] = field(default_factory=Counter)
    lost: Counter[tuple[int, str]] = field(default_factory=Counter)
    """Pixels by code and reason. A pixel may be lost for several reasons."""
    seams: list[np.ndarray] = field(default_factory=list)
    """Keys of the pixels of a label raster on the edges of blocks, where patches continue."""

    @classmethod
    def empty(cls, n_bands: int) -> _Harvest:
        return cls(np.empty((3, 0), np.int64), np.empty((n_bands, 0)))

    def __len__(self) -> int:
        return self.keys.shape[1]

    def add(self, others: list[_Harvest]) -> None:
        if filled := [each for each in (self, *others) if len(each)]:
            self.keys = np.concatenate([each.keys for each in filled], axis=1)
            self.values = np.concatenate([each.values for each in filled], axis=1)
        for other in others:
            self.codes |= other.codes
            self.features |= other.features
            self.claimed += other.claimed
            self.contested += other.contested
            self.usable.update(other.usable)
            self.lost.update(other.lost)
            self.seams += other.seams

    def note_lost(self, codes: np.ndarray, reason: str) -> None:
        self.lost.update({(code, reason): count for code, count in _count(codes).items()})

    def cap(self, per_class: int, seed: int) -> None:
        cells, codes, _ = self.keys
        if 0 < per_class < len(cells):
            order = np.lexsort((lottery(cells, seed), codes))
            ranks = np.arange(len(order)) - np.searchsorted(codes[order], codes[order])
            kept = order[ranks < per_class]
            self.keys, self.values = self.keys[:, kept], self.values[:, kept]


def _settle(claims: Claims, harvest: _Harvest) -> Claims:
    """One claim a pixel, and none where classes disagree."""
    firsts, contested = claims.one_a_pixel()
    disputed = claims.take(np.isin(claims.cells, firsts.cells[contested]))
    harvest.note_lost(np.unique([disputed.cells, disputed.codes], axis=1)[1], _CONTESTED)
    harvest.codes.update(np.unique(claims.codes).tolist())
    harvest.features.update(claims.features)
    harvest.claimed, harvest.contested = len(firsts), int(contested.sum())
    return firsts.take(~contested)


def _harvest_block(
    stack: Stack, labels: PlacedLabels, per_class: int, seed: int, window: Window
) -> _Harvest:
    harvest = _Harvest.empty(len(stack.band_names))
    claims = labels.claims(window)
    if len(claims) == 0 or len(claims := _settle(claims, harvest)) == 0:
        return harvest
    rows, columns = np.divmod(claims.cells, stack.grid.width)
    if claims.regions is None:
        patches = patch_ids(claims.cells, claims.codes, stack.grid.width)
        keys = np.stack([claims.cells, claims.codes, patches])
        harvest.seams.append(keys[:, ~window.grown(-1).holds(rows, columns)])
    else:
        keys = np.stack([claims.cells, claims.codes, claims.regions])

    box = Window.around(rows, columns)
    rows, columns = rows - box.row, columns - box.column
    block = stack.read(box)
    valid = block.valid[rows, columns]
    if not valid.all():
        for reason, gaps in stack.gaps(box):
            harvest.note_lost(claims.codes[gaps[rows, columns]], reason)
    harvest.usable.update(_count(claims.codes[valid]))
    harvest.keys, harvest.values = keys[:, valid], block.values[:, rows[valid], columns[valid]]
    harvest.cap(per_class, seed)
    return harvest


def _whole_patches(patches: np.ndarray, seams: np.ndarray, width: int) -> np.ndarray:
    """Number the patches from 1, after joining those that the edges of blocks cut apart."""
    cells, codes, pieces = seams[:, np.argsort(seams[0])]
    ids = np.unique(np.concatenate([pieces, patches]))
    first, second = (np.searchsorted(ids, pieces[side]) for side in touching(cells, codes, width))
    joined = smallest_connected(len(ids), first, second)[np.searchsorted(ids, patches)]
    return np.unique(joined, return_inverse=True)[1] + 1


def sample_image(
    stack: Stack,
    labels: PlacedLabels,
    per_class: int,
    seed: int,
    runner: Runner,
    progress: Progress,
    may_lack_classes: bool = False,
) -> Samples:
    """At most `per_class` samples a class (0 for all), weighted to keep the class frequencies.

    The legend keeps the classes that got no sample. They get a warning, unless `may_lack_classes`.
    """
    total, waiting, n_waiting = _Harvest.empty(len(stack.band_names)), [], 0
    harvest_block = functools.partial(_harvest_block, stack, labels, per_class, seed)
    for harvest in runner.map(harvest_block, runner.windows(stack.layout.plus(64)), progress):
        waiting.append(harvest)
        # Each addition copies all that there is, so it waits until that doubles.
        if (n_waiting := n_waiting + len(harvest) + 1) > len(total):
            total.add(waiting)
            total.cap(per_class, seed)
            waiting, n_waiting = [], 0
    total.add(waiting)
    total.cap(per_class, seed)

    legend = labels.legend(total.codes)
    _report(total, legend, labels, may_lack_classes, progress)
    order = np.argsort(total.keys[0])
    cells, codes, regions = total.keys[:, order]
    if total.seams:
        regions = _whole_patches(regions, np.concatenate(total.seams, axis=1), stack.grid.width)
    indices = np.searchsorted(legend.codes, codes)
    frequencies = np.array([total.usable[each.code] for each in legend])
    rows, columns = np.divmod(cells, stack.grid.width)
    return Samples(
        values=np.ascontiguousarray(total.values[:, order].T, np.float64),
        labels=indices,
        weights=frequencies[indices] / np.bincount(indices)[indices],
        regions=regions,
        legend=legend,
        bands=stack.band_names,
        positions=np.column_stack(stack.grid.to_map(columns + 0.5, rows + 0.5)),
        crs=stack.grid.crs,
    )


def _report(
    total: _Harvest,
    legend: Legend,
    labels: PlacedLabels,
    may_lack_classes: bool,
    progress: Progress,
) -> None:
    name = labels.name
    if not total.claimed:
        raise UserError(
            f"Nothing labelled in '{name}' lies on the image. Check that both show the same "
            "place, and that each has the right CRS."
        )
    lost: Counter[str] = Counter()
    for (_, reason), count in total.lost.items():
        lost[reason] += count
    if total.contested:
        lost[_CONTESTED] = total.contested  # Once a pixel, not once for each class.
    if not total.usable:
        raise UserError(
            f"No pixel under '{name}' can be used: {worst_reasons(lost)}. "
            "Leave out the bands that have no data there, or move the regions."
        )
    if unseen := len(labels.labelled_ids) - len(total.features):
        progress.warn(
            f"Skipped {unseen:,} of {len(labels.labelled_ids):,} features of '{name}', which lie "
            "off the image or have no geometry."
        )
    for each in legend:
        if not (total.usable[each.code] or may_lack_classes):
            own = Counter({why: n for (code, why), n in total.lost.items() if code == each.code})
            cause = f"where it lies, {worst_reasons(own)}" if own else "it lies off the image"
            progress.warn(
                f"There are no samples of {each}: {cause}. It cannot be learned from this image. "
                "Draw a region for it where every band has data, or leave that band out."
            )
    if skipped := total.claimed - sum(total.usable.values()):
        progress.warn(f"Skipped {skipped:,} labelled pixels, where {worst_reasons(lost)}.")
    counts = (f"{each.name}: {total.usable[each.code]:,}" for each in legend)
    progress.info(f"Labelled pixels by class. {'; '.join(counts)}.")
