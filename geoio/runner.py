"""The block runner. It owns threads, progress, cancelling and writing, for every raster step."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from ..core.blas import single_threaded
from ..core.errors import UserError
from ..core.progress import Progress, cancellable, checkpoint
from .geotiff import RasterOutput, writing
from .grid import Window
from .layout import Layout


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


@dataclass(frozen=True)
class Runner:
    """How the blocks of a raster are worked through. No result depends on it.

    Parameters
    ----------
    threads
        0 takes one a processor core, up to 8.
    block_size
        The side of a block in pixels. By default it suits the file and the step.
    """

    threads: int = 0
    block_size: int | None = None

    def __post_init__(self) -> None:
        if self.threads < 0 or (self.block_size is not None and self.block_size < 1):
            raise UserError(f"{self} is impossible. Give 0 or more threads, and blocks from 1.")

    def windows(self, layout: Layout) -> list[Window]:
        return layout.windows(self._block_shape(layout))

    def _block_shape(self, layout: Layout) -> tuple[int, int]:
        return (self.block_size, self.block_size) if self.block_size else layout.block_shape()

    def map(
        self, function: Callable[[Part], T], windows: Sequence[Part], progress: Progress
    ) -> Generator[T, None, None]:
        """Yield `function(window)` for each window, in order, with a few in flight."""
        threads = self.threads or min(os.cpu_count() or 1, _MOST_DEFAULT_THREADS)
        total, done = sum(window.size for window in windows), 0
        flying: deque[Future[T]] = deque()
        with _pool(threads) as submit:
            flying.extend(submit(function, window) for window in windows[: threads + 1])
            for index, window in enumerate(windows, start=threads + 1):
                while not wait([flying[0]], timeout=0.05).done:
                    checkpoint()
                if index < len(windows):
                    flying.append(submit(function, windows[index]))
                yield flying.popleft().result()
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
        shape = self._block_shape(layout)
        windows, total = layout.windows(shape), 0
        blocks = self.map(function, windows, progress)
        with writing(outputs, layout.grid, shape) as put, closing(blocks):
            for block, window in zip(blocks, windows):
                put(window, block.arrays)
                total = total + block.tally
            check(total)
        return total


@contextmanager
def _pool(threads: int) -> Iterator[Callable[..., Future[Any]]]:
    """Worker threads that drop what they are doing when the caller leaves."""
    stop = threading.Event()

    def work(function: Callable[[Window], Any], window: Window) -> Any:
        with cancellable(stop.is_set):
            checkpoint()
            return function(window)

    with single_threaded(), ThreadPoolExecutor(threads, "terrabayes") as pool:
        try:
            yield lambda function, window: pool.submit(work, function, window)
        finally:
            stop.set()


DEFAULT_RUNNER = Runner()
