"""The block runner. It owns threads, progress, cancelling and writing, for every raster step."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from ...core.feedback import Progress, UserError, cancellable, checked, checkpoint
from ...core.numerics import single_threaded
from ..grids import Layout, Window
from ..outputs import RasterOutput, writing
from .cluster import Cluster


class _Sized(Protocol):
    """A window, or anything else that knows how many pixels it stands for."""

    @property
    def size(self) -> int: ...


T = TypeVar("T")
Part = TypeVar("Part", bound=_Sized)

# Beyond this the single writer is the limit, and more threads only cost memory.
_MOST_DEFAULT_THREADS = 8


@dataclass(frozen=True, eq=False)
class Block:
    """What a step makes of one window."""

    arrays: Sequence[np.ndarray]
    """(bands, height, width) for each output."""
    tally: Any = 0
    """Anything that adds up over the scene, such as the pixels of each class."""


@checked
@dataclass(frozen=True)
class Runner:
    """How the blocks of a raster are worked through. No result depends on it.

    Parameters
    ----------
    threads
        0 takes one a processor core, up to 8.
    block_size
        The side of a block in pixels. By default it suits the file and the step.
    scheduler
        The address of a Dask scheduler, such as "tcp://host:8786". Its workers then take the place
        of the threads.
    """

    threads: int = 0
    block_size: int | None = None
    scheduler: str = ""

    def __post_init__(self) -> None:
        if self.threads < 0 or (self.block_size is not None and self.block_size < 1):
            raise UserError(f"{self} is impossible. Give 0 or more threads, and blocks from 1.")

    @property
    def _n_threads(self) -> int:
        return self.threads or min(os.cpu_count() or 1, _MOST_DEFAULT_THREADS)

    def windows(self, layout: Layout) -> list[Window]:
        return layout.windows(self.block_shape(layout))

    def block_shape(self, layout: Layout) -> tuple[int, int]:
        return (self.block_size, self.block_size) if self.block_size else layout.block_shape()

    def map(
        self, function: Callable[[Part], T], windows: Sequence[Part], progress: Progress
    ) -> Generator[T, None, None]:
        """Yield `function(window)` for each window, in order, with a few in flight."""
        total, done = sum(window.size for window in windows), 0
        if self.scheduler:
            running = _on_cluster(function, windows, self.scheduler)
        else:
            running = _on_threads(function, windows, self._n_threads)
        with running as futures:
            for window in windows:
                yield _result(next(futures))
                done += window.size
                progress.advance(done / total)

    def write(
        self,
        function: Callable[[Window], Block],
        layout: Layout,
        outputs: Sequence[RasterOutput],
        progress: Progress,
        check: Callable[[Any], None] = lambda tally: None,
    ) -> Any:
        """Write each window's `Block` to the outputs, and return the sum of the tallies.

        `check` may refuse that sum before any file appears.
        """
        shape = self.block_shape(layout)
        windows, total = layout.windows(shape), 0
        blocks = self.map(function, windows, progress)
        with writing(outputs, layout.grid, shape, self._n_threads) as put, closing(blocks):
            for block, window in zip(blocks, windows):
                put(window, block.arrays)
                total = total + block.tally
            check(total)
        return total


def _result(future: Future[T]) -> T:
    while not wait([future], timeout=0.05).done:
        checkpoint()
    return future.result()


def _ahead(start: Callable[[Any], T], items: Iterable[Any], count: int) -> Iterator[T]:
    """Yield `start(item)` for each item, by when the next `count` have been started too."""
    flying: deque[T] = deque()
    for item in items:
        flying.append(start(item))
        if len(flying) > count:
            yield flying.popleft()
    while flying:
        yield flying.popleft()


@contextmanager
def _on_threads(
    function: Callable[[Part], T], windows: Sequence[Part], threads: int
) -> Iterator[Iterator[Future[T]]]:
    """The threads drop what they are doing when the caller leaves."""
    stop = threading.Event()

    def work(window: Part) -> T:
        with cancellable(stop.is_set):
            checkpoint()
            return function(window)

    with single_threaded(), ThreadPoolExecutor(threads, "terrabayes") as pool:
        try:
            yield _ahead(lambda window: pool.submit(work, window), windows, threads + 1)
        finally:
            stop.set()


@contextmanager
def _on_cluster(
    function: Callable[[Part], T], windows: Sequence[Part], scheduler: str
) -> Iterator[Iterator[Future[T]]]:
    """Finished blocks wait on the workers, so memory here does not grow with the cluster."""
    # The caller sums up between blocks, and must round as it does beside our own threads.
    with single_threaded(), Cluster(scheduler, function) as cluster:
        threads = _result(cluster.start())
        yield _ahead(cluster.fetch, _ahead(cluster.submit, windows, 2 * threads), 2)


DEFAULT_RUNNER = Runner()
