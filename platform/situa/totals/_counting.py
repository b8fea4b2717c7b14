"""Brings blocks and days up to date with the results. Storing a window does none of this work."""

import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from situa.accounts.models import User
from situa.corrections._labels import CorrectedLabels
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.totals._clock import BLOCK_MS, REACH, blocks_near, from_ms
from situa.totals._days import add_up, mark_days, past_changed
from situa.totals._windows import COLUMNS, by_block, postures_in, told_in, windows_of
from situa.totals.models import Block, Counted, Day
from situa.webhooks._episodes import announcing_episodes
from situa_classifiers.totals._stretches import joined

# A step holds SQLite's one write lock, which live windows wait for. These keep it to some tens of milliseconds.
_RESULTS_PER_STEP, _STALE_BLOCKS_PER_STEP, _DAYS_PER_STEP = 900, 4, 2


def catch_up(patient: User, seconds: float = 3.0) -> bool:
    """Count what is new of this patient, for about so long at most. False if more is left."""
    deadline = time.monotonic() + seconds
    stale = Day.objects.filter(patient=patient, stale=True)
    # Days come second, and blocks are not gone back to: a live patient always has a newer window.
    for left, step in ((behind().filter(patient=patient), _count_blocks), (stale, _add_days)):
        while left.exists():
            if time.monotonic() > deadline:
                _add_days(patient.pk)  # so that a long backlog shows as it goes
                return not left.exists() and not stale.exists()
            step(patient.pk)
    return True


def count_again(patient: User, start: datetime, end: datetime) -> None:
    """Call it in the transaction that changes or removes their results between two times."""
    take_turn(patient)
    near, stale = blocks_near(start, end), Block.objects.filter(patient=patient, stale=True)
    Block.objects.filter(patient=patient, number__gte=near.start, number__lt=near.stop).update(stale=True)
    # Whoever has read those results, and has yet to store their count, will see this and give up.
    Counted.objects.filter(prescription__patient=patient).update(changed_at=timezone.now())

    def at_once() -> None:  # what was made private must not wait
        while stale.exists():
            _count_blocks(patient.pk)
        catch_up(patient)

    transaction.on_commit(at_once, robust=True)


def take_turn(patient: User | int) -> User:
    """Until the transaction ends, nobody else counts this patient."""
    return User.objects.select_for_update(no_key=True).get(pk=getattr(patient, "pk", patient))


def take_free_turns(patients: Iterable[int]) -> list[User]:
    """The same for those whose turn nobody has. It waits for none, so it cannot deadlock."""
    return list(User.objects.select_for_update(no_key=True, skip_locked=True).filter(pk__in=patients))


def behind() -> QuerySet[Prescription]:
    """Those whose patient's blocks are not up to date."""
    newer = Result.objects.filter(prescription=OuterRef("pk"), pk__gt=OuterRef("counted_to"))
    stale = Block.objects.filter(patient=OuterRef("patient"), stale=True)
    moved = Q(counted__isnull=False) & ~Q(counted__time_zone=F("patient__time_zone"))
    prescriptions = Prescription.objects.annotate(counted_to=Coalesce("counted__result_id", 0))
    return prescriptions.filter(Exists(newer) | Exists(stale) | moved)


@transaction.atomic
def _count_blocks(patient_id: int) -> None:
    patient = take_turn(patient_id)
    blocks, marks = Block.objects.filter(patient=patient), Counted.objects.filter(prescription__patient=patient)
    numbers = set(sorted(blocks.filter(stale=True).values_list("number", flat=True))[:_STALE_BLOCKS_PER_STEP])
    for pk, counted_to in patient.prescriptions.values_list("pk", "counted__result_id"):
        newer = Result.objects.filter(prescription=pk, pk__gt=counted_to or 0).order_by("pk")
        if rows := list(newer.values_list("pk", "start", "end")[:_RESULTS_PER_STEP]):
            numbers.update(number for _, start, end in rows for number in blocks_near(start, end))
            mark = {"result_id": rows[-1][0], "changed_at": timezone.now()}
            if not Counted.objects.filter(pk=pk).update(**mark):
                Counted.objects.create(prescription_id=pk, time_zone=patient.time_zone, **mark)
    with announcing_episodes(patient, runs := runs_of(sorted(numbers))):
        for run in runs:
            blocks.filter(number__gte=run.start, number__lt=run.stop).delete()
            Block.objects.bulk_create(_blocks(patient, run))
    if marks.exclude(time_zone=patient.time_zone).update(time_zone=patient.time_zone, changed_at=timezone.now()):
        Day.objects.filter(patient=patient).delete()
        past_changed.send(Day, patient=patient)
        numbers = set(blocks.values_list("number", flat=True))
    mark_days((patient, number) for number in numbers)


@transaction.atomic
def _add_days(patient_id: int) -> None:
    patient = take_turn(patient_id)
    stale = Day.objects.filter(patient=patient, stale=True).values_list("date", flat=True)
    for day in sorted(stale)[-_DAYS_PER_STEP:]:
        add_up(patient, day)


def runs_of(numbers: Sequence[int]) -> list[range]:
    runs: list[range] = []
    for number in numbers:
        runs.append(range(runs.pop().start if runs and runs[-1].stop == number else number, number + 1))
    return runs


def _blocks(patient: User, numbers: range) -> Iterator[Block]:
    start, end = from_ms(numbers.start * BLOCK_MS) - REACH, from_ms(numbers.stop * BLOCK_MS) + REACH
    documents = patient.prescriptions.values_list("pk", "scenario__document_json")
    postures = {pk: postures_in(document) for pk, document in documents}
    results = Result.objects.filter(prescription__in=list(postures), start__range=(start, end)).exclude(activity="")
    # The order does not depend on that of arrival.
    rows = results.order_by("-prescription", "stream__name", "seq").values_list(*COLUMNS)
    windows, falls_ms = windows_of(rows, CorrectedLabels(list(postures), start, end), postures)
    parts = by_block(windows)
    for number in numbers:
        stretches, falls = joined(parts[number]), [own for own in falls_ms if own // BLOCK_MS == number]
        if stretches or falls:
            told = told_in(stretches, postures)
            yield Block(patient=patient, number=number, stretches=stretches, falls_ms=falls, postures=told)
