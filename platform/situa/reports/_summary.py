"""What a period came to: its totals, goals, falls and alerts. The page and REST show the same."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from situa.accounts.models import User
from situa.alerts.models import Alert, Kind, Outcome
from situa.care._trends import Trends, trends_of
from situa.goals._judging import judge_of
from situa.goals._progress import Progress, histories_of, period_of, progress_of
from situa.goals._words import in_words
from situa.reports._period import Period
from situa.totals._clock import from_ms
from situa.totals._reading import Days, days_of
from situa_classifiers.totals._settings import Goal
from situa_classifiers.totals._totals import Totals

_WEEK = timedelta(days=7)


class GoalRecord(NamedTuple):
    """Counts of days or weeks."""

    words: str
    per: str
    met: int
    missed: int
    not_judged: int
    totals: Totals


class AlertCount(NamedTuple):
    kind: str
    title: str
    open: int
    acknowledged: int
    dismissed: int


@dataclass(frozen=True)
class Summary:
    period: Period
    trends: Trends  # the same comparison as on the Trends tab
    worn: Days
    totals: Totals
    goals: list[GoalRecord]
    falls: list[datetime]
    alerts: list[AlertCount] | None  # None for the patient, since alerts are the care team's


def summary_of(patient: User, period: Period, reader: User) -> Summary:
    trends, was_missed = trends_of(patient, period._asdict()), judge_of(patient)
    around = days_of(patient, period.first - _WEEK, period.last + _WEEK)  # a weekly goal reaches past the period
    totals = Totals.together(list(trends.days.values()))
    return Summary(
        period=period,
        trends=trends,
        worn={day: own for day, own in trends.days.items() if day in trends.worn},
        totals=totals,
        goals=[_record(own.goal, period, around, was_missed) for (own,) in histories_of(patient, period.last)],
        falls=[from_ms(ms).astimezone(patient.zone) for ms in totals.falls_ms],
        alerts=None if reader.is_patient else _alerts(patient, period, reader),
    )


def _record(goal: Goal, period: Period, days: Days, was_missed: Callable[[Progress], bool]) -> GoalRecord:
    met, missed, parts = 0, 0, []
    for span in dict.fromkeys(Period(*period_of(goal, day)) for day in period.dates):
        progress = progress_of(goal, span.first, {day: days[day] for day in span.dates})
        met, missed = met + progress.met, missed + was_missed(progress)
        parts.append(progress.totals)
    return GoalRecord(in_words(goal), goal.per, met, missed, len(parts) - met - missed, Totals.together(parts))


def _alerts(patient: User, period: Period, reader: User) -> list[AlertCount]:
    start, end = period.span(patient)
    raised = Alert.objects.visible_to(reader).filter(patient=patient, happened_at__gte=start, happened_at__lt=end)
    found = Counter(raised.values_list("kind", "outcome"))
    outcomes = "", Outcome.ACKNOWLEDGED, Outcome.DISMISSED  # one that was withdrawn had no cause
    counts = {kind: [found[kind, outcome] for outcome in outcomes] for kind in Kind}
    return [AlertCount(kind.value, str(kind.label), *own) for kind, own in counts.items() if any(own)]
