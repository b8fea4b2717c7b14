"""What the schema says of every operation, so that no view has to repeat it."""

import re
from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import get_doc

from situa.reference._groups import group_of

_ERROR = {
    "type": "object",
    "required": ["detail"],
    "properties": {
        "detail": {"type": "string", "description": "What happened, and what to do."},
        "fields": {
            "type": "object",
            "additionalProperties": {"type": "array", "items": {"type": "string"}},
            "description": "The problems of each field that is at fault.",
        },
    },
}
_ANYWHERE = {
    "400": "The input is wrong.",
    "401": "The token is missing, unknown, expired or revoked.",
    "403": "Your role or your token does not allow it.",
    "404": "There is no such record or page, or it is not in your care.",
    "405": "The route does not take this method.",
    "406": "The route gives nothing that `Accept` allows.",
    "413": "The request is too large.",
    "429": "There were too many requests, or too many jobs are waiting. Wait the seconds that `Retry-After` gives.",
    "500": "The server met a fault.",
    "503": "The database or the storage is down or full. Try again after `Retry-After`.",
}
_WITH_BODY = {"415": "The route does not take this `Content-Type`."}
_WITH_KEY = {
    "409": "The first request with this `Idempotency-Key` is still running.",
    "422": "This `Idempotency-Key` was used for another request.",
}
_USUAL_SUMMARIES = {
    "list": "List them",
    "retrieve": "Read one",
    "create": "Add one",
    "update": "Replace one",
    "partial_update": "Change one",
    "destroy": "Delete one",
}
_ID = {"type": "integer", "minimum": 0, "maximum": 10**18 - 1}  # as ID_PATTERN


class Operation(AutoSchema):
    def get_tags(self) -> list[str]:
        return [group_of(self.path)]

    def get_summary(self) -> str | None:
        """The first sentence of the method's docstring. A view's own is about its list, and suits nothing else."""
        action = getattr(self.view, "action", None) or self.method.lower()
        own = get_doc(getattr(self.view, action, None))
        text = own or (action != "list" and _USUAL_SUMMARIES.get(action)) or self.get_description()
        return re.split(r"\.\s", text)[0].rstrip(".").replace("`", "") or None


def complete(result: dict[str, Any], **generation: Any) -> dict[str, Any]:
    """Declares the errors, all of one shape, and gives every id in a path one type."""
    components = result.setdefault("components", {})
    components.setdefault("schemas", {})["Error"] = _ERROR
    for operation in (own for methods in result["paths"].values() for own in methods.values()):
        parameters, responses = operation.get("parameters", []), operation["responses"]
        errors = _ANYWHERE | (_WITH_BODY if "requestBody" in operation else {})
        if any(own["name"] == "Idempotency-Key" for own in parameters):
            errors |= _WITH_KEY
        for status, description in errors.items():
            responses.setdefault(status, {"description": description})
        for status, response in responses.items():
            if status >= "400":
                response.setdefault("content", {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}})
        operation["responses"] = dict(sorted(responses.items()))
        for own in parameters:
            if own["in"] == "path" and _is_number(own["schema"]):
                own["schema"] = dict(_ID)
    return result


def _is_number(schema: dict[str, Any]) -> bool:
    return bool(schema.get("type") == "integer" or schema.get("pattern", "").startswith("^[0-9]{1,18}"))
