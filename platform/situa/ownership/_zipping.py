"""Writes a zip file as it is sent, holding only a little of it at a time."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from django.core.handlers.asgi import ASGIRequest
from django.http import HttpRequest, StreamingHttpResponse
from django.utils.http import content_disposition_header

from situa.reports._csv import _one_by_one

Entries = Iterable[tuple[str, Iterable[bytes]]]


class _Outbox(io.RawIOBase):
    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, data: Any) -> int:
        self._written += data
        return len(data)

    def take(self) -> bytes:
        taken, self._written = bytes(self._written), bytearray()
        return taken


def zipped(entries: Entries) -> Iterator[bytes]:
    """Every entry is dated 1980, so that the file does not tell when it was made."""
    outbox = _Outbox()
    with zipfile.ZipFile(outbox, "w") as archive:
        for name, chunks in entries:
            info = zipfile.ZipInfo(name)
            info.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(info, "w", force_zip64=True) as entry:
                for chunk in chunks:
                    entry.write(chunk)
                    if ready := outbox.take():
                        yield ready
    yield outbox.take()


def zip_response(request: HttpRequest, chunks: Iterator[bytes], name: str) -> StreamingHttpResponse:
    return StreamingHttpResponse(
        _one_by_one(chunks) if isinstance(getattr(request, "_request", request), ASGIRequest) else chunks,
        content_type="application/zip",
        headers={"Content-Disposition": content_disposition_header(True, name)},
    )
