"""One patient's goals: their recent history, and what is set for them."""

from collections.abc import Callable
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from situa.care._frame import frame, visible_patient
from situa.goals._api import plan_of
from situa.goals._judging import judge_of
from situa.goals._progress import Progress, goals_of, histories_of
from situa.goals._words import RULES, choices, in_words, rule_value
from situa.prescribing._progress import to_train
from situa.scenarios.models import Prescription

_PERIODS = 8  # the present one, and a week or seven weeks before it
_LEAST_WEEKS = 2


@login_required
def goals(request: HttpRequest, patient: str) -> HttpResponse:
    context = frame(own := visible_patient(request, patient), "goals")
    was_missed = judge_of(own)
    context |= {
        "histories": [_drawn(periods, was_missed) for periods in histories_of(own, context["today"], _PERIODS)],
        "plans": [_plan(prescription) for prescription in context["in_use"]],
        "choices": choices(),
    }
    return render(request, "goals/goals.html", context)


def _drawn(periods: list[Progress], was_missed: Callable[[Progress], bool]) -> dict[str, Any]:
    goal = periods[0].goal
    while goal.per == "week" and len(periods) > _LEAST_WEEKS and not periods[0].totals.cells:
        periods = periods[1:]
    top = max(goal.amount, *(own.done for own in periods))
    bars = [
        {"of": own, "missed": was_missed(own), "y": f"{1 - own.done / top:.1%}", "height": f"{own.done / top:.1%}"}
        for own in periods
    ]
    return {"now": periods[-1], "bars": bars, "goal_y": f"{1 - goal.amount / top:.1%}"}


def _plan(prescription: Prescription) -> dict[str, Any]:
    stored, scenario = plan_of(prescription), prescription.scenario.document
    adjustment = getattr(prescription, "adjustment", None)
    contexts = [
        {"name": name, "activities": own.activities, "counts": name in scenario.template_contexts}
        for name, own in scenario.contexts.items()
    ]
    goals, left = goals_of(prescription), to_train(prescription)
    return stored | {
        "prescription": prescription,
        "script_id": f"plan-{prescription.pk}",
        "script": {"stored": stored, "contexts": contexts},
        "own_goals": goals != scenario.goals,
        "untrained": [
            in_words(own) for own in goals if own.activity in left.activities or own.context in left.contexts
        ],
        "scenario_words": list(map(in_words, scenario.goals)),
        "left_behind": list(map(in_words, adjustment.left_behind())) if adjustment else [],
        "rules": [
            f"{RULES[name].label} {rule_value(name, value) if RULES[name].unit else ''}"
            for name, value in stored["alerts"].items()
            if value and RULES[name].optional
        ],
    }
