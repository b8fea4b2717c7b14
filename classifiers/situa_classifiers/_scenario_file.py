"""Reads a scenario from YAML or JSON. Errors name the line and the field."""

import difflib
from importlib.util import find_spec
from pathlib import Path

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from situa_classifiers._document import Place
from situa_classifiers._scenario import Context, Scenario, StatedBelief
from situa_classifiers._settings import ActivitySettings
from situa_classifiers.policy._settings import PolicySettings, Power
from situa_classifiers.totals._settings import AlertRules, Goal
from situa_sensors._errors import InputError, field_path, problem_text, quote
from situa_sensors.formats._text import Source, read_text, source_name

MAX_SCENARIO_BYTES = 2**18
_MAX_DEPTH = 12
# Aliases let a short file stand for a huge one, so values are counted as they are expanded.
_MAX_VALUES = 30_000
_MAX_CHARACTERS = 100 * _MAX_VALUES  # if every value were the longest of names
_PROBLEMS_SHOWN = 5
_KEYS = sorted(
    {
        key
        for part in (Scenario, Context, ActivitySettings, StatedBelief, PolicySettings, Power, Goal, AlertRules)
        for key in part.model_fields
    }
)


def read_scenario(source: Source, *, repairs: list[str] | None = None) -> Scenario:
    """Read a scenario file, given as a path or an open binary file. Raises InputError if it is not valid."""
    text = read_text(source, [] if repairs is None else repairs, max_bytes=MAX_SCENARIO_BYTES)
    return parse_scenario(text, source_name(source))


def parse_scenario(text: str, name: str = "scenario") -> Scenario:
    if len(text) > MAX_SCENARIO_BYTES:
        raise InputError(f"{name}: is larger than the limit of {MAX_SCENARIO_BYTES // 1024} KB.")
    reader = _Reader(name)
    try:
        return Scenario.model_validate(reader.read(text)).check_installed()
    except ValidationError as error:
        problems = error.errors()[:_PROBLEMS_SHOWN]
        raise InputError("\n".join(reader.describe(problem) for problem in problems)) from None


def scenario_text(scenario: Scenario) -> str:
    """YAML that reads back as the same scenario."""
    return yaml_text(scenario.model_dump(mode="json", exclude_defaults=True))


def yaml_text(fields: dict[str, object]) -> str:
    return yaml.dump(fields, Dumper=_Writer, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)


def example_files() -> list[Path]:
    """The example scenarios: `fixtures/` in a checkout, `situa_fixtures/` once installed."""
    checkout = Path(__file__).parents[2]
    if (checkout / "manage.py").exists() and (checkout / "fixtures").is_dir():
        return sorted((checkout / "fixtures").glob("*.yaml"))
    spec = find_spec("situa_fixtures")
    folders = spec.submodule_search_locations if spec else None
    return sorted(path for folder in folders or () for path in Path(folder).glob("*.yaml"))


class _Writer(yaml.SafeDumper):
    def represent_scalar(self, tag: str, value: str, style: str | None = None) -> yaml.ScalarNode:
        """Only between double quotes does every kind of line break read back as itself."""
        return super().represent_scalar(tag, value, style if value.isprintable() else '"')


class _Reader:
    """Turns YAML into plain values and remembers the line of each.

    Scalars stay text, so a context called `no` or `101` keeps its name. The scenario's fields convert their own.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._lines: dict[Place, int] = {}
        self._characters = 0

    def read(self, text: str) -> dict[str, object]:
        if text.lstrip().startswith("{"):
            text = text.replace("\t", " ")  # JSON may be indented with tabs, and YAML may not
        try:
            root = yaml.compose(text, Loader=yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            place = f", line {mark.line + 1}" if mark else ""
            raise InputError(
                f"{self._name}{place}: not valid YAML or JSON: {error.problem}. "
                "Check the brackets, quotes and indentation (spaces, not tabs) there and on the line before."
            ) from None
        except (yaml.YAMLError, RecursionError, ValueError):
            raise InputError(f"{self._name}: not valid YAML or JSON. Check that it is the right file.") from None
        fields = None if root is None else self._value(root, ())
        if not isinstance(fields, dict):
            raise InputError(f"{self._name}, line 1: expected a scenario, with `name`, `sensors` and `contexts`.")
        return fields

    def describe(self, problem: ErrorDetails) -> str:
        place, text = problem["loc"], problem_text(problem)
        if problem["type"] == "extra_forbidden":
            guesses = difflib.get_close_matches(str(place[-1]).lower(), set(_KEYS) - {place[-1]}, n=1)
            text += f"; did you mean `{guesses[0]}`?" if guesses else "; remove it or check its indentation"
        elif len(place) == 2 and place[0] == "contexts" and problem["type"] == "model_type":
            text = "expected {activities: [a, b]}"
        elif "links" in place[-3:-1] and problem["type"] in ("missing", "too_long", "tuple_type"):
            text = "expected a link from one node to another, such as [activity, waist.tilt_y]"
        known = next(place[:length] for length in range(len(place), -1, -1) if place[:length] in self._lines)
        return f"{self._name}, line {self._lines[known]}: {field_path(place)}: {text}"

    def _value(self, node: yaml.Node, place: Place) -> object:
        line = self._lines.setdefault(place, node.start_mark.line + 1)
        if len(place) > _MAX_DEPTH or len(self._lines) > _MAX_VALUES:
            raise InputError(
                f"{self._name}, line {line}: a scenario is limited to {_MAX_DEPTH} levels and {_MAX_VALUES:,} values."
            )
        if isinstance(node, yaml.ScalarNode):
            return None if node.style is None and node.value in ("", "~", "null") else self._text(node)
        if isinstance(node, yaml.SequenceNode):
            return [self._value(item, (*place, index)) for index, item in enumerate(node.value)]
        fields: dict[str, object] = {}
        for key_node, value in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{self._name}, line {line}: expected a name before the colon.")
            key = self._text(key_node).strip()
            if key in fields:
                raise InputError(f"{self._name}, line {line}: {quote(key)} appears twice. Remove or rename one.")
            self._lines[(*place, key)] = line
            fields[key] = self._value(value, (*place, key))
        return fields

    def _text(self, node: yaml.ScalarNode) -> str:
        self._characters += len(node.value)
        if self._characters > _MAX_CHARACTERS:
            raise InputError(
                f"{self._name}, line {node.start_mark.line + 1}: "
                f"a scenario is limited to {_MAX_CHARACTERS:,} characters once its aliases are expanded."
            )
        # JSON escapes a rare character as two halves, which YAML leaves apart.
        return str(node.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace"))
