"""Putting an episode's label right, whichever of the patient's prescriptions recorded it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import Count, Exists, Max, Min, OuterRef, QuerySet

from situa.accounts.models import User
from situa.corrections.models import Correction, learn_afresh
from situa.monitoring.models import Result
from situa.prescribing._moving import _bring_corrections
from situa.scenarios.models import Prescription
from situa.totals._counting import catch_up
from situa.totals._reading import episodes_of
from situa_classifiers._scenario import NO_DATA, PAUSED
from situa_sensors import InputError


class Original(NamedTuple):
    """What the model had said."""

    context: str
    activity: str
    windows: int


def corrections_of(patient: User, viewer: User) -> QuerySet[Correction]:
    """Without the copies that a move hands to the next prescription, which are there only to be learnt."""
    every = Correction.objects.filter(prescription__patient=patient)
    earlier = every.filter(created_at=OuterRef("created_at"), start=OuterRef("start"), pk__lt=OuterRef("pk"))
    own = every.exclude(Exists(earlier)).select_related("by", "prescription__scenario")
    return own if viewer == patient else own.filter(private=False)


def original_of(correction: Correction) -> list[Original]:
    """The commonest first."""
    results = _within(correction.prescription, correction.start, correction.end)
    counted = results.values_list("context", "activity").annotate(windows=Count("pk"))
    return [Original(*own) for own in counted.order_by("-windows", "context", "activity")]


def correct_episode(
    patient: User, by: User, start: datetime, end: datetime, activity: str = "", context: str = ""
) -> Correction:
    catch_up(patient)
    lengths_ms: Counter[int] = Counter()
    for own in episodes_of(patient, start, end):
        lengths_ms[own.source] += own.length_ms * (own.activity not in (PAUSED, NO_DATA))
    if not (sources := list(+lengths_ms)):
        raise InputError("Nothing was measured between `start` and `end`. A gap or a pause cannot be given a label.")
    if len(sources) > 1:
        raise InputError("That time was recorded under two prescriptions. Correct one episode at a time.")
    prescription = patient.prescriptions.get(pk=sources[0])
    # Episodes' times are rounded. The windows' own keep the correction clear of its neighbours.
    edges = _within(prescription, start, end).aggregate(start=Min("start"), end=Max("end"))
    if edges["start"] is None:
        raise InputError("That is less than half a window. Correct a longer stretch.")
    with _handed_on(prescription):
        return Correction.make(prescription, by, **edges, activity=activity, context=context, must_teach=False)


def withdraw(correction: Correction) -> None:
    with _handed_on(correction.prescription):
        correction.withdraw()


def _within(prescription: Prescription, start: datetime, end: datetime) -> QuerySet[Result]:
    half = timedelta(seconds=prescription.scenario.document.window_s / 2)
    return prescription.results.filter(start__range=(start - half, end - half)).exclude(activity="")


@contextmanager
def _handed_on(prescription: Prescription) -> Iterator[None]:
    """One transaction, after which the version that it was moved to has learnt, or unlearnt, the same."""
    with transaction.atomic():
        Prescription.objects.select_for_update().get(pk=prescription.pk)
        before = dict(prescription.corrections.values_list("pk", "created_at"))
        yield
        if (latest := prescription.latest()) == prescription:
            return
        latest = Prescription.objects.select_for_update().get(pk=latest.pk)
        kept = set(prescription.corrections.values_list("pk", flat=True))
        gone = [made for pk, made in before.items() if pk not in kept]
        Correction.objects.filter(prescription__patient=prescription.patient_id, created_at__in=gone).delete()
        if kept != set(before) and not latest.ended_at:
            new = prescription.corrections.filter(pk__in=kept - set(before))
            _bring_corrections(list(new), prescription.scenario.document, latest)
            learn_afresh(latest)
