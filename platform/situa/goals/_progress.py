"""The goals and rules that hold for a prescription, and how far each goal has come.

After `select_related("scenario", "adjustment")`, none of this needs a query.
"""

from datetime import date, timedelta
from typing import NamedTuple

from situa.scenarios.models import Prescription
from situa.totals._reading import Days
from situa_classifiers.totals._settings import AlertRules, Goal
from situa_classifiers.totals._totals import Totals
from situa_sensors._names import spoken

_NEED_WHOLE_HISTORY = {"missed_goal": False, "silent_min": None, "not_worn_min": None, "unknown_points": None}


class Progress(NamedTuple):
    goal: Goal
    first: date  # of its day or week
    last: date
    done: float
    totals: Totals  # of the same days, for their coverage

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


def in_words(goal: Goal) -> str:
    """Such as "30 minutes of walking a day, in gym"."""
    unit = goal.unit.replace("_", "-").removesuffix("s" if goal.amount == 1 else "")
    of = f" of {spoken(goal.activity)}" if goal.activity else ""
    return f"{goal.amount:,.10g} {unit}{of} a {goal.per}" + (f", in {spoken(goal.context)}" if goal.context else "")
