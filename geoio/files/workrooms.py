"""Hidden folders in which outputs grow, and clearing away those that a killed run left."""

from __future__ import annotations

import platform
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_PREFIX = ".terrabayes-partial-"
# Locks may not carry over a network, so each computer clears only its own.
_IN_USE = f"in-use-on-{platform.node()}"


@contextmanager
def workroom(folder: Path) -> Iterator[Path]:
    """A new folder inside `folder`: on the same disk, a rename is all or nothing."""
    folder.mkdir(parents=True, exist_ok=True)
    for sign in list(folder.glob(f"{_PREFIX}*/{_IN_USE}")):
        if _is_abandoned(sign):
            shutil.rmtree(sign.parent, ignore_errors=True)
    # On Windows, files from a `mkdtemp` folder would stay closed to other users.
    room = folder / f"{_PREFIX}{uuid.uuid4().hex[:12]}"
    room.mkdir()
    try:
        with (room / _IN_USE).open("wb", buffering=0) as file:
            with suppress(OSError):  # On a disk without locks the sign stays empty.
                _lock(file)
                file.write(b"locked")
            yield room
    finally:
        shutil.rmtree(room, ignore_errors=True)


def _lock(file: IO[bytes]) -> None:
    """The system lifts the lock when its process ends, however that happens."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_abandoned(sign: Path) -> bool:
    with suppress(OSError), sign.open("r+b") as file:
        if sign.stat().st_size:
            _lock(file)
            return True
    return False
