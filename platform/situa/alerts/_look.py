"""What the rules are given when they look at one patient."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import QuerySet

from situa.accounts.models import User
from situa.alerts.models import Alert, Checked, Kind
from situa.goals._progress import rules_of
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription

# Data older than this when it arrives is history, and raises nothing but its falls.
LATE_DATA = timedelta(days=2)


@dataclass
class Look:
    patient: User
    watched: list[Prescription]
    marks: list[Checked]  # theirs, and those of the prescriptions that they were moved from
    lasting: list[Alert]  # whose cause has not passed, closed or not
    missed_goals: list[Alert]  # open
    now: datetime
    due_at: datetime  # of the next look
    past_changed: bool = False  # the totals of a finished day, since the last look
    new_from: datetime | None = None  # the earliest start among the results since the last look
    new_to: datetime | None = None  # and their latest end, which is after `now` if a clock runs ahead
    new: list[QuerySet[Result]] = field(default_factory=list)  # those of them that may hold the latest battery

    @property
    def awaiting_history(self) -> bool:
        return any(hasattr(own, "adjustment") and own.adjustment.awaiting_history for own in self.watched)

    @property
    def heard_at(self) -> datetime | None:
        return max((own.heard_at for own in self.marks if own.heard_at), default=None)

    def of_kind(self, kind: Kind) -> list[Alert]:
        return [own for own in self.lasting if own.kind == kind]

    def rule(self, kind: Kind, name: str) -> tuple[float, Prescription] | None:
        """The strictest limit, and whose it is. If all have it switched off, its alerts are followed no further."""
        limits = [(limit, own) for own in self.watched if (limit := getattr(rules_of(own), name)) is not None]
        if not limits and not self.awaiting_history:
            for alert in self.of_kind(kind):
                alert.stop_watching()
        sign = -1 if kind == Kind.BATTERY else 1
        return min(limits, key=lambda own: sign * own[0], default=None)

    def again_at(self, moment: datetime) -> None:
        self.due_at = min(self.due_at, moment)
