"""Brings blocks and days up to date with the results. Storing a window does none of this work."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from datetime import date, datetime
from functools import lru_cache

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce

from situa.accounts.models import User
from situa.corrections._labels import CorrectedLabels
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.totals._clock import BLOCK_MS, REACH, blocks_near, blocks_of, day_span, from_ms, in_ms
from situa.totals.models import Block, Counted, Day
from situa.webhooks._episodes import announcing_episodes
from situa_classifiers import Scenario
from situa_classifiers._scenario import NOT_WORN, STATES
from situa_classifiers.events._falls import SAME_FALL_S
from situa_classifiers.totals._stretches import Stretch, joined, laid_out
from situa_classifiers.totals._totals import Totals

# A step holds SQLite's one write lock, so it is kept to a fraction of a second.
_RESULTS_PER_STEP = 3000
_SCENARIOS_HELD = 256
_COLUMNS = ("start", "end", "context", "activity", "prescription", "steps", "cadence_spm", "falls")
_REPEATED = ("repetitions", "tempo_per_min", "likeness")


def catch_up(patient: User, seconds: float = 3.0) -> bool:
    """Count what is new of this patient, for about so long at most. False if more is left."""
    deadline = time.monotonic() + seconds
    while _behind().filter(patient=patient).exists():
        if time.monotonic() > deadline:
            return False
        _step(patient.pk)
    return True


def catch_up_all() -> None:
    for patient in User.objects.filter(pk__in=list(_behind().values_list("patient", flat=True))):
        catch_up(patient)


def take_turn(patient: User | int) -> User:
    """Until the transaction ends, nobody else counts this patient."""
    return User.objects.select_for_update(no_key=True).get(pk=getattr(patient, "pk", patient))


def _behind() -> QuerySet[Prescription]:
    newer = Result.objects.filter(prescription=OuterRef("pk"), pk__gt=OuterRef("counted_to"))
    stale = Block.objects.filter(patient=OuterRef("patient"), stale=True)
    moved = Q(counted__isnull=False) & ~Q(counted__time_zone=F("patient__time_zone"))
    prescriptions = Prescription.objects.annotate(counted_to=Coalesce("counted__result_id", 0))
    return prescriptions.filter(Exists(newer) | Exists(stale) | moved)


@transaction.atomic
def _step(patient_id: int) -> None:
    patient = take_turn(patient_id)
    blocks, marks = Block.objects.filter(patient=patient), Counted.objects.filter(prescription__patient=patient)
    numbers = set(blocks.filter(stale=True).values_list("number", flat=True))
    for own in _behind().filter(patient=patient).values("pk", "counted_to"):  # type: ignore[misc]
        newer = Result.objects.filter(prescription=own["pk"], pk__gt=own["counted_to"]).order_by("pk")
        if rows := list(newer.values_list("pk", "start", "end")[:_RESULTS_PER_STEP]):
            numbers.update(number for _, start, end in rows for number in blocks_near(start, end))
            mark = {"result_id": rows[-1][0]}
            Counted.objects.update_or_create(
                prescription_id=own["pk"], defaults=mark, create_defaults=mark | {"time_zone": patient.time_zone}
            )
    with announcing_episodes(patient, runs := _runs(sorted(numbers))):
        for run in runs:
            blocks.filter(number__gte=run.start, number__lt=run.stop).delete()
            Block.objects.bulk_create(_blocks(patient, run))
    if marks.exclude(time_zone=patient.time_zone).update(time_zone=patient.time_zone):
        Day.objects.filter(patient=patient).delete()
        numbers = set(blocks.values_list("number", flat=True))
    for day in {from_ms(number * BLOCK_MS).astimezone(patient.zone).date() for number in numbers}:
        _add_up(patient, day)


def _runs(numbers: Sequence[int]) -> list[range]:
    runs: list[range] = []
    for number in numbers:
        runs.append(range(runs.pop().start if runs and runs[-1].stop == number else number, number + 1))
    return runs


def _blocks(patient: User, numbers: range) -> Iterator[Block]:
    start, end = from_ms(numbers.start * BLOCK_MS) - REACH, from_ms(numbers.stop * BLOCK_MS) + REACH
    documents = patient.prescriptions.values_list("pk", "scenario__document_json")
    postures = {pk: _postures(document) for pk, document in documents}
    windows, falls_ms = _windows(postures, start, end)
    parts: defaultdict[int, list[Stretch]] = defaultdict(list)
    for own in laid_out(windows):
        for number in range(own.start_ms // BLOCK_MS, (own.end_ms - 1) // BLOCK_MS + 1):
            parts[number].append(own.within(number * BLOCK_MS, (number + 1) * BLOCK_MS))
    for number in numbers:
        stretches, falls = joined(parts[number]), [own for own in falls_ms if own // BLOCK_MS == number]
        told = sorted(
            {posture for source in {own.source for own in stretches} for posture in postures[source].values()}
        )
        if stretches or falls:
            yield Block(patient=patient, number=number, stretches=stretches, falls_ms=falls, postures=told)


def _windows(postures: dict[int, dict[str, str]], start: datetime, end: datetime) -> tuple[list[Stretch], list[int]]:
    """These prescriptions' results, as corrected, and their falls. The order does not depend on that of arrival."""
    results = Result.objects.filter(prescription__in=list(postures), start__range=(start, end)).exclude(activity="")
    labels = CorrectedLabels(list(postures), start, end)
    windows, falls_ms = [], []
    for row in results.order_by("-prescription", "stream__name", "seq").values_list(*_COLUMNS, *_REPEATED):
        begins, ends, context, activity, source, steps, cadence_spm, falls, repetitions, tempo_per_min, likeness = row
        context, activity = labels.of(source, begins, ends, context, activity)
        start_ms, end_ms, corrected = in_ms(begins), in_ms(ends), (context, activity) != row[2:4]
        if corrected and activity == NOT_WORN:  # whatever shook the sensor, it was not the patient
            steps = cadence_spm = None
        paced_ms = end_ms - start_ms if cadence_spm else 0
        label = context, activity, postures[source].get(activity, "other"), source, corrected
        window = Stretch(start_ms, end_ms, *label, steps, paced_ms, (cadence_spm or 0) * paced_ms / 60_000)
        if activity != row[3]:  # one exercise taken for another keeps its count, but was likened to the wrong template
            repetitions, likeness = repetitions if window.posture == "other" else None, None
        counted = repetitions is not None and activity not in STATES
        windows.append(window.repeated(repetitions, tempo_per_min, likeness) if counted else window)
        falls_ms += [start_ms + round(1000 * fall_s) for fall_s in falls or ()]
    return windows, _distinct(falls_ms)


def _distinct(falls_ms: Iterable[int]) -> list[int]:
    """Two sources that saw one fall time it a little differently."""
    distinct: list[int] = []
    for own in sorted(falls_ms):
        if not distinct or own - distinct[-1] > 1000 * SAME_FALL_S:
            distinct.append(own)
    return distinct


@lru_cache(_SCENARIOS_HELD)
def _postures(document_json: str) -> dict[str, str]:
    scenario = Scenario.model_validate_json(document_json)
    return {name: scenario.posture_of(name) for name in scenario.activities}


def _add_up(patient: User, day: date) -> None:
    numbers = blocks_of(*day_span(day, patient.zone))
    blocks = Block.objects.filter(patient=patient, number__gte=numbers.start, number__lt=numbers.stop).order_by(
        "number"
    )
    if not (rows := list(blocks.values_list("stretches", "falls_ms", "postures"))):
        return
    stretches, falls_ms, postures = ([one for own in column for one in own] for column in zip(*rows, strict=True))
    totals = Totals.of(joined(Stretch(*own) for own in stretches), falls_ms, postures)
    Day.objects.update_or_create(patient=patient, date=day, defaults={"totals": asdict(totals)})
