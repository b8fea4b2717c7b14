"""Whether goals and alert rules can hold in a scenario, and if not, why, in the words of the fields that set them."""

import json
from collections.abc import Iterable, Iterator, Sequence

from pydantic import ValidationError

from situa.goals._words import RULES
from situa_classifiers import Scenario
from situa_classifiers.totals._settings import MAX_GOALS, AlertRules, Goal
from situa_sensors._errors import InputError, field_path, listing, problem_text, quote
from situa_sensors._names import matcher, name_key


def fitted(goal: Goal, scenario: Scenario) -> Goal:
    """With the scenario's spellings. Raises InputError if it could never be counted there."""
    context = None if goal.context is None else scenario.context_named(goal.context)
    activity = None if goal.activity is None else scenario.activity_named(goal.activity)
    if context and activity and name_key(activity) not in matcher(watched := scenario.contexts[context].activities):
        raise InputError(f"{quote(activity)} is not watched in {quote(context)}. Choose from: {listing(watched)}.")
    if not scenario.activities:
        raise InputError("The scenario watches no activity, so there is nothing to count.")
    if goal.unit == "sit_to_stands" and not {"sitting", "upright"} <= set(
        map(scenario.posture_of, scenario.activities)
    ):
        raise InputError("Sit-to-stands need one activity whose posture is sitting, and one that is upright.")
    return goal.model_copy(update={"context": context, "activity": activity})


def still_fitting(goals: Iterable[Goal], scenario: Scenario) -> Iterator[tuple[Goal, Goal | None]]:
    """Each with what it is in this scenario, if anything."""
    for goal in goals:
        try:
            yield goal, fitted(goal, scenario)
        except InputError:
            yield goal, None


def read_goals(given: object, scenario: Scenario) -> tuple[Goal, ...]:
    """From JSON values. Raises InputError."""
    if not isinstance(given, list) or len(given) > MAX_GOALS:
        raise InputError(f"Give a list of at most {MAX_GOALS} goals.")
    goals = []
    for index, own in enumerate(given):
        try:
            goals.append(fitted(Goal.model_validate_json(json.dumps(own), strict=True), scenario))
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(goal_problem((index, *problem["loc"]), problem_text(problem))) from None
        except InputError as error:
            raise InputError(goal_problem((index,), str(error))) from None
    return tuple(dict.fromkeys(goals))


def read_rules(given: object, over: AlertRules) -> AlertRules:
    """From JSON values, which may name only some. Raises InputError."""
    if not isinstance(given, dict):
        raise InputError(f"Give alert rules by name: {', '.join(RULES)}.")
    try:
        return AlertRules.model_validate_json(json.dumps(over.model_dump() | given), strict=True)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(rule_problem(problem["loc"], problem_text(problem))) from None


def goal_problem(place: Sequence[str | int], text: str) -> str:
    """`place` is within the list of goals."""
    which = f"Goal {place[0] + 1}" if place and isinstance(place[0], int) else "Goals"
    return _sentence(f"{which}, {field_path(place[1:])}" if place[1:] else which, text)


def rule_problem(place: Sequence[str | int], text: str) -> str:
    name = str(place[0]) if place else ""
    return _sentence(
        f"The alert rule {quote(RULES[name].label if name in RULES else name)}" if name else "Alerts", text
    )


def _sentence(where: str, text: str) -> str:
    return f"{where}: {text}" + ("" if text.endswith((".", "?")) else ".")
