"""The goals and rules that hold for a prescription, and how far each goal has come.

After `select_related("scenario", "adjustment")`, only `histories_of` and `trained_goals` may need a query.
"""

from datetime import date, timedelta
from typing import NamedTuple

from situa.accounts.models import User
from situa.goals._words import in_words
from situa.scenarios.models import Prescription
from situa.totals._reading import Days, days_of
from situa_classifiers.totals._settings import AlertRules, Goal
from situa_classifiers.totals._totals import Totals

_NEED_WHOLE_HISTORY = {"missed_goal": False, "silent_min": None, "not_worn_min": None, "unknown_points": None}


class Progress(NamedTuple):
    goal: Goal
    first: date  # of its day or week
    last: date
    done: float
    totals: Totals  # of the same days, for their coverage

    @property
    def measured(self) -> bool:
        """If not, `done` is no figure to show: nothing is known of it."""
        counted = {"steps": self.totals.counts_steps, "sit_to_stands": self.totals.counts_sit_to_stands}
        return counted.get(self.goal.unit, bool(self.totals.activities_s))

    @property
    def shown(self) -> str:
        """Rounded down, so that a goal never looks met before it is."""
        return f"{self.goal.amount:,.10g}" if self.met and int(self.done) < self.goal.amount else f"{int(self.done):,}"

    @property
    def met(self) -> bool:
        return self.done >= self.goal.amount

    @property
    def share(self) -> float:
        return min(self.done / self.goal.amount, 1.0)

    @property
    def words(self) -> str:
        return in_words(self.goal)


def goals_of(prescription: Prescription) -> tuple[Goal, ...]:
    adjustment = getattr(prescription, "adjustment", None)
    if adjustment is None or adjustment.goals is None:
        return prescription.scenario.document.goals
    return tuple(map(Goal.model_validate, adjustment.goals))


def trained_goals(prescription: Prescription) -> list[Goal]:
    """Those that can be missed. An untrained activity may have been done, and not recognised."""
    if not (model := prescription.model):
        return []
    return [goal for goal in goals_of(prescription) if not goal.activity or goal.activity in model.activities]


def rules_of(prescription: Prescription) -> AlertRules:
    """Those to apply now."""
    rules, adjustment = chosen_rules(prescription), getattr(prescription, "adjustment", None)
    return rules.model_copy(update=_NEED_WHOLE_HISTORY) if adjustment and adjustment.awaiting_history else rules


def chosen_rules(prescription: Prescription) -> AlertRules:
    rules, adjustment = prescription.scenario.document.alerts, getattr(prescription, "adjustment", None)
    return rules.model_copy(update=adjustment.alerts) if adjustment else rules


def period_of(goal: Goal, day: date) -> tuple[date, date]:
    """Weeks begin on Monday."""
    first = day - timedelta(days=day.weekday()) if goal.per == "week" else day
    return first, first + timedelta(days=6 if goal.per == "week" else 0)


def progress_of(goal: Goal, day: date, days: Days) -> Progress:
    """In the day or week that holds `day`. `days` must reach back to its beginning."""
    first, last = period_of(goal, day)
    totals = Totals.together([own for when, own in days.items() if first <= when <= last])
    return Progress(goal, first, last, totals.towards(goal), totals)


def histories_of(patient: User, day: date, periods: int = 1) -> list[list[Progress]]:
    """For each present goal, so many days or weeks, of which the last holds `day`."""
    in_use = patient.prescriptions.active().select_related("scenario", "adjustment").order_by("pk")
    if not (goals := dict.fromkeys(goal for own in in_use for goal in goals_of(own))):
        return []
    apart = {goal: timedelta(days=7 if goal.per == "week" else 1) for goal in goals}
    first = min(period_of(goal, day - (periods - 1) * apart[goal])[0] for goal in goals)
    days = days_of(patient, first, max(period_of(goal, day)[1] for goal in goals))
    return [[progress_of(goal, day - ago * apart[goal], days) for ago in range(periods)][::-1] for goal in goals]
