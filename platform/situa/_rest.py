"""What all REST routes share: paging, one shape of error, and a limit on JSON."""

import io
import json
import logging
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent, ValidationError
from django.db.models import QuerySet
from django.http import Http404
from rest_framework import exceptions, serializers
from rest_framework.metadata import SimpleMetadata
from rest_framework.pagination import CursorPagination
from rest_framework.parsers import JSONParser
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from situa._outages import is_outage
from situa_sensors import InputError
from situa_sensors._json_size import refuse_crowded

_MAX_JSON_BYTES = 2**20
# Each may become an error, of about 1 kB. The longest gesture request has 48,000.
_MAX_JSON_VALUES = 100_000
_MAX_JSON_DEPTH = 32
_MOST_SENTENCES = 20  # about one field
_log = logging.getLogger(__name__)
_OUTAGE = "The server's database or storage is down or full. Send this again later; `situa-server doctor` says more."
# A route's id. Longer numbers would overflow the database's.
ID_PATTERN = "[0-9]{1,18}"


class Pages(CursorPagination):
    """By cursor, so that rows added while a client reads are neither missed nor repeated."""

    page_size = 100
    max_page_size = 1000
    page_size_query_param = "limit"
    ordering: tuple[str, ...] = ("id",)
    cursor_query_description = "Where the page starts. It comes with `next`."
    invalid_cursor_message = "Invalid cursor. Follow `next` as it is given, or start again without a cursor."

    def get_page_size(self, request: Request) -> int:
        """A larger `limit` than the most gives the most: `next` leads to the rest."""
        if not (asked := request.query_params.get("limit")):
            return self.page_size
        try:
            return min(serializers.IntegerField(min_value=1).run_validation(asked), self.max_page_size)
        except exceptions.ValidationError:
            raise exceptions.ValidationError({"limit": f"Give a number from 1 to {self.max_page_size}."}) from None

    def paginate_queryset(self, queryset: QuerySet[Any], request: Request, view: Any = None) -> list[Any] | None:
        if (cursor := self.decode_cursor(request)) and cursor.position is not None:
            try:  # the database would be the first to read it
                field = queryset.model._meta.get_field(self.ordering[0].lstrip("-").replace("pk", "id"))
                position = field.to_python(cursor.position)
                if isinstance(position, datetime):
                    position.astimezone(UTC)
            except (ValidationError, ValueError, OverflowError):
                raise exceptions.NotFound(self.invalid_cursor_message) from None
        return super().paginate_queryset(queryset, request, view)

    def get_schema_operation_parameters(self, view: Any) -> list[Any]:
        cursor, limit = super().get_schema_operation_parameters(view)
        sizes = {"type": "integer", "minimum": 1, "default": self.page_size}
        return [cursor, limit | {"description": f"Rows in a page, at most {self.max_page_size}.", "schema": sizes}]

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        link = {"type": "string", "format": "uri", "nullable": True, "example": None}
        properties = {"next": link, "previous": dict(link), "results": schema}
        return {"type": "object", "required": ["next", "results"], "properties": properties}


class PlainOptions(SimpleMetadata):
    """The schema describes the fields. Working them out for OPTIONS would look records up outside any handler."""

    def determine_actions(self, request: Request, view: Any) -> dict[str, Any]:
        return {}


class AnyTextJSONRenderer(JSONRenderer):
    def render(
        self, data: Any, accepted_media_type: str | None = None, renderer_context: Mapping[str, Any] | None = None
    ) -> bytes:
        try:
            return bytes(super().render(data, accepted_media_type, renderer_context))
        except UnicodeEncodeError:  # an error may quote half a surrogate pair, which UTF-8 cannot hold
            return json.dumps(data, cls=self.encoder_class, ensure_ascii=False).encode(errors="replace")


class LimitedJSONParser(JSONParser):
    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        body, parse = stream.read(_MAX_JSON_BYTES + 1), super().parse
        return limited_json(body, lambda: parse(io.BytesIO(body), media_type, parser_context))


def limited_json(text: str | bytes, parse: Callable[[], Any]) -> Any:
    """What `parse` makes of `text`, unless that is past a limit of size, values or depth."""
    if len(text) > _MAX_JSON_BYTES:
        raise exceptions.ParseError(f"The JSON is larger than the limit of {_MAX_JSON_BYTES // 2**20} MB.")
    too_deep = exceptions.ParseError(f"The JSON is nested too deeply. The limit is {_MAX_JSON_DEPTH} levels.")
    try:
        level = [parsed := parse()]  # so little is cheap to read. It is checking each value that costs.
        refuse_crowded(text, _MAX_JSON_VALUES, "The JSON")
    except InputError as error:
        raise exceptions.ParseError(str(error)) from None
    except RecursionError:
        raise too_deep from None
    for _ in range(_MAX_JSON_DEPTH):
        parts = (own.values() if isinstance(own, dict) else own for own in level if isinstance(own, dict | list))
        if not (level := [own for part in parts for own in part if isinstance(own, dict | list)]):
            return parsed
    raise too_deep


def error_response(error: Exception, context: dict[str, Any]) -> Response | None:
    """{"detail": a sentence}, and for bad fields also {"fields": {name: [sentences]}}."""
    from rest_framework.views import exception_handler  # which, on import, loads the classes above

    if is_outage(error):
        _log.warning("A request met an outage (%s).", type(error).__name__)
        return Response({"detail": _OUTAGE}, status=503, headers={"Retry-After": "10"})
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
        fields = {
            str(name).replace("non_field_errors", "request"): list(dict.fromkeys(_sentences(own)))[:_MOST_SENTENCES]
            for name, own in found.items()
        }
        response.data = {
            "detail": " ".join(f"{name}: {' '.join(own)}" for name, own in fields.items()),
            "fields": fields,
        }
    return response


def _sentences(problems: object) -> list[str]:
    if isinstance(problems, dict):
        problems = list(problems.values())
    return [text for own in problems for text in _sentences(own)] if isinstance(problems, list) else [str(problems)]
