"""Sends a table as a file that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import AsyncIterator, Iterator
from datetime import date
from functools import lru_cache

from asgiref.sync import sync_to_async
from django.core.handlers.asgi import ASGIRequest
from django.http import HttpRequest, StreamingHttpResponse
from django.utils.http import content_disposition_header

from situa.accounts.models import User
from situa.audit._noting import note
from situa.audit.models import Kind
from situa.reports import _tables
from situa.reports._period import Period

TABLES = {"daily-totals": _tables.daily_totals, "episodes": _tables.episodes, "results": _tables.results}
# Where the decimal mark is a comma, Excel begins a cell after each semicolon too. It also takes full-width signs.
_BEFORE_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')
# Without it, Excel reads the file in the machine's own code page.
_UTF8_MARK = "\ufeff"


def csv_response(request: HttpRequest, patient: User, period: Period, table: str) -> StreamingHttpResponse:
    note(request, [patient], f"your {table.replace('-', ' ')} for {period.words}", Kind.EXPORT)
    chunks = _chunks(TABLES[table](patient, period))
    who = re.sub(r"\W+", "-", patient.username[:50]).strip("-")
    name = f"situa-{who}-{table}-{period.first}-to-{period.last}.csv"
    return StreamingHttpResponse(
        _one_by_one(chunks) if isinstance(getattr(request, "_request", request), ASGIRequest) else chunks,
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": content_disposition_header(True, name)},
    )


def _chunks(table: _tables.Table) -> Iterator[bytes]:
    yield _UTF8_MARK.encode()
    for rows in table:
        text = io.StringIO()
        csv.writer(text).writerows(map(_cell, row) for row in rows)
        yield text.getvalue().encode()


async def _one_by_one(chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
    """Under ASGI, Django would read a plain iterator to its end before sending any of it."""
    while (chunk := await sync_to_async(lambda: next(chunks, None))()) is not None:
        yield chunk


def _cell(value: str | float | date | None) -> str:
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").removesuffix(".")
    return "" if value is None else _guarded(str(value))


@lru_cache(1024)
def _guarded(text: str) -> str:
    return _BEFORE_FORMULA.sub("'", text)
