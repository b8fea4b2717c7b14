"""What a period came to: its totals, goals, falls and alerts. The page and REST show the same."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from situa.accounts.models import User
from situa.alerts.models import Alert, Kind, Outcome
from situa.care._comparing import Change, compare, days_worn, enough_wear_s
from situa.care._figures import KEY_FIGURES
from situa.goals._progress import histories_of, period_of, progress_of
from situa.goals._words import in_words
from situa.reports._period import Period
from situa.totals._clock import from_ms
from situa.totals._reading import Days, days_of, today_of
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
    days: Days
    worn: Days
    enough_s: float  # of wear, for a day worn
    totals: Totals
    before: Totals  # of as many days just before
    changes: list[Change]
    goals: list[GoalRecord]
    falls: list[datetime]
    alerts: list[AlertCount] | None  # None for the patient, since alerts are the care team's


def summary_of(patient: User, period: Period, reader: User) -> Summary:
    today, earlier = today_of(patient), period.before
    around = days_of(patient, earlier.first - _WEEK, period.last + _WEEK)  # a weekly goal reaches past the period
    before, days = ({day: around[day] for day in own.dates} for own in (earlier, period))
    enough_s = enough_wear_s(before | days, today)
    worn_before, worn, worn_around = (days_worn(own, enough_s, today) for own in (before, days, around))
    totals, goals = Totals.together(list(days.values())), (own.goal for (own,) in histories_of(patient, period.last))
    return Summary(
        period=period,
        days=days,
        worn=worn,
        enough_s=enough_s,
        totals=totals,
        before=Totals.together(list(before.values())),
        changes=[compare(figure, worn_before, worn) for figure in KEY_FIGURES],
        goals=[_record(goal, period, around, worn_around, today) for goal in goals],
        falls=[from_ms(ms).astimezone(patient.zone) for ms in totals.falls_ms],
        alerts=None if reader.is_patient else _alerts(patient, period, reader),
    )


def _record(goal: Goal, period: Period, days: Days, worn: Days, today: date) -> GoalRecord:
    """A goal is missed only in a day or week that is over, and mostly worn: otherwise nobody knows."""
    met, missed, parts = 0, 0, []
    for span in dict.fromkeys(Period(*period_of(goal, day)) for day in period.dates):
        progress = progress_of(goal, span.first, {day: days[day] for day in span.dates})
        judged = span.last < today and progress.measured and sum(day in worn for day in span.dates) > span.days / 2
        met, missed = met + progress.met, missed + (judged and not progress.met)
        parts.append(progress.totals)
    return GoalRecord(in_words(goal), goal.per, met, missed, len(parts) - met - missed, Totals.together(parts))


def _alerts(patient: User, period: Period, reader: User) -> list[AlertCount]:
    start, end = period.span(patient)
    raised = Alert.objects.visible_to(reader).filter(patient=patient, happened_at__gte=start, happened_at__lt=end)
    found = Counter(raised.values_list("kind", "outcome"))
    outcomes = "", Outcome.ACKNOWLEDGED, Outcome.DISMISSED  # one that was withdrawn had no cause
    counts = {kind: [found[kind, outcome] for outcome in outcomes] for kind in Kind}
    return [AlertCount(kind.value, str(kind.label), *own) for kind, own in counts.items() if any(own)]
