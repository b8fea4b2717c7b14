"""Adds blocks up into days. A day is marked when its blocks change, and added up when someone needs it."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date

from django.dispatch import Signal
from django.utils import timezone

from situa.accounts.models import User
from situa.totals._clock import BLOCK_MS, blocks_of, day_span, from_ms
from situa.totals._reading import today_of
from situa.totals.models import Block, Day
from situa_classifiers.totals._stretches import Stretch, joined
from situa_classifiers.totals._totals import Totals

# Sent with `patient`, in their turn, when a day that is over has new totals.
past_changed = Signal()


def mark_days(blocks: Iterable[tuple[User, int]]) -> None:
    """Those that hold these patients' block numbers."""
    days = {(own.pk, from_ms(number * BLOCK_MS).astimezone(own.zone).date()) for own, number in blocks}
    Day.objects.bulk_create(
        (Day(patient_id=pk, date=day, totals={}, stale=True) for pk, day in sorted(days)),
        update_conflicts=True,
        unique_fields=("patient", "date"),
        update_fields=("stale",),
    )


def add_up(patient: User, day: date) -> None:
    """A day that was marked. Call it in the patient's turn."""
    numbers, row = blocks_of(*day_span(day, patient.zone)), Day.objects.filter(patient=patient, date=day)
    blocks = Block.objects.filter(patient=patient, number__gte=numbers.start, number__lt=numbers.stop)
    if rows := list(blocks.order_by("number").values_list("stretches", "falls_ms", "postures")):
        stretches, falls_ms, postures = ([one for own in column for one in own] for column in zip(*rows, strict=True))
        totals = Totals.of(joined(Stretch(*own) for own in stretches), falls_ms, postures)
        row.update(totals=asdict(totals), stale=False, added_at=timezone.now())
    else:
        row.delete()
    if day < today_of(patient):
        past_changed.send(Day, patient=patient)
