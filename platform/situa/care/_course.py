"""The verdict that Trends opens with, as a word for the caseload. It is worked out once a day, and kept."""

from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from situa.accounts.models import Role, User
from situa.care._comparing import answer, compare, days_worn, enough_wear_s, halves_instead
from situa.care._figures import KEY_FIGURES
from situa.care._trends import USUAL_DAYS
from situa.care.models import Course
from situa.totals._clock import day_span
from situa.totals._counting import take_free_turns
from situa.totals._reading import Days, days_of_each, today_of
from situa.totals.models import Day

_DAYS_READ = 2 * USUAL_DAYS
# So many share a transaction, and so many are judged by a run of the chore or by one reading of a caseload.
_AT_ONCE, _AT_MOST = 10, 100
DECLINING, IMPROVING, MIXED = "Declining", "Improving", "Mixed trend"
_WORDS = {"Signs of decline": DECLINING, "Signs of improvement": IMPROVING, "A mixed picture": MIXED}


def judge_courses() -> None:
    """The chore, which spares a large caseload the work after midnight."""
    lapsed = User.objects.filter(role=Role.PATIENT).exclude(course__holds_until__gt=timezone.now())
    oldest_first = lapsed.order_by(F("course__holds_until").asc(nulls_first=True))
    judged(list(oldest_first.values_list("pk", flat=True)[:_AT_MOST]))


def judged(patients: Sequence[int]) -> dict[int, str]:
    """New words for the first of these. Whoever is left out keeps the word that they had."""
    words: dict[int, str] = {}
    for first in range(0, min(len(patients), _AT_MOST), _AT_ONCE):
        words |= _judge(patients[first : first + _AT_ONCE])
    return words


@transaction.atomic
def _judge(patients: Sequence[int]) -> dict[int, str]:
    todays = {own: today_of(own) for own in take_free_turns(patients)}
    unadded = list(Day.objects.filter(patient__in=todays, stale=True).values_list("patient", "date"))
    # A finished day that is yet to be added up would be judged on a part of itself.
    todays = {own: day for own, day in todays.items() if not any(pk == own.pk and on < day for pk, on in unadded)}
    days = days_of_each({own: (today - timedelta(days=_DAYS_READ - 1), today) for own, today in todays.items()})
    courses = [
        Course(patient=own, word=_course_of(days[own.pk]), holds_until=day_span(today, own.zone)[1])
        for own, today in todays.items()
    ]
    Course.objects.bulk_create(
        courses, update_conflicts=True, unique_fields=("patient",), update_fields=("word", "holds_until")
    )
    return {own.pk: own.word for own in courses}


def _course_of(days: Days) -> str:
    """Of the `_DAYS_READ` that end today. Empty if there is no clear change."""
    today = max(days)
    worn = days_worn(days, enough_wear_s(days, today), today)
    before = {day: own for day, own in worn.items() if (today - day).days >= USUAL_DAYS}
    after = {day: own for day, own in worn.items() if day not in before}
    before, after = halves_instead(before, after) or (before, after)
    return _WORDS.get(answer([compare(own, before, after) for own in KEY_FIGURES])[0], "")
