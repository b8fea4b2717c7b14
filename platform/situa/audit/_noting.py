"""How a view writes to the audit log. If that fails it raises, so the data is not shown.

A route that names a patient or a prescription, or answers with serialized records of patients, need not: see
_middleware.py.
"""

from collections.abc import Iterable

from django.http import HttpRequest

from situa.accounts.models import User, signed_in
from situa.audit.models import Entry, Kind


def note(request: HttpRequest, patients: Iterable[User | int], what: str, kind: Kind = Kind.VIEW) -> None:
    """`what` is read by the patient, after "looked at" or "took a copy of": "the list of patients", say."""
    ids = {own.pk if isinstance(own, User) else int(own) for own in patients}
    Entry.record(signed_in(request), ids, what, kind)
    noted_in(request).update(ids)


def noted_in(request: HttpRequest) -> set[int]:
    """The patients for whom this request is in the log already."""
    noted: set[int] = vars(getattr(request, "_request", request)).setdefault("_noted", set())
    return noted
