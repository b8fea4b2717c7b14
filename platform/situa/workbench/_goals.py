"""A sheet's goals, alert rules and postures in words. A draft's may be unfinished, so none is taken to be valid."""

from typing import Any

from pydantic import ValidationError

from situa.goals._words import RULES, in_words, rule_value
from situa.workbench._choices import POSTURES
from situa.workbench._sheet import Sheet
from situa_classifiers.totals._postures import guessed_posture
from situa_classifiers.totals._settings import AlertRules, Goal

SETTINGS_TOLD = ("goals", "alerts", "postures")


def goal_words(sheet: Sheet) -> list[str]:
    goals = sheet.settings.get("goals")
    return list(map(_goal, goals)) if isinstance(goals, list) else []


def rule_words(sheet: Sheet) -> dict[str, str]:
    """Each rule's value, by its label."""
    values = AlertRules().model_dump() | _named(sheet, "alerts")
    return {rule.label: rule_value(name, values[name]) for name, rule in RULES.items()}


def posture_words(sheet: Sheet) -> dict[str, str]:
    """By activity."""
    stated = _named(sheet, "postures")
    postures = {own.name: str(stated.get(own.name) or guessed_posture(own.name)) for own in sheet.activities}
    return {name: POSTURES.get(posture, posture) for name, posture in postures.items()}


def _goal(fields: object) -> str:
    try:
        return in_words(Goal.model_validate(fields))
    except ValidationError:
        return "an unfinished one"


def _named(sheet: Sheet, setting: str) -> dict[str, Any]:
    return own if isinstance(own := sheet.settings.get(setting), dict) else {}
