"""A class map as a small picture inside the page."""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np

from ..core.classes import Legend, rgb
from .markup import Markup, tag
from .page import figure, legend


def map_picture(indices: np.ndarray, classes: Legend, caption: str = "") -> Markup:
    """A figure of (height, width) indices into `classes`, with its legend. −1 is left clear."""
    data = base64.b64encode(_png(indices, [each.colour for each in classes])).decode()
    image = tag("img", src=f"data:image/png;base64,{data}", alt="The map")
    return figure(image, legend(classes), caption=caption)


def _png(indices: np.ndarray, colours: list[str]) -> bytes:
    """A PNG with a palette, whose first entry is clear."""
    height, width = indices.shape
    lines = np.pad((indices + 1).astype(np.uint8), ((0, 0), (1, 0)))  # Each starts with filter 0.
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, 3, 0, 0, 0),
        b"PLTE": b"".join(bytes(rgb(colour)) for colour in ["#ffffff", *colours]),
        b"tRNS": b"\0",
        b"IDAT": zlib.compress(lines.tobytes()),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
