"""The files of a folder, a zip or a tar, read where they lie. Nothing is ever extracted."""

from __future__ import annotations

import itertools
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from ...core.feedback import UserError, checkpoint

ARCHIVES = (".zip", ".tar", ".tar.gz", ".tgz")
_MOST_FILES, _MOST_BYTES, _MOST_TEXT, _DEEPEST = 5000, 8 * 2**30, 16 * 2**20, 6


@dataclass(frozen=True)
class Bundle:
    path: Path
    sizes: dict[str, int]
    """In bytes, by each file's name within the bundle."""

    @classmethod
    def open(cls, path: Path) -> Bundle:
        with _damage(path):
            if path.is_dir():
                return cls(path, dict(itertools.islice(_in_folder(path), _MOST_FILES)))
            sizes = {}
            for name, size in _in_tar(path) if _is_tar(path) else _in_zip(path):
                sizes[name] = size
                if name.startswith(("/", "\\")) or ".." in re.split(r"[/\\]", name) or ":" in name:
                    raise ValueError(f"it holds '{name}', which points out of it")
                if len(sizes) > _MOST_FILES or size > _MOST_BYTES:
                    raise ValueError("it would unpack to far more than any product")
            return cls(path, sizes)

    def find(self, pattern: str) -> list[str]:
        """The files whose own name matches, without the shadows that macOS adds."""
        own = ((name, name.rpartition("/")[2]) for name in sorted(self.sizes))
        return [n for n, last in own if re.fullmatch(pattern, last, re.I) and last[:2] != "._"]

    def for_gdal(self, name: str) -> str:
        if self.path.is_dir():
            return str(self.path / name)
        archive = self.path.absolute().as_posix()
        # Braces tell GDAL where the archive's name ends, whatever its ending is.
        archive = archive if archive.lower().endswith(ARCHIVES) else f"{{{archive}}}"
        return f"/vsi{'tar' if _is_tar(self.path) else 'zip'}/{archive}/{name.removeprefix('./')}"

    def text(self, name: str) -> str:
        with _damage(self.path):
            if self.sizes[name] > _MOST_TEXT:
                raise ValueError(f"'{name}' is far larger than any metadata")
            if self.path.is_dir():
                data = (self.path / name).read_bytes()
            elif _is_tar(self.path):
                with tarfile.open(self.path) as tar:
                    file = tar.extractfile(next(each for each in tar if each.name == name))
                    data = file.read() if file else b""
            else:
                with zipfile.ZipFile(self.path) as archive, archive.open(name) as member:
                    data = member.read(_MOST_TEXT)
        return data.decode("utf-8-sig", "replace")

    def xml(self, name: str) -> ElementTree.Element:
        """With the namespaces taken off its tags."""
        text = self.text(name)
        with _damage(self.path):
            if "<!ENTITY" in text:
                raise ValueError(f"'{name}' defines entities, which no product does")
            root = ElementTree.fromstring(text.strip())
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        return root


def _is_tar(path: Path) -> bool:
    return path.name.lower().endswith(ARCHIVES[1:])


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    faults = (tarfile.TarError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError)
    try:
        yield
    except (OSError, EOFError, ValueError, RuntimeError, *faults) as error:
        raise UserError(
            f"Cannot read '{path}': {error}. It is damaged, cut short or not what its name says. "
            "Download it again."
        ) from None


def _in_folder(folder: Path) -> Iterator[tuple[str, int]]:
    for place, folders, names in itertools.islice(os.walk(folder), _MOST_FILES):
        inner = Path(place).relative_to(folder)
        folders[:] = sorted(folders) if len(inner.parts) < _DEEPEST else []
        for file in filter(Path.is_file, (Path(place, name) for name in names)):
            yield (inner / file.name).as_posix(), file.stat().st_size


def _in_zip(path: Path) -> Iterator[tuple[str, int]]:
    with zipfile.ZipFile(path) as archive:
        yield from ((each.filename, each.file_size) for each in archive.infolist())


def _in_tar(path: Path) -> Iterator[tuple[str, int]]:
    with tarfile.open(path) as archive:
        for member in archive:
            checkpoint()
            if not (member.isfile() or member.isdir()):
                raise ValueError(f"it holds '{member.name}', which is a link or a device")
            yield member.name, member.size
        # A tar that ends between two files reads well, but lacks its closing zeros.
        if file := archive.fileobj:
            file.seek(archive.offset)
            if file.read(512) != bytes(512):
                raise EOFError("it has no end")
