"""The page on which a patient reads who has seen their data."""

from itertools import groupby
from operator import itemgetter
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import Count, Max, Min, QuerySet
from django.db.models.functions import TruncDate
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from situa.accounts.models import User, signed_in
from situa.audit.models import Entry, Kind

_LINES_PER_PAGE = 50


@login_required
def log(request: HttpRequest) -> HttpResponse:
    if not (patient := signed_in(request)).is_patient:
        raise PermissionDenied("Only a patient reads their own audit log.")
    entries, copies = Entry.objects.visible_to(patient), request.GET.get("kind") == Kind.EXPORT
    lines = _lines(entries.filter(kind=Kind.EXPORT) if copies else entries, patient)
    page = Paginator(lines, _LINES_PER_PAGE).get_page(request.GET.get("page"))
    days = [(day, list(own)) for day, own in groupby(page, itemgetter("day"))]
    with timezone.override(patient.zone):
        return render(request, "audit/log.html", {"page": page, "copies": copies, "days": days})


def _lines(entries: QuerySet[Entry], patient: User) -> QuerySet[Entry, Any]:
    """One for each person, thing and day, so that a dashboard left open does not bury the rest."""
    alike = entries.values(
        "viewer", "viewer_name", "viewer_role", "kind", "what", day=TruncDate("at", tzinfo=patient.zone)
    )
    return alike.annotate(first=Min("at"), last=Max("at"), times=Count("pk")).order_by("-last", "what")
