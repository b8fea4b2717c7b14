"""The settings of the REST routes and of their schema."""

from importlib.metadata import version

from django.core.exceptions import ImproperlyConfigured

from situa.reference._groups import GROUPS
from situa.settings._environment import listed

# For each person. The first three are a minute's, and the last two at any one time. docs/limits.md explains them.
SITUA_LIMITS = {"requests": 6000, "uploads": 600, "exports": 600, "jobs": 100, "sockets": 200}
for _name, _, _number in (entry.partition("=") for entry in listed("SITUA_LIMITS")):
    if _name not in SITUA_LIMITS or not _number.isdecimal():
        raise ImproperlyConfigured(
            f"SITUA_LIMITS must look like requests=12000,jobs=50, with any of: {', '.join(SITUA_LIMITS)}."
        )
    SITUA_LIMITS[_name] = int(_number)

_DESCRIPTION = """Context and activity from wearable sensors.

- **Signing in.** Send `Authorization: Bearer situa_…`, with a token from `POST /api/v1/auth/token/` or a service token.
- **Lists** are `{results, next}`. Follow `next` until it is null. `limit` sets the size of a page.
- **Times** are ISO 8601. `start` and `end` choose a range, which includes `start` and leaves out `end`. Totals,
  trends and reports give the whole local days that it touches, or those from `first` to `last`.
- **Errors** are `{detail}`, with `fields` when particular fields are at fault.
- **Too many requests** get 429. Wait the seconds that `Retry-After` gives.
- **Uploads** are safe to send again with the same `Idempotency-Key` header.
"""

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "situa.accounts._authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["situa._rest.AnyTextJSONRenderer"],
    "DEFAULT_PARSER_CLASSES": [
        "situa._rest.LimitedJSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_THROTTLE_CLASSES": ["situa._rates.WaitingJobs"],
    "DEFAULT_METADATA_CLASS": "situa._rest.PlainOptions",
    "DEFAULT_PAGINATION_CLASS": "situa._rest.Pages",
    "DEFAULT_SCHEMA_CLASS": "situa.reference._schema.Operation",
    "DEFAULT_FILTER_BACKENDS": ["situa._time_range.ByTime"],
    "EXCEPTION_HANDLER": "situa._rest.error_response",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Situa",
    "DESCRIPTION": _DESCRIPTION,
    "TAGS": [{"name": group.name, "description": group.description} for group in GROUPS],
    "POSTPROCESSING_HOOKS": ["drf_spectacular.hooks.postprocess_schema_enums", "situa.reference._schema.complete"],
    "VERSION": version("situa"),
    "SCHEMA_PATH_PREFIX": "/api/v1/",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
}
