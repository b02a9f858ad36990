"""The forward pass of DINOv2 (Oquab et al. 2023), a vision transformer, on matrix products alone.

Tokens are columns. Each norm's gain, each layer's scale and the attention's are folded into the
matrices beside them, and a row of ones under the tokens carries the biases.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..feedback import checkpoint
from ..numerics import matmul

PATCH, WIDTH = 14, 384
KEPT_LAYERS = (6, 9, 12)  # The earlier ones know more of texture, and less of meaning.
DEPTH = WIDTH * len(KEPT_LAYERS)
_LAYERS, _HEADS = 12, 6
_ROWS = 128  # Of the hidden layer at a time, which the processor's cache holds.


@dataclass(frozen=True, eq=False)
class _Layer:
    attend: np.ndarray
    """To the queries, the keys and the values."""
    merge: np.ndarray
    widen: np.ndarray
    narrow: np.ndarray

    @classmethod
    def of(cls, tensors: Mapping[str, np.ndarray], index: int) -> _Layer:
        def get(name: str) -> np.ndarray:
            return tensors[f"encoder.layer.{index}.{name}"]

        def after(norm: str, name: str) -> np.ndarray:
            weight = get(f"{name}.weight")
            bias = get(f"{name}.bias") + np.sum(weight * get(f"{norm}.bias"), axis=1)
            return np.column_stack([weight * get(f"{norm}.weight"), bias])

        def before(scale: str, name: str) -> np.ndarray:
            matrix = np.column_stack([get(f"{name}.weight"), get(f"{name}.bias")])
            return matrix * get(f"{scale}.lambda1")[:, None]

        query, *rest = (
            after("norm1", f"attention.attention.{n}") for n in ("query", "key", "value")
        )
        return cls(
            np.vstack([query * np.float32((WIDTH // _HEADS) ** -0.5), *rest]),
            before("layer_scale1", "attention.output.dense"),
            after("norm2", "mlp.fc1"),
            before("layer_scale2", "mlp.fc2"),
        )


class Network:
    """From the tensors of facebook/dinov2-small, under their own names."""

    def __init__(self, tensors: Mapping[str, np.ndarray]) -> None:
        self._embed = (
            tensors["embeddings.patch_embeddings.projection.weight"].reshape(WIDTH, -1).copy()
        )
        places = tensors["embeddings.position_embeddings"][0]
        self._first = tensors["embeddings.cls_token"][0, 0] + places[0]
        self._places = places[1:] + tensors["embeddings.patch_embeddings.projection.bias"]
        self._layers = [_Layer.of(tensors, index) for index in range(_LAYERS)]
        self._starts: dict[tuple[int, int], np.ndarray] = {}

    def _start(self, rows: int, columns: int) -> np.ndarray:
        """What the tokens know before they see the picture: where each lies."""
        if (rows, columns) not in self._starts:
            side = round(len(self._places) ** 0.5)
            mixing = np.kron(_bicubic(rows, side), _bicubic(columns, side)).astype(np.float32)
            places = np.vstack([self._first, matmul(mixing, self._places)])
            self._starts[rows, columns] = np.ascontiguousarray(places.T)
        return self._starts[rows, columns].copy()

    def tokens(self, picture: np.ndarray) -> np.ndarray:
        """(DEPTH, rows, columns) for the patches of a standardised `picture` (3, height, width).

        Each has the tokens of three layers, without the last norm's gain and bias.
        """
        rows, columns = (side // PATCH for side in picture.shape[1:])
        patches = picture.reshape(3, rows, PATCH, columns, PATCH).transpose(0, 2, 4, 1, 3)
        tokens = self._start(rows, columns)
        tokens[:, 1:] += matmul(self._embed, patches.reshape(-1, rows * columns).astype(np.float32))
        narrow, wide = (np.ones((n * WIDTH + 1, tokens.shape[1]), np.float32) for n in (1, 4))
        kept = np.empty((len(KEPT_LAYERS), *tokens.shape), np.float32)
        for number, layer in enumerate(self._layers, start=1):
            checkpoint()
            _normalise(tokens, narrow[:-1])
            _attention(matmul(layer.attend, narrow), narrow[:-1])
            tokens += matmul(layer.merge, narrow)
            _normalise(tokens, narrow[:-1])
            _gelu(matmul(layer.widen, narrow, wide[:-1]))
            tokens += matmul(layer.narrow, wide)
            if number in KEPT_LAYERS:
                _normalise(tokens, kept[KEPT_LAYERS.index(number)])
        return kept[..., 1:].reshape(DEPTH, rows, columns)


def _bicubic(new: int, old: int) -> np.ndarray:
    """(new, old): Keys's kernel with a = −¾, by which the places were resized in training."""
    centres = (np.arange(new) + 0.5) * old / new - 0.5
    taps = np.floor(centres)[:, None] + np.arange(-1, 3)
    d = np.abs(taps - centres[:, None])
    weights = np.where(d <= 1, (1.25 * d - 2.25) * d**2 + 1, -0.75 * (((d - 5) * d + 8) * d - 4))
    matrix = np.zeros((new, old))
    np.add.at(matrix, (np.arange(new)[:, None], np.clip(taps, 0, old - 1).astype(int)), weights)
    return matrix


def _normalise(tokens: np.ndarray, out: np.ndarray) -> None:
    np.subtract(tokens, tokens.mean(axis=0), out=out)
    out *= 1 / np.sqrt(np.einsum("dn,dn->n", out, out) / WIDTH + np.float32(1e-6))


def _attention(projected: np.ndarray, out: np.ndarray) -> None:
    heads = projected.reshape(3, _HEADS, WIDTH // _HEADS, -1)
    scores = np.empty((out.shape[1],) * 2, np.float32)
    for query, key, value, mixed in zip(*heads, out.reshape(heads.shape[1:])):
        matmul(key.T, query, scores)
        scores -= scores.max(axis=0)
        np.maximum(scores, -60, out=scores)  # Products that underflow are slow.
        np.exp(scores, out=scores)
        matmul(value, scores, mixed)
        mixed /= scores.sum(axis=0)


def _gelu(values: np.ndarray) -> None:
    """x Φ(x), in place. numpy has no erf, and this logistic curve is within 3 × 10⁻⁵ of it."""
    for top in range(0, len(values), _ROWS):
        x = values[top : top + _ROWS]
        held = np.maximum(x, -7)
        np.minimum(held, 7, out=held)
        squares = held * held
        terms = squares * np.float32(7.030e-4)
        terms -= np.float32(0.074011)
        terms *= squares
        terms -= np.float32(1.595016)
        terms *= held
        np.exp(terms, out=terms)
        terms += 1
        x /= terms
