"""Keeps the secret of a push URL out of every log. Django names the path of a request that fails."""

import logging
import re
from contextlib import suppress
from functools import cache
from typing import Any

_SECRET = re.compile(r"(?<=/push/)[\w%-]+")


@cache
def hide_push_secrets() -> None:
    """Records are filtered as they are made: a filter on a logger or a handler would miss those added later."""
    make = logging.getLogRecordFactory()

    def filtered(*args: Any, **kwargs: Any) -> logging.LogRecord:
        record = make(*args, **kwargs)
        with suppress(TypeError, ValueError, KeyError):  # a malformed record is for its handler to report
            if _SECRET.search(message := record.getMessage()):
                record.msg, record.args = _SECRET.sub("…", message), ()
        if isinstance(record.exc_info, tuple):
            record.exc_text = _SECRET.sub("…", logging.Formatter().formatException(record.exc_info))
        return record

    logging.setLogRecordFactory(filtered)
