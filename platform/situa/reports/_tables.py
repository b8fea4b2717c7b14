"""The three tables that can be exported. Each gives its header, and then its rows a few at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from situa.accounts.models import User
from situa.corrections._labels import CorrectedLabels
from situa.monitoring.models import Result
from situa.reports._period import Period, Used, used_in
from situa.totals._clock import REACH, from_ms, in_ms
from situa.totals._reading import days_of, episodes_on
from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED, UNKNOWN
from situa_classifiers.totals._stretches import Stretch, laid_out
from situa_classifiers.totals._totals import Totals

Row = Sequence[str | float | date | None]
Table = Iterator[Sequence[Row]]

# About a thousand results are in memory at once.
_RESULTS_AT_ONCE = timedelta(hours=1)
_STATES = (UNKNOWN, NOT_WORN, PAUSED, NO_DATA)
_AS_STORED = ("confidence", "context_confidence", "sensors", "runner_up", "steps", "cadence_spm", "enmo_mg")
# After the columns of earlier releases, which keep their places.
_REPEATED = ("repetitions", "tempo_per_min", "likeness")


def results(patient: User, period: Period) -> Table:
    labels = ("context", "activity", "corrected", "original_context", "original_activity")
    yield [("start", "end", "counted_s", *labels, *_AS_STORED, "falls", "prescription", *_REPEATED)]
    start, end = period.span(patient)
    prescriptions, since = list(patient.prescriptions.values_list("pk", flat=True)), start - REACH
    stored = Result.objects.filter(prescription__in=prescriptions).only(
        "start", "end", "context", "activity", "falls", "prescription", *_AS_STORED, *_REPEATED
    )
    while (
        nexts := [
            found
            for own in prescriptions  # one at a time, so that each is a single step along the index
            for found in stored.filter(prescription=own, start__gte=since, start__lt=end)
            .order_by("start")
            .values_list("start", flat=True)[:1]
        ]
    ):
        since = min(nexts)
        until = min(since + _RESULTS_AT_ONCE, end)
        # In the order by which the totals choose between results that overlap.
        near = stored.filter(start__range=(since - REACH, until + REACH)).order_by(
            "-prescription", "stream__name", "seq"
        )
        yield [
            row
            for own, row in _result_rows(patient, list(near), in_ms(start), in_ms(end))
            if since <= own.start < until and (own.end > start or own.start >= start)
        ]
        since = until


def _result_rows(patient: User, near: list[Result], start_ms: int, end_ms: int) -> Iterator[tuple[Result, Row]]:
    earliest, latest = min(own.start for own in near), max(own.end for own in near)
    labels = CorrectedLabels({own.prescription_id for own in near}, earliest, latest)
    windows = [
        Stretch(
            in_ms(own.start),
            in_ms(own.end),
            *labels.of(own.prescription_id, own.start, own.end, own.context, own.activity),
            source=own.pk,
        )
        for own in near
    ]
    counted_ms: Counter[int] = Counter()
    for part in laid_out(own for own in windows if own.activity):
        counted_ms[part.source] += max(min(part.end_ms, end_ms) - max(part.start_ms, start_ms), 0)
    for own, window in sorted(zip(near, windows, strict=True), key=lambda pair: (pair[0].start, pair[0].pk)):
        label, original = (window.context, window.activity), (own.context, own.activity)
        times = _time(own.start, patient), _time(own.end, patient), counted_ms[own.pk] / 1000
        falls = ";".join(_time(fall, patient) for fall in own.fall_times)
        as_stored = (getattr(own, name) for name in _AS_STORED)
        last: Row = (falls, own.prescription_id, *(getattr(own, name) for name in _REPEATED))
        yield own, (*times, *label, _yes(label != original), *original, *as_stored, *last)


def episodes(patient: User, period: Period) -> Table:
    """Cut at midnight, so that each day's add up to its totals."""
    measures = ("steps", "cadence_spm", "falls", "prescription", *_REPEATED)
    yield [("date", "start", "end", "duration_s", "context", "activity", "corrected", *measures)]
    for day, totals in days_of(patient, *period).items():
        rows = []
        for own in episodes_on(patient, day):
            times = (_time(from_ms(ms), patient) for ms in (own.start_ms, own.end_ms))
            steps = None if own.activity in (NOT_WORN, PAUSED, NO_DATA) and not own.steps else own.steps
            cadence_spm = round(60_000 * own.paces / own.paced_ms, 1) if own.paced_ms else None
            falls = ";".join(_time(from_ms(ms), patient) for ms in totals.falls_ms if own.start_ms <= ms < own.end_ms)
            label = own.context, own.activity, _yes(own.corrected)
            last = falls, own.source or None, *(getattr(own, name) for name in _REPEATED)
            rows.append((day, *times, own.length_ms / 1000, *label, steps, cadence_spm, *last))
        yield rows


def daily_totals(patient: User, period: Period) -> Table:
    days, used = days_of(patient, *period), used_in(patient, period)
    named = {day: _named(day, own, used) for day, own in days.items()}
    names = list(dict.fromkeys(name for own in named.values() for name in own))
    measures = ("active_s", "steps", "cadence_spm", "sit_to_stands", "longest_immobile_s", "falls")
    yield [("date", "length_s", "worn_s", "coverage", *(f"{state}_s" for state in _STATES), *measures, *names)]
    yield [
        (
            *(day, own.length_s, own.worn_s, own.coverage, *map(own.states_s.get, _STATES)),
            *(own.active_s if own.activities_s else None, own.steps, own.cadence_spm, own.sit_to_stands),
            *(own.longest_immobile_s, falls_in(own), *map(named[day].get, names)),
        )
        for day, own in days.items()
    ]


def falls_in(totals: Totals) -> int | None:
    """With no sensor worn, that none was seen says nothing."""
    return len(totals.falls_ms) if totals.falls_ms or totals.worn_s else None


def _named(day: date, totals: Totals, used: Sequence[Used]) -> dict[str, float]:
    """Seconds and repetitions by column. A name is 0 only if that day's scenario was looking for it."""
    scenarios = [own.prescription.scenario.document for own in used if totals.worn_s and own.first <= day <= own.last]
    activities = {name: 0.0 for own in scenarios for name in own.activities} | totals.activities_s
    contexts = {name: 0.0 for own in scenarios for name in own.contexts} | totals.contexts_s
    kinds = ("activity", activities), ("context", contexts)
    times = {f"{kind}_{name}_s": seconds for kind, own in kinds for name, seconds in own.items()}
    return times | {f"repetitions_{name}": count for name, count in totals.repetitions.items()}


def _time(moment: datetime, patient: User) -> str:
    return moment.astimezone(patient.zone).isoformat(timespec="milliseconds")


def _yes(true: bool) -> str:
    return "yes" if true else "no"
