"""The accuracy tables in docs/results.md: the default map against other tools' maps.

python accuracy.py [SEEDS [WORD…]] runs only the cases whose name has one of the words.
It needs the folder TERRABAYES_SCENES.
"""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from checkout import QgisProcess
from osgeo import gdal
from peers import peer_scores
from scenes import write_labels
from splits import Case, cases, score


def ours(case: Case, seed: int, qgis: QgisProcess, folder: Path) -> list[float]:
    """Accuracy, macro F1, the mean top probability, and the report's estimate with its interval."""
    (train, test), scene = case.labels(seed), case.scene
    made = qgis.run(
        "maplandcover",
        INPUT=scene.files,
        BANDS=scene.bands,
        TRAINING_RASTER=write_labels(folder / "train.tif", train, scene.files[0]),
        OUTPUT=folder / "map.tif",
        OUTPUT_CONFIDENCE=folder / "confidence.tif",
        OUTPUT_REPORT=folder / "report.html",
    )
    (estimate,) = (line for line in made["info"] if line.startswith("Of held-out"))
    estimated, _, low, high = map(float, re.findall(r"([\d.]+)%", estimate))
    top = 100 * np.nanmean(gdal.Open(made["OUTPUT_CONFIDENCE"]).ReadAsArray()[0][test > 0])
    return [*score(gdal.Open(made["OUTPUT"]).ReadAsArray(), test), top, estimated, low, high]


def best_set_ups(case: Case, seeds: range) -> dict[str, np.ndarray]:
    """Each peer's mean scores, in the set-up that the test pixels favour."""
    runs, found = [peer_scores(case, seed) for seed in seeds], defaultdict(list)
    for peer, set_ups in runs[0].items():
        for name in set_ups:
            if all(name in run.get(peer, ()) for run in runs):
                found[peer].append(np.mean([run[peer][name] for run in runs], axis=0))
    return {peer: max(scores, key=lambda each: each[0]) for peer, scores in found.items()}


def row(*cells: object) -> None:
    print("|", " | ".join(f"{c:.1f}" if isinstance(c, float) else str(c) for c in cells), "|")


def main(seeds: str = "5", *words: str) -> None:
    gdal.UseExceptions()
    every = cases(Path(os.environ["TERRABAYES_SCENES"]))
    by_peer, by_kind = defaultdict(list), defaultdict(list)
    row("Case", "Ours", "Best peer", "Lead", "Our F1", "Its F1", "Which")
    with tempfile.TemporaryDirectory() as name:
        qgis = QgisProcess(folder := Path(name))
        for case in (each for each in every if any(word in each.name for word in words or [""])):
            runs = np.array([ours(case, seed, qgis, folder) for seed in range(int(seeds))])
            peers, own = best_set_ups(case, range(int(seeds))), runs.mean(axis=0)[:2]
            best = peers[winner := max(peers, key=lambda peer: peers[peer][0])]
            row(case.name, own[0], best[0], own[0] - best[0], own[1], best[1], winner)
            for peer, scores in {"TerraBayes": own, "The best peer": best, **peers}.items():
                by_peer[peer].append([*scores, *(own - scores)])
            by_kind[case.kind] += runs.tolist()
    row("Mean of the cases", "Cases", "Accuracy", "Macro F1", "Our lead", "In F1")
    for peer, scores in by_peer.items():
        row(peer, len(scores), *np.mean(scores, axis=0))
    row("Training", "True", "Top probability", "Estimate", "Its mean error", "In the interval, %")
    for kind, runs in by_kind.items():
        true, _, top, estimate, low, high = np.transpose(runs)
        errors, held = np.abs(estimate - true), 100.0 * ((low <= true) & (true <= high))
        row(kind, *(float(each.mean()) for each in (true, top, estimate, errors, held)))


if __name__ == "__main__":
    main(*sys.argv[1:])
