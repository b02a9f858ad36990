"""The network from its file."""

from __future__ import annotations

import hashlib
import json
import math
from pathlib import Path

import numpy as np

from ...core.feedback import Progress, UserError
from ...core.vision import Network
from ..files import PathLike
from .fetching import fetch_weights
from .source import FILE, MODEL, SHA256, SIZE, address


def load_network(folder: PathLike | None, progress: Progress, needed: str = SHA256) -> Network:
    """From `folder`, or else from the cache, into which it is downloaded if need be."""
    if needed != SHA256:
        raise UserError(
            "The model needs other pretrained weights. Update TerraBayes, or train again."
        )
    path = Path(folder) if folder else fetch_weights("", progress)
    path = path if path.is_file() else path / FILE
    try:
        data = path.read_bytes() if path.stat().st_size == SIZE else b""
    except OSError as error:
        raise UserError(
            f"Cannot open '{path}': {error.strerror}. Save {address()} there, or leave "
            "WEIGHTS empty to have it downloaded."
        ) from None
    if hashlib.sha256(data).hexdigest() != SHA256:
        raise UserError(
            f"'{path}' is damaged, or is not the weights of {MODEL}. Delete it, and "
            "download it again."
        )
    return Network(_tensors(data))


def _tensors(data: bytes) -> dict[str, np.ndarray]:
    """A safetensors file is the length of its JSON header, that header, and the numbers."""
    start = 8 + int.from_bytes(data[:8], "little")
    return {
        name: np.frombuffer(
            data, "<f4", math.prod(entry["shape"]), start + entry["data_offsets"][0]
        ).reshape(entry["shape"])
        for name, entry in json.loads(data[8:start]).items()
        if name != "__metadata__"
    }
