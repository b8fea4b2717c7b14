"""The cheap way to count: windows that come after all that is counted are added to the ends of their blocks.

It takes many patients at once, and reads and reckons before it takes a lock. Anything else is left to `catch_up`.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from situa.accounts.models import User
from situa.corrections._labels import CorrectedLabels
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.totals._clock import blocks_of, in_ms
from situa.totals._counting import runs_of, take_free_turns
from situa.totals._days import mark_days
from situa.totals._windows import COLUMNS, Postures, by_block, postures_in, told_in, windows_of
from situa.totals.models import Block, Counted
from situa.webhooks._episodes import announcing_episodes, listening
from situa_classifiers.totals._stretches import Stretch, joined

# More new results than this, or more time between them, is a backlog.
_MOST_RESULTS, _MOST_BLOCKS = 900, 8
_FALLS = COLUMNS.index("falls")


@dataclass
class _News:
    """Of one patient."""

    read: list[tuple[Any, ...]] = field(default_factory=list)  # their marks, as they were
    marks: list[Counted] = field(default_factory=list)  # those that move
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)

    @property
    def numbers(self) -> range:
        return blocks_of(min(own[0] for own in self.rows), max(own[1] for own in self.rows))


def append_new(patients: Sequence[User]) -> set[int]:
    """The ids of those whose blocks are now up to date."""
    news, postures = _read(patients)
    if growing := {pk: own for pk, own in news.items() if own.rows}:
        spans = {pk: own.numbers for pk, own in growing.items()}
        touched = (Q(patient=pk, number__range=(own.start, own.stop - 1)) for pk, own in spans.items())
        stored: defaultdict[int, dict[int, Block]] = defaultdict(dict)
        for block in Block.objects.filter(reduce(or_, touched)):
            stored[block.patient_id][block.number] = block
        rows = [row for own in growing.values() for row in own.rows]
        labels = CorrectedLabels(list(postures), min(own[0] for own in rows), max(own[1] for own in rows))
        for pk, own in growing.items():
            end_ms = max((last[1] for block in stored[pk].values() for last in block.stretches[-1:]), default=0)
            if len(spans[pk]) > _MOST_BLOCKS or in_ms(own.rows[0][0]) < end_ms:
                del news[pk]
            else:
                own.blocks = _grown(pk, stored[pk], windows_of(own.rows, labels, postures)[0], postures)
    moving = {pk: own for pk, own in news.items() if own.marks}
    heard = set(User.objects.filter(listening("pk"), pk__in=moving).values_list("pk", flat=True))
    # Telling of episodes takes several queries, so each such patient has a transaction of their own.
    stored_now = _store({pk: own for pk, own in moving.items() if pk not in heard}, announce=False)
    return stored_now.union(news.keys() - moving, *(_store({pk: moving[pk]}, announce=True) for pk in heard))


def _marks_of(patients: Sequence[int]) -> defaultdict[int, list[tuple[Any, ...]]]:
    columns = "patient", "pk", "counted__result_id", "counted__time_zone", "counted__changed_at"
    marks = defaultdict(list)
    for patient, *mark in Prescription.objects.filter(patient__in=patients).order_by("pk").values_list(*columns):
        marks[patient].append(tuple(mark))
    return marks


def _read(patients: Sequence[User]) -> tuple[dict[int, _News], Postures]:
    """It leaves out whoever plainly needs more than appending."""
    zones, now = {own.pk: own.time_zone for own in patients}, timezone.now()
    marks = _marks_of(list(zones))
    stale = set(Block.objects.filter(patient__in=zones, stale=True).values_list("patient", flat=True))
    documents = Prescription.objects.filter(patient__in=zones).values_list("pk", "scenario__document_json")
    postures, found = {pk: postures_in(document) for pk, document in documents}, {}
    results = Result.objects.order_by("pk").values_list(*COLUMNS, "pk")
    for patient in zones.keys() - stale:
        news = _News(marks[patient])
        for pk, counted_to, zone, _ in news.read:
            rows = list(results.filter(prescription=pk, pk__gt=counted_to or 0)[:_MOST_RESULTS])
            # A first count must be whole: a correction could not make it give up, having no mark to change.
            if zone != zones[patient] and (zone or rows):
                break
            if len(rows) == _MOST_RESULTS or any(own[_FALLS] for own in rows):
                break
            if rows:
                news.marks.append(Counted(prescription_id=pk, result_id=rows[-1][-1], time_zone=zone, changed_at=now))
                news.rows += (own[:-1] for own in rows if own[3])
        else:
            news.rows.sort(key=lambda own: own[0])
            # Which of two overlapping windows holds depends on their streams, which are not read here.
            if all(one[1] <= following[0] for one, following in zip(news.rows, news.rows[1:], strict=False)):
                found[patient] = news
    return found, postures


def _grown(patient: int, stored: dict[int, Block], windows: list[Stretch], postures: Postures) -> list[Block]:
    blocks = []
    for number, parts in by_block(windows).items():
        before = stored[number].stretches if number in stored else ()
        stretches = joined([*(Stretch(*own) for own in before), *parts])
        told = told_in(stretches, postures)
        blocks.append(Block(patient_id=patient, number=number, stretches=stretches, falls_ms=[], postures=told))
    return blocks


def _store(news: dict[int, _News], *, announce: bool) -> set[int]:
    """For those whom nobody has counted or corrected meanwhile."""
    if not news:
        return set()
    with transaction.atomic(), ExitStack() as announcing:
        patients, marks = take_free_turns(news), _marks_of(list(news))
        patients = [own for own in patients if marks[own.pk] == news[own.pk].read]
        for own in patients if announce else ():
            numbers = sorted(block.number for block in news[own.pk].blocks)
            announcing.enter_context(announcing_episodes(own, runs_of(numbers)))
        Block.objects.bulk_create(
            (block for own in patients for block in news[own.pk].blocks),
            update_conflicts=True,
            unique_fields=("patient", "number"),
            update_fields=("stretches", "postures"),
        )
        Counted.objects.bulk_create(
            (mark for own in patients for mark in news[own.pk].marks),
            update_conflicts=True,
            unique_fields=("prescription",),
            update_fields=("result_id", "changed_at"),
        )
        mark_days((own, block.number) for own in patients for block in news[own.pk].blocks)
    return {own.pk for own in patients}
