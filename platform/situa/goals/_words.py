"""Goals and alert rules in plain words."""

from typing import Any, NamedTuple

from situa_classifiers.totals._settings import MAX_GOALS, AlertRules, Goal
from situa_sensors._names import spoken


class Rule(NamedTuple):
    label: str
    unit: str = ""  # of the number that follows the label, if one does
    optional: bool = True


RULES = {
    "fall": Rule("A fall"),
    "fall_repeat_min": Rule("Repeat an unanswered fall after", "minutes", optional=False),
    "immobile_min": Rule("Sitting or lying for", "minutes"),
    "missed_goal": Rule("A missed goal"),
    "silent_min": Rule("No data for", "minutes"),
    "not_worn_min": Rule("Sensors not worn for", "minutes"),
    "battery_percent": Rule("A battery down to", "percent"),
    "unknown_points": Rule("The share of “unknown” up by", "points"),
}


def in_words(goal: Goal) -> str:
    """Such as "30 minutes of walking a day, in gym"."""
    unit = goal.unit.replace("_", "-").removesuffix("s" if goal.amount == 1 else "")
    of = f" of {spoken(goal.activity)}" if goal.activity else ""
    return f"{goal.amount:,.10g} {unit}{of} a {goal.per}" + (f", in {spoken(goal.context)}" if goal.context else "")


def rule_value(name: str, value: object) -> str:
    """Such as "240 minutes", or "off"."""
    if value is None or isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:,.10g} {RULES[name].unit}" if isinstance(value, int | float) else "nothing"


def choices() -> dict[str, Any]:
    """What goals/fields.js needs to be told."""
    usual = AlertRules().model_dump()
    rules = [{"name": name, "usual": usual[name], **rule._asdict()} for name, rule in RULES.items()]
    return {"rules": rules, "most": MAX_GOALS}
