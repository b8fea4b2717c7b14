"""The set that a patient is doing, or has just done, for the live panel."""

from datetime import timedelta

from django.utils import timezone

from situa.accounts.models import User
from situa.care.templatetags.care import count, percent
from situa.totals._clock import REACH, in_ms
from situa.totals._reading import episodes_of
from situa_classifiers.totals._sets import sets
from situa_sensors._names import spoken

_LONGEST_SET = timedelta(hours=2)
_SHOWN_FOR = timedelta(minutes=3)  # the rest between two sets


def latest_set_words(patient: User) -> str:
    now = timezone.now()
    found = sets(episodes_of(patient, now - _LONGEST_SET, now + REACH))
    latest = max(found, key=lambda own: own.end_ms, default=None)
    if latest is None or latest.end_ms < in_ms(now - _SHOWN_FOR):
        return ""
    words = f"Latest set: {count(latest.repetitions)} × {spoken(latest.activity)}"
    if latest.tempo_per_min:
        words += f" · {latest.tempo_per_min:.0f} /min"
    return words if latest.likeness is None else f"{words} · likeness {percent(latest.likeness)}"
