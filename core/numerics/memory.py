"""Keeping what is dear to compute, within a limit."""

from __future__ import annotations

import threading
from collections.abc import Hashable
from typing import Any


class Memory:
    """Past its limit, what was used longest ago is forgotten. Any thread may use it."""

    def __init__(self, most_bytes: int) -> None:
        self._most, self._lock = most_bytes, threading.Lock()
        self._items: dict[Hashable, tuple[Any, int]] = {}
        self.nbytes = 0

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if (item := self._items.pop(key, None)) is None:
                return None
            self._items[key] = item
            return item[0]

    def put(self, key: Hashable, value: Any, nbytes: int) -> None:
        with self._lock:
            self.nbytes += nbytes - self._items.pop(key, (None, 0))[1]
            self._items[key] = value, nbytes
            while self.nbytes > self._most:
                self.nbytes -= self._items.pop(next(iter(self._items)))[1]
