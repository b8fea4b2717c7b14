"""A patient's episodes and totals, across all their prescriptions.

Run `catch_up` first: on a busy server the chores leave episodes minutes behind, and they never add up today.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from django.utils import timezone

from situa.accounts.models import User
from situa.totals._clock import blocks_of, day_span, in_ms
from situa.totals.models import Block, Day
from situa_classifiers._scenario import NO_DATA
from situa_classifiers.totals._stretches import Stretch, joined
from situa_classifiers.totals._totals import Totals

Days = dict[date, Totals]


def today_of(patient: User) -> date:
    return timezone.localdate(timezone=patient.zone)


def days_of(patient: User, first: date, last: date) -> Days:
    """Every day from `first` to `last`, with data or without."""
    return days_of_each({patient: (first, last)})[patient.pk]


def days_of_each(periods: Mapping[User, tuple[date, date]]) -> dict[int, Days]:
    """The same for many patients, by their ids, in one query. Their periods should be much alike."""
    if not periods:
        return {}
    dates = min(first for first, _ in periods.values()), max(last for _, last in periods.values())
    rows = Day.objects.filter(patient__in=list(periods), date__range=dates).values_list("patient", "date", "totals")
    stored, now = {(patient, day): totals for patient, day, totals in rows}, timezone.now()
    return {
        patient.pk: {
            day: Totals.restore(stored.get((patient.pk, day), {}), _passed_s(day, patient.zone, now))
            for day in (first + timedelta(days=number) for number in range((last - first).days + 1))
        }
        for patient, (first, last) in periods.items()
    }


def episodes_of(patient: User, start: datetime, end: datetime) -> list[Stretch]:
    """Between two times, in order. `source` is the prescription's id. Time with no result is between them."""
    numbers, start_ms, end_ms = blocks_of(start, end), in_ms(start), in_ms(end)
    blocks = Block.objects.filter(patient=patient, number__gte=numbers.start, number__lt=numbers.stop).order_by(
        "number"
    )
    stretches = (Stretch(*own) for block in blocks.values_list("stretches", flat=True) for own in block)
    return joined(own.within(start_ms, end_ms) for own in stretches if own.start_ms < end_ms and own.end_ms > start_ms)


def episodes_on(patient: User, day: date) -> list[Stretch]:
    """With no hole, from midnight to the next or to now: time with no result is `no_data`, of no prescription."""
    begins, ends = day_span(day, patient.zone)
    return list(_with_gaps(episodes_of(patient, begins, ends), in_ms(begins), in_ms(min(ends, timezone.now()))))


def _with_gaps(stretches: Sequence[Stretch], start_ms: int, end_ms: int) -> Iterator[Stretch]:
    for own in stretches:
        if own.start_ms > start_ms:
            yield Stretch(start_ms, own.start_ms, "", NO_DATA)
        yield own
        start_ms = own.end_ms
    if end_ms > start_ms:
        yield Stretch(start_ms, end_ms, "", NO_DATA)


def _passed_s(day: date, zone: ZoneInfo, now: datetime) -> float:
    begins, ends = _span(day, zone)
    return max((min(ends, now) - begins).total_seconds(), 0.0)


_span = lru_cache(4096)(day_span)
