"""GDAL's failures as `UserError`s, whether or not another plugin has turned its exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from osgeo import gdal, ogr, osr

from ...core.feedback import UserError


@contextmanager
def gdal_failures(problem: str, remedy: str) -> Iterator[None]:
    """Raise "problem: GDAL's reason. remedy" if a GDAL call inside fails.

    Some calls, such as closing a file on a full disk, tell nobody but the error handler. Handlers
    belong to a thread, so this changes nothing for the rest of QGIS.
    """
    reasons: list[str] = []

    def note(level: int, _: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            reasons.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield
    except RuntimeError as error:
        reasons.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if reasons:
        raise UserError(f"{problem}: {reasons[0].strip().rstrip('.')}. {remedy}")


@contextmanager
def gdal_silenced() -> Iterator[None]:
    """For calls whose failure the caller sees in the result, and can do without."""
    with ExitStack() as quiet:
        # From GDAL 3.7 on, exceptions can be turned off for this thread alone.
        for module in (gdal, ogr, osr) if hasattr(osr, "ExceptionMgr") else ():
            quiet.enter_context(module.ExceptionMgr(useExceptions=False))
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        quiet.callback(gdal.PopErrorHandler)
        with suppress(RuntimeError):
            yield
