"""Where the time of the per-pixel methods goes, on one thread."""

from __future__ import annotations

import cProfile
import pstats
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from checkout import import_plugin
from large_scene import multispectral, scattered_labels
from speed import SCENES

import_plugin()

from terrabayes import jobs  # noqa: E402
from terrabayes.core import GaussianMixtures  # noqa: E402
from terrabayes.core.numerics import blas  # noqa: E402

# Each is a function's file and name. None of them calls another.
STAGES = {
    "Reading": ("raster.py", "read"),
    "Matrix products": ("blas.py", "multiply"),
    "Quadratic terms": ("mixture.py", "_products"),
    "ICM's sweeps": ("icm.py", "update"),
    "Writing": ("geotiff.py", "put"),
}
seen: set[tuple[str, str]] = set()


class InThisThread(jobs.Runner):
    """The profiler sees only the thread that started it."""

    def map(self, function: Callable[[Any], Any], windows: Sequence[Any], _: Any) -> Iterator[Any]:
        with blas.single_threaded():
            yield from map(function, windows)


def print_row(title: str, job: Callable[..., Any], *arguments: Any, **settings: Any) -> None:
    with cProfile.Profile() as profile:
        job(*arguments, **settings, runner=InThisThread(threads=1))
    stats, seconds = pstats.Stats(profile), dict.fromkeys(STAGES.values(), 0.0)
    for (path, _, name), (*_, with_callees, _) in stats.stats.items():
        if (stage := (Path(path).name, name)) in seconds:
            seconds[stage] = max(seconds[stage], with_callees)
    seen.update(stage for stage, spent in seconds.items() if spent)
    cells = [*seconds.values(), stats.total_tt - sum(seconds.values()), stats.total_tt]
    print(f"| {title} | {' | '.join(f'{cell:.2f}' for cell in cells)} |")


def main(folder: Path) -> None:
    path = multispectral(SCENES)[0]
    image, maps = jobs.Image([path]), jobs.Maps(folder / "map.tif")
    samples = jobs.sample_regions(image, jobs.LabelRaster(scattered_labels(path)))
    single = jobs.train(samples, "maximum-likelihood")
    mixtures = jobs.train(samples, GaussianMixtures(max_components=6))
    both = jobs.Maps(maps.map, folder / "probabilities.tif")
    print(f"| Work | {' | '.join(STAGES)} | The rest | All |")
    print_row("Maximum likelihood", jobs.classify, image, single, maps)
    print_row("The same, with probabilities", jobs.classify, image, single, both)
    print_row("Mixtures", jobs.classify, image, mixtures, maps)
    print_row("`smooth`, `icm`", jobs.smooth, both.probabilities, maps, method="icm")
    if lost := set(STAGES.values()) - seen:
        raise SystemExit(f"No run reached {lost}. Correct their names in STAGES.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
