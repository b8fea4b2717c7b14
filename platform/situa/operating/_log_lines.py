"""Writes log lines from words that a programmer wrote, never from what a user sent.

An exception's message may quote a window, a row or an address, and so may the values in a library's message.
Neither is written. Types, frames and error codes are.
"""

import json
import linecache
import logging
import os
import re
import traceback
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

request_id: ContextVar[str] = ContextVar("request_id", default="")

_HIDDEN = "…"
_SECRET = re.compile(r"(?<=/push/)[\w%-]+|situa_[\w-]{30,}|(?<=://)[^/\s@]+(?=@)")
_PLACEHOLDER = re.compile(r"%(\(\w+\))?[-#0+]*\d*(\.\d+)?[sdrfg]")
_CODE = re.compile(r"[0-9A-Z_]{3,40}")
_MOST_CAUSES = 8  # of one exception, which may even be its own cause
_ADVICE = {"django.security.DisallowedHost": "A request named an unknown host. Check SITUA_ALLOWED_HOSTS."}


class PlainLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = f"{self.formatTime(record)} {record.levelname} {record.name}: {_message(record)}"
        if own := request_id.get():
            line += f" [{own}]"
        return f"{line}\n{trace}" if (trace := _traceback(record)) else line


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _message(record),
            "process": record.process,
            "request_id": request_id.get(),
            **(getattr(record, "fields", {}) if _is_own(record) else {}),
            "traceback": _traceback(record),
        }
        return json.dumps({name: value for name, value in fields.items() if value != ""}, default=_shown)


def described(error: BaseException) -> str:
    """Its type, and the code that the system or the database gave it."""
    kind = type(error)
    name = kind.__qualname__ if kind.__module__ == "builtins" else f"{kind.__module__}.{kind.__qualname__}"
    if isinstance(error, OSError) and kind.__module__ == "builtins" and isinstance(error.errno, int):
        return f"{name}: {os.strerror(error.errno)}"
    for attribute in ("sqlstate", "sqlite_errorname", "smtp_code"):
        if _CODE.fullmatch(code := str(getattr(error, attribute, ""))):
            return f"{name}: {code}"
    return name


def _is_own(record: logging.LogRecord) -> bool:
    return record.name.startswith("situa.")


def _message(record: logging.LogRecord) -> str:
    if not _is_own(record):
        return _ADVICE.get(record.name) or _library_message(record)
    if not isinstance(record.msg, str):
        return str(_shown(record.msg))
    values = () if isinstance(record.args, Mapping) else tuple(map(_shown, record.args or ()))
    try:
        text = record.msg % values if values else record.msg
    except (TypeError, ValueError):  # logging's own report of this would print the values
        text = record.msg
    return " ".join(_SECRET.sub(_HIDDEN, text).splitlines())


def _shown(value: object) -> object:
    if isinstance(value, BaseException):
        return described(value)
    if value is None or isinstance(value, str | int | float | Path):
        return value
    return f"{type(value).__name__} {getattr(value, 'pk', _HIDDEN)}"


def _library_message(record: logging.LogRecord) -> str:
    if record.name == "django.request" and isinstance(status := getattr(record, "status_code", None), int):
        route = getattr(getattr(record, "request", None), "scope", {}).get("situa.route", _HIDDEN)
        return f"A request to {route} ended with status {status}"
    wording = record.msg.strip().partition("\n")[0] if isinstance(record.msg, str) else ""
    # Some libraries put their values in before they log. Only wording that stands in their source is surely theirs.
    if wording and wording in _source(record.pathname):
        return _PLACEHOLDER.sub(_HIDDEN, wording)
    return f"A message from {record.filename}, line {record.lineno}, was withheld"


@lru_cache(maxsize=32)
def _source(path: str) -> str:
    return "".join(linecache.getlines(path))


def _traceback(record: logging.LogRecord) -> str:
    error = record.exc_info[1] if isinstance(record.exc_info, tuple) else None
    if not isinstance(error, BaseException):
        return ""
    return "\nwhich led to:\n".join(
        f"Traceback (most recent call last):\n{''.join(traceback.format_tb(own.__traceback__))}{described(own)}"
        for own in reversed(list(_with_causes(error)))
    )


def _with_causes(error: BaseException) -> Iterator[BaseException]:
    waiting = [error]
    for _ in range(_MOST_CAUSES):
        if not waiting:
            return
        yield (own := waiting.pop())
        if cause := own.__cause__ or (None if own.__suppress_context__ else own.__context__):
            waiting.append(cause)
        if isinstance(own, BaseExceptionGroup):
            waiting.extend(own.exceptions)
