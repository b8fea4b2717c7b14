"""The patients in someone's care, ordered by who needs attention. Its queries do not grow with their number."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Subquery, prefetch_related_objects
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts.models import Alert, Kind, Outcome
from situa.care._course import DECLINING, IMPROVING, MIXED, judged
from situa.care.models import Course
from situa.goals._progress import Progress, goals_of, progress_of
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription, Scenario
from situa.totals._keeping_up import freshen
from situa.totals._reading import Days, days_of_each, today_of
from situa_classifiers._scenario import NO_DATA, NOT_WORN
from situa_classifiers.totals._totals import Totals
from situa_sensors._names import name_key

TREND_DAYS = 14
# How long after its end a window still counts as the present: the next one, and a slow network. now.js has the same.
_GRACE = timedelta(minutes=1)
# A sensor that reconnects, or a few empty windows, must not move a patient up the list and back.
_QUIET_AFTER = timedelta(minutes=5)
# Long enough for someone who looks once a week to see it.
_FALL_MARKED = timedelta(days=7)
# A device's clock may run this far ahead. A result dated later than that is not shown as the present.
CLOCK_AHEAD = timedelta(minutes=1)
_APOSTROPHES = re.compile("['`\u00b4\u02bc\u2018\u2019]")
_STROKED = str.maketrans("øłđ\u0131", "oldi")  # Unicode does not take these apart


class Latest(NamedTuple):
    """What a row shows of a result."""

    start: datetime
    end: datetime
    context: str
    activity: str


@dataclass
class Case:
    patient: User
    prescriptions: list[Prescription] = field(default_factory=list)  # in use, newest first
    alerts: list[Alert] = field(default_factory=list)  # open, the most urgent first
    latest: Latest | None = None
    days: Days = field(default_factory=dict)  # only after `add_days`
    heard_lately: bool = False
    fell_at: datetime | None = None  # their last acknowledged fall, if it is recent
    course: str = ""  # what Trends says, if that is a change

    @property
    def live(self) -> bool:
        own = self.latest
        return own is not None and timezone.now() < own.end + (own.end - own.start) + _GRACE

    @property
    def reporting(self) -> bool:
        worn = self.latest is not None and self.latest.activity not in (NO_DATA, NOT_WORN)
        return self.heard_lately or (self.live and worn)

    @property
    def quiet(self) -> bool:
        return self.trained and not self.reporting

    @property
    def declining(self) -> bool:
        return self.course == DECLINING

    @property
    def trained(self) -> bool:
        return any(own.model_id for own in self.prescriptions)

    @property
    def today(self) -> Totals:
        return self.days[max(self.days)]

    @property
    def goals(self) -> list[Progress]:
        goals = dict.fromkeys(goal for own in self.prescriptions if own.model_id for goal in goals_of(own))
        return [progress_of(goal, max(self.days), self.days) for goal in goals]

    @property
    def rank(self) -> tuple[object, ...]:
        """Alerts by urgency; the quiet, longest first; a recent fall; decline; the untrained; the rest."""
        urgency = max((own.urgency for own in self.alerts), default=0)
        # An unworn sensor goes on sending, and its windows must not shuffle the rows.
        silent_since = self.latest.end.timestamp() if self.quiet and self.latest and not self.live else math.inf
        standing = 1 if self.trained else 0 if self.prescriptions else 2
        concerns = not self.quiet, silent_since, not self.fell_at, not self.declining, self.course != MIXED
        return -urgency, -len(self.alerts), *concerns, standing, name_key(str(self.patient)), self.patient.pk

    def matches(self, search: str) -> bool:
        """Every word is in the patient's name, username or scenario."""
        if not search:
            return True
        names = [str(self.patient), self.patient.username, *(own.scenario.name for own in self.prescriptions)]
        return all(_plain(word) in _plain(" ".join(names)) for word in search.split())


def _plain(text: str) -> str:
    """Without accents or apostrophes, which keyboards write in many ways or not at all."""
    letters = unicodedata.normalize("NFKD", name_key(_APOSTROPHES.sub("", text)))
    return "".join(own for own in letters if not unicodedata.combining(own)).translate(_STROKED)


FILTERS: dict[str, tuple[str, Callable[[Case], bool]]] = {
    "": ("Everyone", lambda case: True),
    "alerts": ("With open alerts", lambda case: bool(case.alerts)),
    "quiet": ("Not reporting", lambda case: case.quiet),
    "fell": ("Fell lately", lambda case: bool(case.fell_at) or any(own.kind == Kind.FALL for own in case.alerts)),
    "declining": (DECLINING, lambda case: case.declining),
    "improving": (IMPROVING, lambda case: case.course == IMPROVING),
    "live": ("Reporting now", lambda case: case.reporting),
    "waiting": ("Not started", lambda case: not case.trained),
}


def cases_of(carer: User) -> list[Case]:
    patients = User.objects.visible_to(carer).patients()
    named = patients.only("username", "first_name", "last_name", "time_zone")
    cases = {own.pk: Case(own) for own in named}
    results = Result.objects.filter(prescription=OuterRef("pk"), start__lt=timezone.now() + CLOCK_AHEAD)
    everything = Prescription.objects.filter(patient__in=patients)
    newest = everything.annotate(newest=Subquery(results.order_by("-start").values("pk")[:1])).values("newest")
    # A patient who joins the team between two of these queries is left for the next look.
    others: defaultdict[int, Case] = defaultdict(lambda: Case(carer), cases)
    latest = Result.objects.filter(pk__in=newest).order_by("start")
    for patient, *shown in latest.values_list("prescription__patient", *Latest._fields):
        others[patient].latest = Latest(*shown)
    lately = results.filter(start__gt=timezone.now() - _QUIET_AFTER).exclude(activity__in=(NO_DATA, NOT_WORN))
    in_use = everything.active().annotate(heard=Exists(lately))
    scenarios = Scenario.objects.filter(pk__in=everything.active().values("scenario")).in_bulk()
    for own in in_use.filter(scenario__in=scenarios).only("patient", "scenario", "model").order_by("-pk"):
        own.scenario = scenarios[own.scenario_id]
        others[own.patient_id].prescriptions.append(own)
        others[own.patient_id].heard_lately |= own.heard  # type: ignore[attr-defined]
    alerts = Alert.objects.visible_to(carer).open()
    for alert in sorted(alerts, key=lambda own: (own.urgency, own.happened_at), reverse=True):
        if alert.patient_id in cases:
            alert.patient = cases[alert.patient_id].patient
        others[alert.patient_id].alerts.append(alert)
    falls = Alert.objects.visible_to(carer).filter(kind=Kind.FALL, happened_at__gt=timezone.now() - _FALL_MARKED)
    for patient, at in (
        falls.filter(outcome=Outcome.ACKNOWLEDGED).order_by("happened_at").values_list("patient", "happened_at")
    ):
        others[patient].fell_at = at
    kept = Course.objects.filter(patient__in=patients)
    words = dict(kept.exclude(word="").values_list("patient", "word"))
    lapsed = patients.exclude(course__holds_until__gt=timezone.now()).values_list("pk", flat=True)
    for patient, word in (words | judged(list(lapsed))).items():
        others[patient].course = word
    return sorted(cases.values(), key=lambda case: case.rank)


def add_days(cases: Sequence[Case]) -> None:
    """For those that will be shown, whose episodes are brought up to date too."""
    freshen([case.patient for case in cases])
    prefetch_related_objects([own for case in cases for own in case.prescriptions], "adjustment")
    todays = {case.patient: today_of(case.patient) for case in cases}
    days = days_of_each({own: (today - timedelta(days=TREND_DAYS - 1), today) for own, today in todays.items()})
    for case in cases:
        case.days = days[case.patient.pk]
