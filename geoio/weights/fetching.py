"""Downloading the weights, whole and checked or not at all."""

from __future__ import annotations

import hashlib
import http.client
import urllib.request
from pathlib import Path
from typing import IO

from ...core.feedback import Progress, UserError
from ..files import staged_alone
from .source import SHA256, SIZE, address, cached_path, download_notice

_SECONDS = 60


def fetch_weights(proxy: str, progress: Progress) -> Path:
    """The file in the user's cache. Without a `proxy` URL, the system's settings hold."""
    if notice := download_notice():
        progress.info(notice)
        with staged_alone(cached_path()) as path, path.open("wb") as file:
            _download(file, proxy, progress)
    return cached_path()


def _download(file: IO[bytes], proxy: str, progress: Progress) -> None:
    proxies = urllib.request.ProxyHandler({"http": proxy, "https": proxy} if proxy else None)
    digest, fault = hashlib.sha256(), ""
    try:
        if proxy and not proxy.startswith("http"):
            raise ValueError("only an HTTP proxy can be used")
        with urllib.request.build_opener(proxies).open(address(), timeout=_SECONDS) as answer:
            while file.tell() <= SIZE and (chunk := answer.read(2**18)):
                file.write(chunk)
                digest.update(chunk)
                progress.advance(min(file.tell() / SIZE, 1))
    except (OSError, ValueError, http.client.HTTPException) as error:
        fault = str(getattr(error, "reason", error))
    if not fault and digest.hexdigest() != SHA256:
        is_short = file.tell() < SIZE
        fault = f"it broke off after {file.tell():,} bytes" if is_short else "it is another file"
    if fault:
        raise UserError(
            f"Cannot download {address()}: {fault}. Check the connection and the proxy, and "
            "try again. Or save that file in a folder, and choose the folder as WEIGHTS."
        )
