"""What all REST routes share: paging, one shape of error, and a limit on JSON."""

import io
from collections.abc import Mapping
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import Http404
from rest_framework import exceptions
from rest_framework.pagination import CursorPagination
from rest_framework.parsers import JSONParser
from rest_framework.response import Response

from situa_sensors import InputError

_MAX_JSON_BYTES = 2**20
# A route's id. Longer numbers would overflow the database's.
ID_PATTERN = "[0-9]{1,18}"


class Pages(CursorPagination):
    """By cursor, so that rows added while a client reads are neither missed nor repeated."""

    page_size = 100
    ordering: tuple[str, ...] = ("id",)


class LimitedJSONParser(JSONParser):
    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        body = stream.read(_MAX_JSON_BYTES + 1)
        if len(body) > _MAX_JSON_BYTES:
            raise exceptions.ParseError(f"The JSON is larger than the limit of {_MAX_JSON_BYTES // 2**20} MB.")
        try:
            return super().parse(io.BytesIO(body), media_type, parser_context)
        except RecursionError:
            raise exceptions.ParseError("The JSON is nested too deeply.") from None


def error_response(error: Exception, context: dict[str, Any]) -> Response | None:
    """{"detail": a sentence}, and for bad fields also {"fields": {name: [sentences]}}."""
    from rest_framework.views import exception_handler  # which, on import, loads the classes above

    if isinstance(error, InputError):
        error = exceptions.ParseError(str(error))
    elif isinstance(error, Http404):
        error = exceptions.NotFound("There is no such record, or it is not in your care.")
    elif isinstance(error, TooManyFilesSent):
        error = exceptions.ParseError(f"Send at most {settings.DATA_UPLOAD_MAX_NUMBER_FILES} files at once.")
    elif isinstance(error, RequestDataTooBig | TooManyFieldsSent):
        error = exceptions.ParseError("The form is too large. Send large content as a file.")
    response = exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.ValidationError):
        found = error.detail if isinstance(error.detail, dict) else {"request": error.detail}
        fields = {name.replace("non_field_errors", "request"): _sentences(own) for name, own in found.items()}
        response.data = {
            "detail": " ".join(f"{name}: {' '.join(own)}" for name, own in fields.items()),
            "fields": fields,
        }
    return response


def _sentences(problems: object) -> list[str]:
    if isinstance(problems, dict):
        problems = list(problems.values())
    return [text for own in problems for text in _sentences(own)] if isinstance(problems, list) else [str(problems)]
