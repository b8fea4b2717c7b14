"""Weeks and months of one patient, against another period."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from situa.accounts.models import User
from situa.care._comparing import Change, compare, days_worn, enough_wear_s, halves_instead
from situa.care._figures import KEY_FIGURES, activity_figures, context_figures, repetition_figures
from situa.care._palette import palette_of
from situa.reports._period import Period, chosen_period
from situa.totals._reading import Days, days_of, today_of
from situa_classifiers.totals._totals import Totals
from situa_sensors import InputError

USUAL_DAYS = 14


class Side(NamedTuple):
    """One of the two periods that are compared."""

    period: Period
    totals: Totals
    worn: Days

    @classmethod
    def of(cls, period: Period, days: Days, worn: Days) -> "Side":
        own = [day for day in days if period.first <= day <= period.last]
        return cls(period, Totals.together([days[day] for day in own]), {day: worn[day] for day in own if day in worn})


class Trends(NamedTuple):
    period: Period
    days: Days
    worn: Days
    enough_s: float  # of wear, for a day to be compared
    before: Side
    after: Side
    halved: bool  # there was too little before the period, so its own halves are compared
    key: list[Change]
    activities: list[Change]
    contexts: list[Change]
    repetitions: list[Change]


def trends_of(patient: User, asked: Mapping[str, Any]) -> Trends:
    """`first` and `last`, against `against_first` and `against_last` or else the days before. Raises InputError."""
    today, period = today_of(patient), chosen_period(patient, asked)
    period = period if asked.get("first") or asked.get("start") else Period.ending(period.last, USUAL_DAYS)
    other = _other_period(patient, asked, period)
    days = days_of(patient, *period)
    both = days_of(patient, *(other or period.before)) | days
    worn = days_worn(both, enough_s := enough_wear_s(both, today), today)
    before, after = (Side.of(own, both, worn) for own in sorted((other or period.before, period)))
    halves = None if other else halves_instead(before.worn, after.worn)
    if halves:
        first, second = halves
        periods = Period(min(first), min(second) - timedelta(days=1)), Period(min(second), max(second))
        before, after = (Side.of(own, both, worn) for own in periods)
    everything, palette = Totals.together(list(both.values())), palette_of(patient)
    groups = KEY_FIGURES, *(own(everything, palette) for own in (activity_figures, context_figures, repetition_figures))
    changes = ([compare(own, before.worn, after.worn) for own in group] for group in groups)
    return Trends(period, days, worn, enough_s, before, after, bool(halves), *changes)


def _other_period(patient: User, asked: Mapping[str, Any], period: Period) -> Period | None:
    edges = {name: asked.get(f"against_{name}") for name in ("first", "last")}
    if not any(edges.values()):
        return None
    if not all(edges.values()):
        raise InputError("Give both the first and the last day of the period to compare with, or neither.")
    other = chosen_period(patient, edges)
    if other.first <= period.last and period.first <= other.last:
        raise InputError("The two periods overlap. Choose periods that share no day.")
    return other
