"""The `Idempotency-Key` header: a request that is sent again is answered again, but not done again."""

import hashlib
import json
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.encoders import JSONEncoder

from situa.accounts.models import User, signed_in
from situa.idempotency._access import concerned, require_access
from situa.idempotency._claim import held
from situa.idempotency._fingerprint import fingerprint
from situa.idempotency.models import KEY_CHARACTERS, Attempt

_Method = TypeVar("_Method", bound=Callable[..., Any])
_HEADER = "Idempotency-Key"
_KEY = f"^[ -~]{{0,{KEY_CHARACTERS}}}$"
_SECRETS = {"token", "secret", "link", "url"}  # the fields in which routes give one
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
    """Decorates a view's POST. It is for uploads: what concerns one patient at most, and gives no secret."""

    @wraps(method)
    def once(view: Any, request: Request, *args: Any, **route: Any) -> Any:
        if not (key := request.headers.get(_HEADER, "").strip()):
            return method(view, request, *args, **route)
        if not re.match(_KEY, key):
            raise exceptions.ParseError(f"{_HEADER} must be at most {KEY_CHARACTERS} ASCII characters. Use a UUID.")
        sender, asked = signed_in(request), fingerprint(request)
        own = _own(key, sender)
        Attempt.objects.lapsed().filter(key=own).delete()
        attempt, is_first = Attempt.objects.get_or_create(key=own, defaults={"fingerprint": asked, "sender": sender})
        if attempt.fingerprint != asked:
            raise _Reused
        if not is_first:
            return _repeated(attempt, view, request)
        with held(attempt):
            response = method(view, request, *args, **route)
            if status.is_success(response.status_code):
                _remember(attempt, request, response)
        return response

    return cast(_Method, extend_schema(parameters=[_PARAMETER])(once))


def _own(key: str, sender: User) -> str:
    """Each person and service has keys of their own. So has each role, since a repeat skips the view's check of it."""
    who = (sender.pk, sender.service and sender.service.pk, sender.role, sender.is_superuser)
    return hashlib.sha256(f"{who} {key}".encode()).hexdigest()


def _remember(attempt: Attempt, request: Request, response: Response) -> None:
    """Not an answer with a secret, nor one about several patients, which could not be erased with each of them."""
    patients = concerned(request, response.data)
    if len(patients) <= 1 and not (isinstance(response.data, dict) and _SECRETS & response.data.keys()):
        Attempt.objects.filter(pk=attempt.pk).update(
            status=response.status_code,
            answer=json.dumps(response.data, cls=JSONEncoder),
            location=response.get("Location", ""),
            patient_id=min(patients, default=None),
        )


def _repeated(attempt: Attempt, view: Any, request: Request) -> Response:
    if attempt.status is None:
        raise _InFlight
    require_access(view, request, attempt.patient_id)
    headers = {"Idempotent-Replayed": "true"} | ({"Location": attempt.location} if attempt.location else {})
    return Response(json.loads(attempt.answer), attempt.status, headers=headers)
