"""Results for research: pseudonyms for people, and shifted dates."""

import hmac
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta

from django.conf import settings
from django.db.models import Min
from django.template.loader import render_to_string

from situa.accounts.models import User
from situa.corrections._labels import CorrectedLabels
from situa.monitoring.models import Result
from situa.ownership._zipping import zipped
from situa.reports._csv import _chunks
from situa.reports._tables import Row, Table, _yes
from situa.totals._clock import BLOCK_MS, from_ms
from situa.totals._reading import episodes_of
from situa.totals.models import Block
from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED
from situa_classifiers.totals._stretches import Stretch

MAX_PATIENTS = 200
# Back by 1 to 11 years: far enough that no date is a true one, and any season can fall on any other.
_FEWEST_WEEKS, _CHOICE_OF_WEEKS = 53, 520
_DAY = timedelta(days=1)
_MEASURES = ("confidence", "context_confidence", "steps", "cadence_spm", "enmo_mg", "repetitions", "tempo_per_min")


def pseudonym_of(patient: User) -> str:
    return f"s{_secret(patient, 'pseudonym').hex()[:12]}"


def _secret(patient: User, use: str) -> bytes:
    """The same in every export, or two could be set side by side. No archive holds what it is made from."""
    return hmac.digest(
        settings.SITUA_ACCESS_POINT_KEY.encode(), f"{use} {patient.access_point_salt}".encode(), "sha256"
    )


class _Subject:
    """Their clock is the local one of their first result, and never changes: a day of 23 hours would give its date."""

    def __init__(self, patient: User) -> None:
        self.patient, self.name = patient, pseudonym_of(patient)
        blocks = Block.objects.filter(patient=patient)
        first = from_ms(BLOCK_MS * blocks.aggregate(number=Min("number", default=0))["number"])
        self._offset = first.astimezone(patient.zone).utcoffset() or timedelta(0)
        self._shift = timedelta(weeks=_FEWEST_WEEKS + int.from_bytes(_secret(patient, "shift")) % _CHOICE_OF_WEEKS)
        numbers = blocks.values_list("number", flat=True)
        self._days = sorted({(from_ms(BLOCK_MS * own) + self._offset).date() for own in numbers.iterator()})

    def days(self) -> Iterator[tuple[date, datetime, datetime]]:
        """Each day with data: its shifted date, and when it truly began and ended."""
        for day in self._days:
            begins = datetime.combine(day, time(), UTC) - self._offset
            yield day - self._shift, begins, begins + _DAY

    def time(self, moment: datetime) -> str:
        return (moment.astimezone(UTC) + self._offset - self._shift).replace(tzinfo=None).isoformat("T", "milliseconds")


def research_export(patients: Sequence[User]) -> Iterator[bytes]:
    """Their totals must be up to date."""
    subjects = sorted(map(_Subject, patients), key=lambda own: own.name)  # any other order would tell who is who
    tables = {"daily-totals": _daily_totals, "episodes": _episodes, "falls": _falls, "results": _results}
    readme = "README.txt", [render_to_string("ownership/research.txt").encode()]
    return zipped([readme, *((f"{name}.csv", _chunks(table(subjects))) for name, table in tables.items())])


def _daily_totals(subjects: Sequence[_Subject]) -> Table:
    yield [("subject", "date", "context", "activity", "duration_s")]
    for subject in subjects:
        for day, *span in subject.days():
            lengths_ms: Counter[tuple[str, str]] = Counter()
            for own in episodes_of(subject.patient, *span):
                lengths_ms[own.context, own.activity] += own.length_ms
            yield [(subject.name, day, *label, ms / 1000) for label, ms in sorted(lengths_ms.items())]


def _episodes(subjects: Sequence[_Subject]) -> Table:
    yield [("subject", "start", "end", "duration_s", "context", "activity", "corrected", "steps", "repetitions")]
    for subject in subjects:
        for _, *span in subject.days():
            yield [_episode(subject, own) for own in episodes_of(subject.patient, *span)]


def _episode(subject: _Subject, own: Stretch) -> Row:
    times = subject.time(from_ms(own.start_ms)), subject.time(from_ms(own.end_ms)), own.length_ms / 1000
    steps = None if own.activity in (NOT_WORN, PAUSED, NO_DATA) and not own.steps else own.steps
    return subject.name, *times, own.context, own.activity, _yes(own.corrected), steps, own.repetitions


def _falls(subjects: Sequence[_Subject]) -> Table:
    yield [("subject", "time")]
    for subject in subjects:
        blocks = Block.objects.filter(patient=subject.patient).exclude(falls_ms=[]).order_by("number")
        yield [
            (subject.name, subject.time(from_ms(ms))) for own in blocks.values_list("falls_ms", flat=True) for ms in own
        ]


def _results(subjects: Sequence[_Subject]) -> Table:
    yield [("subject", "start", "end", "context", "activity", "corrected", *_MEASURES)]
    for subject in subjects:
        prescriptions = list(subject.patient.prescriptions.values_list("pk", flat=True))
        for _, begins, ends in subject.days():
            labels = CorrectedLabels(prescriptions, begins, ends + _DAY)
            results = Result.objects.filter(prescription__in=prescriptions, start__gte=begins, start__lt=ends)
            columns = results.order_by("start", "pk").values_list(
                "prescription", "start", "end", "context", "activity", *_MEASURES
            )
            rows: list[Row] = []
            for row in columns:
                label, times = labels.of(*row[:5]), map(subject.time, row[1:3])
                rows.append((subject.name, *times, *label, _yes(label != row[3:5]), *row[5:]))
            yield rows
