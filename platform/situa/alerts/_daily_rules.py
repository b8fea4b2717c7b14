"""The rules about whole days: goals, and the share of `unknown`."""

import math
import zlib
from datetime import date, timedelta

from situa.alerts._look import Look
from situa.alerts._raising import raise_alert
from situa.alerts.models import Alert, Kind
from situa.goals._progress import Progress, period_of, progress_of, rules_of, trained_goals
from situa.scenarios.models import Prescription
from situa.totals._clock import day_span
from situa.totals._reading import Days, days_of
from situa_classifiers.totals._causes import missed, unknown_share, usual_unknown_share
from situa_classifiers.totals._settings import Goal

_DAY = timedelta(days=1)
# The last of a day's data is given this long to arrive.
_GRACE = timedelta(hours=1)
# What is usual is taken from this long. It also holds the whole of last week.
USUAL = timedelta(days=14)


def check_days(look: Look) -> None:
    if look.awaiting_history:
        return
    today = (look.now - _GRACE).astimezone(look.patient.zone).date()
    midnight = day_span(today, look.patient.zone)[0]
    late = look.new_from is not None and look.new_from < midnight
    open_goals = [own for own in look.missed_goals if own.happened_at > midnight - USUAL]
    due = late or any(own.judged_on != today for own in look.marks)
    # An open alert's figures change only if a finished day has been added up again.
    if not (due or (open_goals and look.past_changed)):
        return
    days = days_of(look.patient, today - USUAL - 7 * _DAY, today - _DAY)
    for alert in open_goals:
        _count_again(alert, days)
    still_arriving = late and look.heard_at is not None and look.heard_at < midnight
    for mark in look.marks:
        mark.judged_on = None if still_arriving else today
    if due and not still_arriving:
        for own in look.watched:
            if own.model_id and rules_of(own).missed_goal:
                _check_goals(look, own, today, days)
        _check_unknown(look, today - _DAY, days)


def _check_goals(look: Look, prescription: Prescription, today: date, days: Days) -> None:
    began = min((own.began_at for own in look.marks if own.began_at), default=look.now)
    adjustment = getattr(prescription, "adjustment", None)
    set_at = max(began, prescription.created_at) if prescription.follows_id else began
    if adjustment and adjustment.by_id and adjustment.goals is not None:
        set_at = max(set_at, adjustment.changed_at)
    for goal in trained_goals(prescription):
        progress = progress_of(goal, period_of(goal, today)[0] - _DAY, days)
        start, end = day_span(progress.first, look.patient.zone)[0], day_span(progress.last, look.patient.zone)[1]
        if began <= start and set_at < end and missed(goal, progress.totals):
            cause = f"{progress.first} {zlib.crc32(goal.model_dump_json(exclude={'amount'}).encode())}"
            facts = {"goal": progress.words, "per": goal.per, "first": str(progress.first), "rule": goal.model_dump()}
            raise_alert(prescription, Kind.MISSED_GOAL, cause, end, facts | _figures(progress))


def _figures(progress: Progress) -> dict[str, object]:
    return {"done": math.floor(progress.done), "coverage": round(progress.totals.coverage, 3)}


def _count_again(alert: Alert, days: Days) -> None:
    """Late data or a correction may have met the goal after all."""
    progress = progress_of(Goal.model_validate(alert.facts["rule"]), date.fromisoformat(alert.facts["first"]), days)
    alert.revise(**_figures(progress))
    if progress.met:
        alert.withdraw()


def _check_unknown(look: Look, day: date, days: Days) -> None:
    rule, share = look.rule(Kind.UNKNOWN, "unknown_points"), unknown_share(days[day])
    if rule is None or share is None:
        return
    rise, (start, end) = rule[0] / 100, day_span(day, look.patient.zone)
    usual = usual_unknown_share(own for when, own in days.items() if day - USUAL <= when < day)
    told = 0.0  # the highest share that the team already knows of
    for alert in look.of_kind(Kind.UNKNOWN):
        if share < alert.facts["usual"] + rise / 2:
            alert.cause_passed(end)
        else:
            told = max(told, alert.facts["share"])
    if usual is not None and share >= max(usual, told) + rise:
        raise_alert(rule[1], Kind.UNKNOWN, str(day), start, {"day": str(day), "share": share, "usual": usual})
