"""Outputs appear whole or not at all, and an earlier file of that name is safe until then."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import UserError
from .raster import PathLike

# Statistics, overviews and indexes of an earlier file would be taken for the new one's.
_SIDECARS = (".aux.xml", ".ovr", ".msk", ".vat.dbf", "-wal", "-shm")
_SHAPEFILE_SIDECARS = (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")


@contextmanager
def _write_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(
            f"Cannot write '{path}': {error.strerror}. Choose a folder that you may write to and "
            "that has room, and close any program that has the file open."
        ) from None


def _make_workroom(path: Path) -> Path:
    """A hidden folder beside the output: on the same disk, a rename is all or nothing."""
    if path.is_dir():
        raise UserError(f"The output '{path}' is a folder. Give the name of a file.")
    with _write_failures(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=".terrabayes-partial-", dir=path.parent))


@contextmanager
def staged(destination: PathLike) -> Iterator[Path]:
    """Yield a path to write to. On success the file and its sidecars move to `destination`."""
    path = Path(destination)
    workroom = _make_workroom(path)
    try:
        with _write_failures(path):
            yield workroom / path.name
            (workroom / path.name).replace(path)
            stale = [path.with_name(path.name + ending) for ending in _SIDECARS]
            if path.suffix.lower() == ".shp":
                stale += [path.with_suffix(suffix) for suffix in _SHAPEFILE_SIDECARS]
            for sidecar in stale:
                sidecar.unlink(missing_ok=True)
            for sidecar in list(workroom.iterdir()):
                sidecar.replace(path.with_name(sidecar.name))
    finally:
        shutil.rmtree(workroom, ignore_errors=True)


def write_text(destination: PathLike, text: str) -> None:
    with staged(destination) as path:
        path.write_text(text, encoding="utf-8")


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work, outputs that cannot be written or that would destroy an input."""
    taken = {_identity(path): "an input" for path in inputs}
    for path in outputs:
        if (identity := _identity(path)) in taken:
            raise UserError(f"The output '{path}' is also {taken[identity]}. Choose another name.")
        taken[identity] = "another output"
        _make_workroom(Path(path)).rmdir()


def _identity(path: PathLike) -> str:
    return os.path.normcase(os.path.realpath(path))
