"""Outputs appear whole or not at all, and an earlier file of that name is safe until then."""

from __future__ import annotations

import os
import re
import shutil
import uuid
from collections.abc import Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from osgeo import gdal

from ...core.feedback import UserError
from .failures import gdal_silenced
from .paths import PathLike, without_options
from .workrooms import workroom

# Statistics, overviews and indexes of an earlier file would be taken for the new one's.
_ADDED_ENDINGS = (".aux.xml", ".ovr", ".msk", ".msk.ovr", ".vat.dbf", ".vat.cpg", "-wal", "-shm")
_OTHER_SUFFIXES = {
    ".shp": (".dbf", ".shx", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".csv": (".csvt",),
    ".tif": (".tfw",),
    ".tiff": (".tfw",),
}

_run: ContextVar[ExitStack | None] = ContextVar("run", default=None)


@contextmanager
def all_or_none() -> Iterator[ExitStack]:
    """If anything inside fails, take back every output made inside, and restore earlier files."""
    if (outer := _run.get()) is not None:
        yield outer
        return
    with ExitStack() as run:
        run.callback(_run.reset, _run.set(run))
        yield run


class _Stranded(UserError):
    """A finished output cannot take its place. All outputs of the run then go to `folder`."""

    def __init__(self, path: Path, reason: str) -> None:
        self.folder = path.with_name(f"terrabayes-result-{uuid.uuid4().hex[:6]}")
        super().__init__(
            f"Cannot replace '{path}': {reason}. It is probably open in QGIS or another program. "
            f"Nothing was changed, and what was finished is in the folder '{self.folder}'."
        )

    def rescue(self, files: Iterable[Path]) -> None:
        self.folder.mkdir(exist_ok=True)
        for file in list(filter(Path.exists, files)):
            shutil.move(file, self.folder / file.name)


@contextmanager
def staged(destination: PathLike) -> Iterator[Path]:
    """Yield a path to write to. On success the file and its sidecars move to `destination`."""
    path = Path(destination)
    with all_or_none() as run, _write_failures(path):
        room = run.enter_context(_workroom_for(path))
        new, earlier = room / "new", room / "earlier"
        new.mkdir()
        earlier.mkdir()
        try:
            yield new / path.name
            (new / path.name).stat()  # Without a new file, the earlier one must stay.
            names = [path.name, *(each.name for each in (*_sidecars(path), *new.iterdir()))]
            for name in dict.fromkeys(names):
                run.enter_context(_replaced(path.with_name(name), new / name, earlier / name))
        except _Stranded as stranded:
            stranded.rescue(new.iterdir())
            raise


@contextmanager
def staged_alone(destination: Path) -> Iterator[Path]:
    """For a file that is no output, and stays even if the run then fails."""
    with _write_failures(destination), workroom(destination.parent) as room:
        yield room / destination.name
        (room / destination.name).replace(destination)


def write_text(destination: PathLike, text: str) -> None:
    with staged(destination) as path:
        path.write_text(text, encoding="utf-8")


@contextmanager
def _replaced(path: Path, new: Path, backup: Path) -> Iterator[None]:
    """Put `new`, or nothing if there is none, in the place of `path`. A failure undoes that."""
    is_new, is_placed, succeeded = new.exists(), False, False
    try:
        try:
            _put(new if is_new else None, path, backup)
        except PermissionError as error:
            raise _Stranded(path, error.strerror or "access is denied") from None
        is_placed = True
        yield
        succeeded = True
    except _Stranded as stranded:
        with suppress(OSError):
            stranded.rescue([path] if is_placed and is_new else [])
        raise
    finally:
        with suppress(OSError):  # The first failure is the one to tell.
            if not succeeded and backup.exists():
                backup.replace(path)
            elif not succeeded and is_placed:
                path.unlink()


def _put(new: Path | None, path: Path, backup: Path) -> None:
    if path.is_file():
        try:
            os.link(path, backup)  # The name then never stands empty.
        except OSError:
            path.replace(backup)
    if new is not None:
        new.replace(path)
    elif backup.exists():
        path.unlink(missing_ok=True)


def _sidecars(path: Path) -> list[Path]:
    others = map(path.with_suffix, _OTHER_SUFFIXES.get(path.suffix.lower(), ()))
    every = [*(path.with_name(path.name + ending) for ending in _ADDED_ENDINGS), *others]
    return [each for each in every if os.path.lexists(each)]


@contextmanager
def _write_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(
            f"Cannot write '{path}': {error.strerror}. Choose a folder that you may write to and "
            "that has room, and close any program that has the file open."
        ) from None


@contextmanager
def _workroom_for(path: Path) -> Iterator[Path]:
    if path.is_dir() or re.match(r"/vsi\w+/", path.as_posix()):
        raise UserError(f"The output '{path}' is no plain file. Give the name of a file on a disk.")
    with workroom(path.parent) as room:
        yield room


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work, outputs that cannot be written or that would destroy an input."""
    paths = list(map(Path, outputs))
    taken = dict[Hashable, str]()
    # Where no output exists yet there is nothing to destroy, and no input need be opened.
    if any(os.path.lexists(os.path.realpath(path)) for path in paths):
        for source, _ in map(without_options, map(str, inputs)):
            taken |= dict.fromkeys(map(_identity, _files_of(source)), f"a part of '{source}'")
            taken[_identity(source)] = "an input"
    for path in paths:
        if (identity := _identity(path)) in taken:
            raise UserError(f"The output '{path}' is also {taken[identity]}. Choose another name.")
        taken[identity] = "another output"
        with _write_failures(path), _workroom_for(path) as room:
            (room / path.name).touch()
            _check_free(path)
            _check_style(path)


def _check_free(path: Path) -> None:
    """Windows replaces no file that is open, and says so even if it keeps its name."""
    try:
        for each in filter(Path.is_file, (path, *_sidecars(path))):
            each.replace(each)
    except PermissionError:
        raise UserError(
            f"The output '{path}' is in use or protected. Remove its layer from QGIS and close "
            "any other program that has it open, or choose another name."
        ) from None


def _check_style(path: Path) -> None:
    """QGIS names a style after the file alone, so cover.shp and cover.tif would share one."""
    style = path.with_suffix(".qml")
    is_raster = path.suffix.lower() in (".tif", ".tiff")
    if is_raster and style.is_file() and b"<renderer-v2" in style.read_bytes():
        raise UserError(
            f"The style of the output '{path}' would replace '{style.name}', which is the style "
            "of a vector layer. Choose another name."
        )


def _files_of(source: str) -> set[str]:
    """The files behind an input: a subdataset's container, or a VRT's sources at any depth."""
    found, waiting = {source}, [source]
    while waiting:
        with gdal_silenced():
            dataset = gdal.Open(waiting.pop())
            listed = set(dataset.GetFileList() or ()) - found if dataset else set()
            found |= listed
            waiting += [name for name in listed if name.lower().endswith(".vrt")]
    return found | (set(map(str, _sidecars(Path(source)))) if Path(source).name else set())


def _identity(path: PathLike) -> Hashable:
    """The same for all names of one file, be they links or in another letter case."""
    real = os.path.realpath(path)
    with suppress(OSError):
        if (status := Path(real).stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(real)
