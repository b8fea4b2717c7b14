"""What is logged, and how. And who may read the metrics."""

import os

from django.core.exceptions import ImproperlyConfigured

from situa.settings._security import SITUA_PRODUCTION

_SHORTEST_TOKEN = 20  # characters. Guesses at it are not counted, so it must be beyond guessing.


def _chosen(variable: str, usual: str, choices: tuple[str, ...]) -> str:
    if (value := os.environ.get(variable, "").lower() or usual) not in choices:
        raise ImproperlyConfigured(f"{variable} must be one of {', '.join(choices)}. It is {value!r}.")
    return value


_format = _chosen("SITUA_LOG_FORMAT", "json" if SITUA_PRODUCTION else "plain", ("plain", "json"))
_level = _chosen("SITUA_LOG_LEVEL", "info" if SITUA_PRODUCTION else "warning", ("debug", "info", "warning", "error"))
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"()": "situa.operating._log_lines.PlainLines"},
        "json": {"()": "situa.operating._log_lines.JsonLines"},
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": _format}},
    # Libraries speak of every connection and frame, so they are kept one level quieter.
    "root": {"handlers": ["stderr"], "level": {"debug": "INFO", "error": "ERROR"}.get(_level, "WARNING")},
    "loggers": {"django": {"handlers": [], "level": "ERROR"}, "situa": {"level": _level.upper()}},
}

SITUA_METRICS_TOKEN = os.environ.get("SITUA_METRICS_TOKEN", "").strip()
if 0 < len(SITUA_METRICS_TOKEN) < _SHORTEST_TOKEN:
    raise ImproperlyConfigured(
        f"SITUA_METRICS_TOKEN must have at least {_SHORTEST_TOKEN} characters. Make one with `openssl rand -hex 32`."
    )
