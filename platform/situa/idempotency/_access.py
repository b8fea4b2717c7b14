"""Whom an answer concerns, and whether its sender may still have it. A repeat never reaches the view's own checks."""

from typing import Any

from django.http import Http404
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request

from situa.accounts.models import User, signed_in
from situa.audit._noting import note, noted_in
from situa.audit._words import shown_at
from situa.scenarios.models import Prescription


def concerned(request: Request, answer: Any) -> set[int]:
    """The patients whom the route names, whom the view wrote to the audit log, or whose record the answer is."""
    route = (request.parser_context or {})["kwargs"]
    record = getattr(getattr(answer, "serializer", None), "instance", None)
    named = [*noted_in(request), route.get("patient"), getattr(record, "patient_id", None)]
    if isinstance(record, User):
        named.append(record.pk)
    if prescription := route.get("prescription") or getattr(record, "prescription_id", None):
        named += Prescription.objects.filter(pk=prescription).values_list("patient", flat=True)
    patients = User.objects.get_queryset().patients().filter(pk__in=[own for own in named if own])
    return set(patients.values_list("pk", flat=True))


def require_access(view: Any, request: Request, patient: int | None) -> None:
    """Raises what the view would, were the patient out of the sender's care, or the route's record out of reach."""
    if patient and not User.objects.visible_to(signed_in(request)).filter(pk=patient).exists():
        raise Http404
    if isinstance(view, GenericAPIView) and type(view).get_queryset is not GenericAPIView.get_queryset:
        if view.lookup_field in view.kwargs:
            view.get_object()
        else:
            view.get_queryset()  # which looks up the record that the route is nested in
    if patient and patient not in noted_in(request):
        note(request, [patient], shown_at(request.path))
