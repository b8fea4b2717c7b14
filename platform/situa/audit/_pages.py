"""The page on which a patient reads who has seen their data."""

from itertools import groupby

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from situa.accounts.models import signed_in
from situa.audit.models import FOLDED_WITHIN, Entry, Kind

_ENTRIES_PER_PAGE = 50


@login_required
def log(request: HttpRequest) -> HttpResponse:
    if not (patient := signed_in(request)).is_patient:
        raise PermissionDenied("Only a patient reads their own audit log.")
    entries, copies = Entry.objects.visible_to(patient).order_by("-at", "-pk"), request.GET.get("kind") == Kind.EXPORT
    pages = Paginator(entries.filter(kind=Kind.EXPORT) if copies else entries, _ENTRIES_PER_PAGE)
    page = pages.get_page(request.GET.get("page"))
    context = {
        "page": page,
        "copies": copies,
        "days": [(day, list(own)) for day, own in groupby(page, lambda own: own.at.astimezone(patient.zone).date())],
        "folded_min": FOLDED_WITHIN.seconds // 60,
    }
    with timezone.override(patient.zone):
        return render(request, "audit/log.html", context)
