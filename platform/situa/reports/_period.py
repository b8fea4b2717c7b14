"""The days that a report is of. They are the patient's local days."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import OuterRef, Subquery
from rest_framework.exceptions import ValidationError

from situa._time_range import Moment
from situa.accounts.models import User
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.totals._clock import day_span
from situa.totals._reading import today_of
from situa_sensors import InputError
from situa_sensors._errors import quote

MAX_DAYS = 366
EARLIEST = date(2000, 1, 1)
_USUAL_DAYS = 7
_DAY = timedelta(days=1)


class Period(NamedTuple):
    first: date
    last: date

    @classmethod
    def ending(cls, last: date, days: int) -> "Period":
        return cls(last - (days - 1) * _DAY, last)

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def dates(self) -> list[date]:
        return [self.first + number * _DAY for number in range(self.days)]

    @property
    def before(self) -> "Period":
        return Period.ending(self.first - _DAY, self.days)

    @property
    def query(self) -> str:
        return f"?first={self.first}&last={self.last}"

    @property
    def words(self) -> str:
        return " to ".join(f"{own.day} {own:%b %Y}" for own in dict.fromkeys(self))

    @property
    def summary_words(self) -> str:
        """For the audit log."""
        return f"your summary for {self.words}"

    def span(self, patient: User) -> tuple[datetime, datetime]:
        return day_span(self.first, patient.zone)[0], day_span(self.last, patient.zone)[1]


class Used(NamedTuple):
    """A prescription, and the days from its first result to its last."""

    prescription: Prescription
    first: date
    last: date


def chosen_period(patient: User, asked: Mapping[str, Any]) -> Period:
    """From `first` and `last`, both included, or the days that `start` and `end` touch. Raises InputError.

    It ends today at the latest.
    """
    today, asked = today_of(patient), _with_days(patient, asked)
    last = min(_date(asked, "last") or today, today)
    period = Period(_date(asked, "first") or Period.ending(last, _USUAL_DAYS).first, last)
    if period.first > today:
        raise InputError(f"The first day has not come yet. Choose {today} or earlier.")
    if period.first > last:
        raise InputError("The first day is after the last. Swap them.")
    if period.days > MAX_DAYS:
        raise InputError(f"That is {period.days:,} days, and the limit is {MAX_DAYS}. Make one report for each year.")
    return period


def quick_periods(today: date) -> dict[str, Period]:
    month_end = today.replace(day=1) - _DAY
    return {
        "Today": Period(today, today),
        **{f"Last {days} days": Period.ending(today, days) for days in (_USUAL_DAYS, 30, 90)},
        f"{month_end:%B}": Period.ending(month_end, month_end.day),
    }


def used_in(patient: User, period: Period) -> list[Used]:
    """By their results, since a recording can be older than the prescription that it was sent to."""
    results = Result.objects.filter(prescription=OuterRef("pk"))
    prescriptions = patient.prescriptions.select_related("scenario", "adjustment").annotate(
        since=Subquery(results.order_by("start").values("start")[:1]),
        until=Subquery(results.order_by("-start").values("end")[:1]),
    )
    start, end = period.span(patient)
    found: list[Any] = list(prescriptions.filter(since__lt=end, until__gt=start).order_by("pk"))
    return [
        Used(own, own.since.astimezone(patient.zone).date(), own.until.astimezone(patient.zone).date()) for own in found
    ]


def _with_days(patient: User, asked: Mapping[str, Any]) -> dict[str, Any]:
    days = {name: asked.get(name, "") for name in ("first", "last")}
    for name, edge, inside in (("first", "start", timedelta(0)), ("last", "end", -timedelta.resolution)):
        if not days[name] and (text := str(asked.get(edge, "")).strip()):
            try:
                days[name] = (Moment().to_internal_value(text) + inside).astimezone(patient.zone).date()
            except (ValidationError, OverflowError):
                raise InputError(f"`{edge}`, {quote(text)}, is not a time. Write it like 2026-03-05T09:00Z.") from None
    return days


def _date(asked: Mapping[str, Any], name: str) -> date | None:
    if not (text := str(asked.get(name, "")).strip()):
        return None
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(f"The {name} day, {quote(text)}, is not a date. Write it like 2026-03-05.") from None
    if day < EARLIEST:
        raise InputError(f"The {name} day is before {EARLIEST.year}. Check its year.")
    return day
