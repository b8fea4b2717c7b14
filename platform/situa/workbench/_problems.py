"""What keeps a draft from being a scenario, in the editor's words, each with the part of the page to mend it in."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from situa.goals._fitting import fitted, goal_problem, rule_problem
from situa.workbench._sheet import Sheet
from situa_classifiers import Scenario
from situa_classifiers._scenario_file import MAX_SCENARIO_BYTES, scenario_text
from situa_classifiers._settings import ACTIVITY_NODE
from situa_classifiers.activity._classifier import Frame
from situa_classifiers.activity._network import refuse_oversized_drawing
from situa_classifiers.features._feature_set import FeatureSet
from situa_sensors._errors import InputError, field_path, listing, problem_text, quote
from situa_sensors._names import name_key

_PARTS = {"purpose": "name", "contexts": "grid"} | {
    own: own for own in ("name", "sensors", "committee", "instructions", "postures")
}


class Problem(NamedTuple):
    text: str
    part: str  # name, grid, sensors, instructions, committee, goals, alerts, postures, network or settings
    context: int | None = None  # the row


def check(sheet: Sheet) -> tuple[Scenario | None, list[Problem]]:
    """The scenario, or else why there is none."""
    if problems := list(_unfinished(sheet)):
        return None, problems
    try:
        scenario = Scenario.model_validate(sheet.fields()).check_installed()
    except ValidationError as error:
        return None, list(dict.fromkeys(_told(sheet, problem) for problem in error.errors()))
    if len(scenario_text(scenario).encode()) > MAX_SCENARIO_BYTES:
        text = f"The scenario is over the limit of {MAX_SCENARIO_BYTES // 1024} KB. Shorten its texts or its networks."
        return None, [Problem(text, "instructions")]
    problems = [*_oversized(scenario), *_uncountable(scenario)]
    return None if problems else scenario, problems


def _uncountable(scenario: Scenario) -> Iterator[Problem]:
    for index, goal in enumerate(scenario.goals):
        try:
            fitted(goal, scenario)
        except InputError as error:
            yield Problem(goal_problem((index,), str(error)), "goals")


def _oversized(scenario: Scenario) -> Iterator[Problem]:
    for index, (name, own) in enumerate(scenario.contexts.items()):
        if own.model and own.model.structure == "drawn" and own.activities:
            try:
                refuse_oversized_drawing(Frame(own.model, own.activities, FeatureSet(scenario)))
            except InputError:
                text = f"The network of {quote(name)} is too large to train. Remove some links between features."
                yield Problem(text, "network", index)


def _unfinished(sheet: Sheet) -> Iterator[Problem]:
    """The usual gaps, and what would be dropped in silence on the way to a scenario."""
    if not sheet.name.strip():
        yield Problem("Give the scenario a name.", "name")
    if not sheet.contexts:
        yield Problem("Add a context: a place that matters, such as home.", "grid")
    if sheet.sensors and not sheet.activities:
        yield Problem("Add an activity to watch, such as walking.", "grid")
    for kind, names in (("contexts", sheet.contexts), ("activities", sheet.activities)):
        counts = Counter(name_key(own.name) for own in names)
        for name in {name_key(own.name): own.name for own in names if counts[name_key(own.name)] > 1}.values():
            yield Problem(f"Two {kind} are called {quote(name)}. Rename or remove one.", "grid")
    used = {name for row in sheet.contexts for name in row.activities}
    for column in sheet.activities:
        if sheet.contexts and column.name not in used:
            yield Problem(f"Tick a context for {quote(column.name)}, or remove it.", "grid")
    if sheet.activities and not sheet.sensors:
        yield Problem("Place at least one sensor on the body.", "sensors")
    for index, row in enumerate(sheet.contexts):
        if sheet.activities and not row.activities:
            yield Problem(f"Tick an activity for {quote(row.name)}, or remove it.", "grid", index)
        if row.network:
            linked = {name for link in row.network.links for name in link}
            opening = f"In the network of {quote(row.name)},"
            if ACTIVITY_NODE not in linked:
                yield Problem(f"{opening} link the activity node to a feature.", "network", index)
            elif loose := [node.name for node in row.network.nodes if node.name not in linked]:
                yield Problem(f"{opening} link or delete {listing(loose)}.", "network", index)


def _told(sheet: Sheet, problem: ErrorDetails) -> Problem:
    place, text = problem["loc"], problem_text(problem).rstrip(".")
    text += "" if text.endswith("?") else "."
    if place[:1] == ("goals",):
        return Problem(goal_problem(place[1:], text), "goals")
    if place[:1] == ("alerts",):
        return Problem(rule_problem(place[1:], text), "alerts")
    part = _PARTS.get(str(place[0]) if place else "", "settings")
    if part == "grid" and len(place) > 1:
        index = next((i for i, row in enumerate(sheet.contexts) if name_key(row.name) == name_key(str(place[1]))), None)
        if index is not None and place[2:3] == ("model",) and sheet.contexts[index].network:
            return Problem(f"In the network of {quote(place[1])}, {text}", "network", index)
        where = "" if place[2:3] in (("[key]",), ("activities",)) else f", {field_path(place[2:])}"
        return Problem(f"Context {quote(place[1])}{where}: {text}", part, index)
    return Problem(f"{field_path(place if part == 'settings' else place[:1]).capitalize()}: {text}", part)
