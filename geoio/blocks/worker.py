"""What runs on a Dask worker, and how a step is packed for the journey there."""

from __future__ import annotations

import configparser
import copyreg
import functools
import hashlib
import re
import socket
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...core.feedback import UserError
from ...core.numerics import single_threaded
from ..rasters import Raster

_ROOT = Path(__file__).parents[2]
_PARCELS_KEPT = 4  # No client need tidy up, so one that crashes leaves no more behind.

# The first file or folder in a GDAL name such as NETCDF:"a.nc":red or /vsizip/a.zip/red.tif.
_INNER_PATH = re.compile(r'(?:\w+:"?|/vsi(?:zip|gzip|tar)/)([^/":]+)')


@functools.cache
def version() -> str:
    """The release, and a digest of the code that workers run: two checkouts may share a number."""
    metadata = configparser.ConfigParser()
    metadata.read(_ROOT / "metadata.txt", encoding="utf-8")
    digest = hashlib.sha256()
    for package in ("core", "geoio", "jobs"):
        for path in sorted((_ROOT / package).rglob("[!.]*.py"), key=str):
            digest.update(path.read_text(encoding="utf-8").encode())
    return f"{metadata.get('general', 'version', fallback='unknown')} ({digest.hexdigest()[:8]})"


class Parcel:
    """A step's function, packed. It is opened by the first block, where a fault can be told."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        from distributed.protocol import serialize_bytes

        self.key = uuid.uuid4().hex
        self._bytes = serialize_bytes(function, on_error="raise")

    @functools.cached_property
    def function(self) -> Callable[[Any], Any]:
        from distributed.protocol import deserialize_bytes

        return deserialize_bytes(self._bytes)


class ParcelMissing(Exception):
    """The worker, whose address is the message, has yet to be sent the step."""


_parcels: dict[str, Parcel] = {}


def receive(parcel: Parcel) -> str:
    """Keep a step for the blocks to come, and answer with this worker's version."""
    _parcels.setdefault(parcel.key, parcel)
    for key in list(_parcels)[:-_PARCELS_KEPT]:
        del _parcels[key]
    return version()


def work(key: str, part: Any) -> Any:
    """One block of a step that was received."""
    from distributed import get_worker

    if (parcel := _parcels.get(key)) is None:
        raise ParcelMissing(get_worker().address)
    with single_threaded():
        return parcel.function(part)


def _absolute(path: str) -> str:
    """A name that means the same from any working folder."""
    if Path(path).exists():
        return str(Path(path).absolute())
    inner = _INNER_PATH.match(path)
    if inner and Path(inner[1]).exists():
        return f"{path[: inner.start(1)]}{Path.cwd()}/{path[inner.start(1) :]}"
    return path


def _departing(raster: Raster) -> tuple[Any, ...]:
    return _arrived, (vars(raster) | {"path": _absolute(raster.path)},)


def _arrived(fields: dict[str, Any]) -> Raster:
    """The raster as the client knows it, if this machine sees the same one."""
    raster, worker = Raster(**fields), f"A worker on '{socket.gethostname()}'"
    remedy = (
        "Put the input where every worker finds it under the same path, or give a URL that GDAL "
        "reads, such as /vsicurl/https://…"
    )
    try:
        seen = Raster.open(raster.path)
    except UserError:
        raise UserError(f"{worker} cannot open '{raster.path}'. {remedy}") from None
    if _outline(seen) != _outline(raster):
        raise UserError(f"{worker} finds a different raster at '{raster.path}'. {remedy}")
    return raster


def _outline(raster: Raster) -> tuple[Any, ...]:
    """What any version of GDAL reads alike. The wording of a CRS is not among it."""
    return raster.grid.window, raster.grid.transform, len(raster.bands)


# Every input of a step is a Raster, however deep in the step it lies.
copyreg.pickle(Raster, _departing)
