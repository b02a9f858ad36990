"""The pretrained network as `transformers` runs it. It needs PyTorch, and nothing of the plugin.

python dinov2_oracle.py reference   remakes tests/core/vision/transformers.npy
python dinov2_oracle.py TILES       prints the seconds that so many tiles take on two threads
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np
import torch
from transformers import Dinov2Model


def main(task: str) -> None:
    # This revision holds the weights whose checksum the plugin knows.
    model = Dinov2Model.from_pretrained(
        "facebook/dinov2-small", revision="ed25f3a31f01632728cabb09d1542f84ab7b0056"
    ).eval()
    torch.set_grad_enabled(False)
    torch.set_num_threads(2)
    if task == "reference":
        picture = np.sin(np.arange(3 * 336 * 280).reshape(1, 3, 336, 280) ** 0.8 / 9)
        layers = model(torch.tensor(picture).float(), output_hidden_states=True).hidden_states
        normed = [
            torch.nn.functional.layer_norm(layers[n][0, 1:], [384], eps=1e-6) for n in (6, 9, 12)
        ]
        tokens = torch.cat(normed, 1).T.reshape(-1, 24, 20)[:, ::11, ::9].numpy()
        np.save(Path(__file__).parents[1] / "tests/core/vision/transformers.npy", tokens)
        return
    seconds = []
    for batch in (1, 4):  # The better of the two counts.
        tiles = torch.randn(batch, 3, 336, 336)
        model(tiles)
        started = time.perf_counter()
        for _ in range(runs := max(int(task) // batch, 1)):
            model(tiles)
        seconds.append((time.perf_counter() - started) / (runs * batch) * int(task))
    print(min(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
