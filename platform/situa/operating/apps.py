import logging
import sys
import threading
import warnings
from typing import Any

from django.apps import AppConfig

_log = logging.getLogger(__name__)


class OperatingConfig(AppConfig):
    name = "situa.operating"

    def ready(self) -> None:
        """Python would print these by themselves, with whatever their messages quote."""
        warnings.showwarning = _log_warning
        if threading.excepthook is threading.__excepthook__:
            threading.excepthook = _log_uncaught
        if sys.unraisablehook is sys.__unraisablehook__:
            sys.unraisablehook = _log_uncaught


def _log_warning(message: object, category: type[Warning], filename: str, lineno: int, *rest: Any, **more: Any) -> None:
    _log.warning("%s at %s, line %d", category.__name__, filename, lineno)


def _log_uncaught(event: Any) -> None:
    if event.exc_type is not SystemExit:
        _log.error("An exception was not caught", exc_info=event.exc_value)
