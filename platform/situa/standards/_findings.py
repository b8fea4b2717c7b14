"""What both standards export: a prescription's episodes, daily steps and falls, as the dashboard counts them."""

import hmac
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Max
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts.models import Outcome
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.totals._clock import REACH, day_span, from_ms, in_ms
from situa.totals._reading import days_of, episodes_of
from situa.totals.models import Day
from situa_classifiers._scenario import STATES, UNKNOWN
from situa_classifiers.events._falls import SAME_FALL_S
from situa_classifiers.totals._stretches import Stretch

# Made at random, once. Other systems keep the ids that come of it, so it must never change.
_NAMESPACE = uuid.UUID("8b1d5c0e-43f7-4a52-9d6c-27e0f3b9a714")


@dataclass(frozen=True)
class Finding:
    id: str
    start: datetime  # in the patient's time zone
    end: datetime
    status: str  # in FHIR's words


@dataclass(frozen=True)
class Episode(Finding):
    activity: str
    context: str | None
    duration_s: float
    steps: int | None
    repetitions: int | None


@dataclass(frozen=True)
class DailySteps(Finding):
    steps: int
    coverage: float
    counted_to: datetime


@dataclass(frozen=True)
class Fall(Finding):
    review: str  # what became of its alert


def id_of(patient: User, name: str) -> str:
    """The key is random for each person and moves with their archive, so ids neither collide nor change on a move."""
    return str(uuid.uuid5(_NAMESPACE, hmac.digest(patient.access_point_key, f"id of {name}".encode(), "sha256").hex()))


def findings(prescription: Prescription, start: datetime, end: datetime) -> Iterator[list[Finding]]:
    """One local day at a time. What overlaps the range is given whole, so the range changes no id and no value."""
    course, patient = _Course(prescription), prescription.patient
    dates, start_ms, end_ms = [own.astimezone(patient.zone).date() for own in (start, end)], in_ms(start), in_ms(end)
    days = Day.objects.filter(patient=patient, date__range=dates).order_by("date")
    for day in list(days.values_list("date", flat=True)):
        if found := [own for own in course.on(day) if _overlaps(own, start_ms, end_ms)]:
            yield found


def _overlaps(own: Finding, start_ms: int, end_ms: int) -> bool:
    begins_ms = in_ms(own.start)
    return max(begins_ms, start_ms) < min(max(in_ms(own.end), begins_ms + 1), end_ms)  # a fall is an instant


class _Course:
    """A prescription with those that it was moved from and to, which to a reader are one."""

    def __init__(self, prescription: Prescription) -> None:
        self._patient, self._latest, self._now = prescription.patient, prescription.latest(), timezone.now()
        self._follows = dict(self._patient.prescriptions.values_list("pk", "follows"))
        self._ids = [self._latest.pk]
        while earlier := self._follows[self._ids[-1]]:
            self._ids.append(earlier)
        starts = (Result.objects.filter(prescription=pk).aggregate(at=Max("start"))["at"] for pk in self._ids)
        self._newest = max(filter(None, starts), default=self._now)

    def on(self, day: date) -> Iterator[Finding]:
        begins, ends = day_span(day, self._patient.zone)
        stretches = [own for own in episodes_of(self._patient, begins, ends) if own.source in self._ids]
        totals = days_of(self._patient, day, day)[day]
        for own in stretches:
            if own.activity not in STATES:
                yield self._episode(own, growing=own is stretches[-1] and self._may_grow(from_ms(own.end_ms), ends))
        yield from filter(None, map(self._fall, totals.falls_ms))
        # The patient's whole day. A share for each prescription would be read as several days of few steps.
        if stretches and totals.steps is not None:
            status = "preliminary" if self._now < ends else "final"
            head = id_of(self._patient, f"steps/{day}"), self._local(in_ms(begins)), self._local(in_ms(ends)), status
            yield DailySteps(*head, totals.steps, totals.coverage, self._local(stretches[-1].end_ms))

    def _may_grow(self, end: datetime, midnight: datetime) -> bool:
        """Of a day's last episode. Its next window may be waiting on a phone that is offline, for however long."""
        over = self._latest.ended_at is not None or end == midnight
        return not over and (self._now < midnight or end >= self._newest)

    def _episode(self, own: Stretch, *, growing: bool) -> Episode:
        return Episode(
            id=id_of(self._patient, f"episode/{own.start_ms}"),
            start=self._local(own.start_ms),
            end=self._local(own.end_ms),
            status="preliminary" if growing else "corrected" if own.corrected else "final",
            activity=own.activity,
            context=None if own.context in ("", UNKNOWN) else own.context,
            duration_s=own.length_ms / 1000,
            steps=None if own.steps is None else round(own.steps),
            repetitions=None if own.repetitions is None else round(own.repetitions),
        )

    def _fall(self, ms: int) -> Fall | None:
        """None if only another prescription saw it. Its id is of the first report, since a second may re-time it."""
        at = from_ms(ms)
        near = Result.objects.filter(prescription__in=list(self._follows), start__range=(at - REACH, at + REACH))
        reports = [
            (result.prescription_id, time)
            for result in near.filter(falls__isnull=False).order_by("pk").only("prescription", "start", "falls")
            for time in result.fall_times
            if -1 <= in_ms(time) - ms <= 1000 * SAME_FALL_S
        ]
        if not any(source in self._ids for source, _ in reports):
            return None
        first = reports[0][1]
        alert = self._patient.alerts.falls_near(first).order_by("pk").last()  # a call for help reopens a closed one
        review = alert.outcome if alert and alert.outcome else "unreviewed"
        status = {"unreviewed": "preliminary", Outcome.ACKNOWLEDGED: "final"}.get(review, "entered-in-error")
        return Fall(id_of(self._patient, f"fall/{in_ms(first)}"), self._local(ms), self._local(ms), status, review)

    def _local(self, ms: int) -> datetime:
        return from_ms(ms).astimezone(self._patient.zone)


def written(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds")
