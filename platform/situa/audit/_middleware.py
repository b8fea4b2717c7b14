"""Logs what a view has not logged itself, so that a new route is audited without anyone remembering to."""

from collections.abc import Iterable, Iterator

from django.db.models import Model, Q
from django.http import HttpRequest, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin

from situa.accounts.models import User, signed_in
from situa.audit._noting import note, noted_in
from situa.audit._words import shown_at
from situa.audit.models import Kind
from situa.scenarios.models import Prescription


class AuditMiddleware(MiddlewareMixin):
    """It runs before anything is sent, so an error here replaces the answer."""

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        if not (request.resolver_match and _shows_something(response)):
            return response
        route, records = request.resolver_match.kwargs, list(_serialized(getattr(response, "data", None)))
        patients = _ids(route.get("patient"), records, "patient_id") | {
            own.pk for own in records if isinstance(own, User)
        }
        prescriptions = _ids(route.get("prescription"), records, "prescription_id")
        if not ((patients or prescriptions) and request.user.is_authenticated):
            return response
        viewer = signed_in(request)
        kind = Kind.EXPORT if response.get("Content-Disposition", "").startswith("attachment") else Kind.VIEW
        if kind == Kind.EXPORT or viewer.service or not viewer.is_patient:
            theirs = Q(pk__in=patients) | Q(pk__in=Prescription.objects.filter(pk__in=prescriptions).values("patient"))
            seen = set(User.objects.visible_to(viewer).filter(theirs).values_list("pk", flat=True))
            note(request, seen - noted_in(request), shown_at(request.path), kind)
        return response


def _shows_something(response: HttpResponseBase) -> bool:
    """A page that refuses a form still shows what is round the form."""
    if response.status_code in (400, 409, 422):
        return response.get("Content-Type", "").startswith("text/html")
    return 200 <= response.status_code < 300 and response.status_code != 204


def _serialized(data: object) -> Iterator[Model]:
    """The records behind a REST answer, or behind its parts, as in a page of a list."""
    for part in (data, *(data.values() if isinstance(data, dict) else ())):
        found = getattr(getattr(part, "serializer", None), "instance", None)
        if isinstance(found, Model):  # first, since the session's lazy user passes for an iterable too
            yield found
        elif isinstance(found, Iterable):
            records = found.values() if isinstance(found, dict) else found
            yield from (own for own in records if isinstance(own, Model))


def _ids(in_route: str | int | None, records: Iterable[Model], field: str) -> set[int]:
    return {int(own) for own in (in_route, *(getattr(record, field, None) for record in records)) if own}
