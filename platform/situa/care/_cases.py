"""The patients in someone's care, ordered by who needs attention. Its queries do not grow with their number."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from django.db.models import OuterRef, Subquery
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts.models import Alert
from situa.goals._progress import Progress, goals_of, progress_of
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.totals._reading import Days, days_of_each, today_of
from situa_classifiers._scenario import NO_DATA, NOT_WORN
from situa_classifiers.totals._totals import Totals
from situa_sensors._names import name_key

TREND_DAYS = 14
# How long after its end a window still counts as the present: the next one, and some delay.
_GRACE = timedelta(seconds=12)
# A device's clock may run this far ahead. A result dated later than that is not shown as the present.
_CLOCK_AHEAD = timedelta(minutes=1)


@dataclass
class Case:
    patient: User
    prescriptions: list[Prescription] = field(default_factory=list)  # in use, newest first
    alerts: list[Alert] = field(default_factory=list)  # open, the most urgent first
    latest: Result | None = None
    days: Days = field(default_factory=dict)  # filled by `add_days`

    @property
    def live(self) -> bool:
        own = self.latest
        return own is not None and timezone.now() < own.end + (own.end - own.start) + _GRACE

    @property
    def reporting(self) -> bool:
        return self.live and self.latest is not None and self.latest.activity not in (NO_DATA, NOT_WORN)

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
        """Alerts by urgency; then the trained who send nothing; those yet to train; the rest; those with nothing."""
        standing = (2 if self.reporting else 0) if self.trained else 1 if self.prescriptions else 3
        urgency = max((own.urgency for own in self.alerts), default=0)
        return -urgency, -len(self.alerts), standing, name_key(str(self.patient)), self.patient.pk

    def matches(self, search: str) -> bool:
        """Every word is in the patient's name, username or scenario."""
        names = [str(self.patient), self.patient.username, *(own.scenario.name for own in self.prescriptions)]
        return all(name_key(word) in name_key(" ".join(names)) for word in search.split())


FILTERS: dict[str, tuple[str, Callable[[Case], bool]]] = {
    "": ("Everyone", lambda case: True),
    "alerts": ("With open alerts", lambda case: bool(case.alerts)),
    "quiet": ("Not reporting", lambda case: case.trained and not case.reporting),
    "live": ("Reporting now", lambda case: case.reporting),
    "waiting": ("Not started", lambda case: not case.trained),
}


def cases_of(carer: User) -> list[Case]:
    patients = User.objects.visible_to(carer).patients()
    cases = {own.pk: Case(own) for own in patients}
    results = Result.objects.filter(prescription=OuterRef("pk"), start__lt=timezone.now() + _CLOCK_AHEAD)
    everything = Prescription.objects.filter(patient__in=patients)
    newest = everything.annotate(newest=Subquery(results.order_by("-start").values("pk")[:1])).values("newest")
    shown = ("start", "end", "context", "activity", "received_at", "prescription__patient")
    # A patient who joins the team between two of these queries is left for the next look.
    others: defaultdict[int, Case] = defaultdict(lambda: Case(carer), cases)
    for result in Result.objects.filter(pk__in=newest).select_related("prescription").only(*shown).order_by("start"):
        others[result.prescription.patient_id].latest = result
    for own in everything.active().select_related("adjustment").prefetch_related("scenario").order_by("-pk"):
        others[own.patient_id].prescriptions.append(own)
    alerts = Alert.objects.visible_to(carer).open().select_related("patient")
    for alert in sorted(alerts, key=lambda own: (own.urgency, own.happened_at), reverse=True):
        others[alert.patient_id].alerts.append(alert)
    return sorted(cases.values(), key=lambda case: case.rank)


def add_days(cases: Sequence[Case]) -> None:
    todays = {case.patient: today_of(case.patient) for case in cases}
    days = days_of_each({own: (today - timedelta(days=TREND_DAYS - 1), today) for own, today in todays.items()})
    for case in cases:
        case.days = days[case.patient.pk]
