"""Reads and checks one message of a stream."""

import json
from contextlib import suppress
from datetime import timedelta

from pydantic import ValidationError

from situa_classifiers import Model, Scenario
from situa_classifiers._gravity import gravity_problem
from situa_client._messages import REQUESTS, ErrorMessage, Numbered, Request, WindowMessage
from situa_sensors._errors import field_path, listing, problem_text
from situa_sensors._recording import unit_problem

# A sample may be stamped this far past its window's end, to allow for a client's rounding.
_LATE_SAMPLE_S = 0.01
# An undated file, replayed fast, runs ahead of the clock by its own length. Further ahead, the clock is wrong.
MAX_AHEAD = timedelta(days=31)


class Refusal(Exception):
    def __init__(self, field: str | None, problem: str, code: str = "invalid") -> None:
        self.message = ErrorMessage(code=code, field=field, message=f"{field}: {problem}" if field else problem)


def parsed(text: str | None) -> Request:
    if text is None:
        raise Refusal(None, "Expected JSON in a text frame, found a binary frame.")
    try:
        return REQUESTS.validate_json(text)
    except ValidationError as error:
        problem = error.errors(include_url=False)[0]
    if problem["type"].startswith("union_tag"):
        raise Refusal("type", 'expected "window" or "surroundings"')
    if not problem["loc"]:
        raise Refusal(None, f"Expected one JSON object with a `type`. {problem['msg']}.")
    raise Refusal(field_path(problem["loc"][1:]), problem_text(problem))


def numbering(text: str | None) -> dict[str, object]:
    """Which message an error is about, as far as that can be read."""
    try:
        fields = json.loads(text or "")
    except (ValueError, RecursionError):
        return {}
    readable: dict[str, object] = {}
    valid = {"stream": "any", "seq": 0}
    for name in valid:
        with suppress(ValueError, LookupError, TypeError):
            readable[name] = getattr(Numbered.model_validate(valid | {name: fields[name]}), name)
    return readable


def check_window(message: WindowMessage, scenario: Scenario) -> None:
    if strangers := (message.devices or {}).keys() - set(scenario.sensors):
        raise Refusal(field_path(("devices", min(strangers))), f"expected one of: {listing(scenario.sensors)}")
    for name, samples in message.sensors.items():
        if name not in scenario.sensors:
            problem = f"the scenario has no such sensor; it has {listing(scenario.sensors)}"
            raise Refusal(field_path(("sensors", name)), problem)
        if (t := samples._times()) is not None and not 0 <= t[0] <= t[-1] <= scenario.window_s + _LATE_SAMPLE_S:
            problem = f"expected seconds since `start`, from 0 to {scenario.window_s:g}"
            raise Refusal(field_path(("sensors", name, "t")), problem)


def check_signal(message: WindowMessage, model: Model) -> None:
    """For a stream's first window. Later on such values are a faulty sensor, which must not stop the stream."""
    window = message.window(0, model.scenario.window_s)
    for name, signal in window.sensors.items():
        if problem := unit_problem(signal):
            raise Refusal(field_path(("sensors", name)), problem)
    if problem := gravity_problem(model, [window]):
        raise Refusal("sensors", problem)
