"""The `Idempotency-Key` header: a request that is sent again is answered again, but not done again."""

import hashlib
import json
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.encoders import JSONEncoder

from situa.accounts.models import User, signed_in
from situa.idempotency._claim import held
from situa.idempotency._fingerprint import fingerprint
from situa.idempotency.models import KEY_CHARACTERS, Attempt
from situa.scenarios.models import Prescription

_Method = TypeVar("_Method", bound=Callable[..., Any])
_HEADER = "Idempotency-Key"
_KEY = f"^[ -~]{{0,{KEY_CHARACTERS}}}$"
_PARAMETER = OpenApiParameter(
    _HEADER,
    {"type": "string", "pattern": _KEY, "maxLength": KEY_CHARACTERS},
    OpenApiParameter.HEADER,
    description="Any text that is new for each upload, such as a UUID. For a day, the same request with the same key "
    "gets the first answer, with `Idempotent-Replayed: true`, and changes nothing. While the first still runs the "
    "answer is 409. Another request with that key gets 422.",
)


class _Reused(exceptions.APIException):
    status_code = status.HTTP_422_UNPROCESSABLE_ENTITY
    default_detail = f"This {_HEADER} was used for another route, body or file. Give each upload a key of its own."


class _InFlight(exceptions.APIException):
    status_code = status.HTTP_409_CONFLICT
    default_detail = f"The first request with this {_HEADER} is still running. Send it again in a few seconds."
    wait = 2  # seconds, for the Retry-After header


def idempotent(method: _Method) -> _Method:
    """Decorates a view's POST. Its answer is kept in the database for a day, so it must not hold a secret."""

    @wraps(method)
    def once(view: Any, request: Request, *args: Any, **route: Any) -> Any:
        if not (key := request.headers.get(_HEADER, "").strip()):
            return method(view, request, *args, **route)
        if not re.match(_KEY, key):
            raise exceptions.ParseError(f"{_HEADER} must be at most {KEY_CHARACTERS} ASCII characters. Use a UUID.")
        sender = signed_in(request)
        asked = {"patient_id": _patient_named(route, sender), "fingerprint": fingerprint(request), "sender": sender}
        own = hashlib.sha256(f"{sender.pk} {sender.service and sender.service.pk} {key}".encode()).hexdigest()
        Attempt.objects.lapsed().filter(key=own).delete()
        attempt, is_first = Attempt.objects.get_or_create(key=own, defaults=asked)
        if not is_first:
            return _repeated(attempt, sender, asked["fingerprint"])
        with held(attempt):
            response = method(view, request, *args, **route)
            if status.is_success(response.status_code):
                _remember(attempt, response)
        return response

    return cast(_Method, extend_schema(parameters=[_PARAMETER])(once))


def _patient_named(route: dict[str, Any], sender: User) -> int | None:
    """Refuses someone who may not see them, since a repeat never reaches the view's own check."""
    if "prescription" in route:
        found = Prescription.objects.visible_to(sender).filter(pk=route["prescription"]).values_list("patient_id")
    elif "patient" in route:
        found = User.objects.visible_to(sender).filter(pk=route["patient"]).values_list("pk")
    else:
        return None
    if (row := found.first()) is None:
        raise Http404
    return int(row[0])


def _remember(attempt: Attempt, response: Response) -> None:
    Attempt.objects.filter(pk=attempt.pk).update(
        status=response.status_code,
        answer=json.dumps(response.data, cls=JSONEncoder),
        location=response.get("Location", ""),
        patient_id=attempt.patient_id or _patient_shown(response.data),
    )


def _patient_shown(data: Any) -> int | None:
    """For a route that names nobody: the patient whose record it made, or who is the `patient` of its answer."""
    record = getattr(getattr(data, "serializer", None), "instance", None)
    if isinstance(record, User):
        return record.pk if record.is_patient else None
    if patient := getattr(record, "patient_id", None) or getattr(getattr(record, "prescription", 0), "patient_id", 0):
        return int(patient)
    named = data.get("patient") if isinstance(data, dict) else None
    if isinstance(named := named.get("id") if isinstance(named, dict) else named, int):
        return User.objects.filter(pk=named).values_list("pk", flat=True).first()
    return None


def _repeated(attempt: Attempt, sender: User, asked: object) -> Response:
    if attempt.fingerprint != asked:
        raise _Reused
    if attempt.status is None:
        raise _InFlight
    if attempt.patient_id and not User.objects.visible_to(sender).filter(pk=attempt.patient_id).exists():
        raise Http404
    headers = {"Idempotent-Replayed": "true"} | ({"Location": attempt.location} if attempt.location else {})
    return Response(json.loads(attempt.answer), attempt.status, headers=headers)
