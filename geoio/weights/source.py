"""Which weights are meant, and where they are."""

from __future__ import annotations

import os
import sys
from pathlib import Path

MODEL, FILE = "facebook/dinov2-small", "model.safetensors"
SHA256, SIZE = "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1", 88_249_960


def address() -> str:
    hub = os.environ.get("HF_ENDPOINT", "").rstrip("/") or "https://huggingface.co"
    return f"{hub}/{MODEL}/resolve/main/{FILE}"


def cached_path() -> Path:
    home = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(own or home, "terrabayes", MODEL.partition("/")[2], FILE)


def download_notice() -> str:
    """What a user must know before a download. Empty if none is needed."""
    if cached_path().is_file():
        return ""
    return (
        f"The pretrained model {MODEL} is downloaded once: {SIZE / 1e6:.0f} MB from {address()}, "
        f"under the Apache-2.0 licence. It is kept in '{cached_path().parent}'."
    )
