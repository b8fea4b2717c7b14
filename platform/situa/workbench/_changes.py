"""What differs between two sheets, in sentences."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from django.template.defaultfilters import pluralize

from situa.workbench._choices import SETTINGS, member_label
from situa.workbench._goals import SETTINGS_TOLD, goal_words, posture_words, rule_words
from situa.workbench._sheet import Drawing, Row, Sheet
from situa_classifiers import Scenario
from situa_classifiers._settings import TEMPLATES


class Change(NamedTuple):
    kind: Literal["added", "removed", "changed"]
    text: str


def changes(before: Sheet, after: Sheet) -> list[Change]:
    return list(_changes(before, after))


def _changes(before: Sheet, after: Sheet) -> Iterator[Change]:
    yield from _text("The name", before.name, after.name)
    yield from _text("The purpose", before.purpose, after.purpose)
    yield from _names("Sensor {}", before.sensors, after.sensors, "the sensors")
    rows = {row.name: row for row in before.contexts}
    for row in after.contexts:
        if row.name not in rows:
            yield Change("added", f"Context “{row.name}”, with {', '.join(row.activities) or 'no activities'}")
        yield from _context(rows.get(row.name) or Row(name=row.name, activities=row.activities), row)
    names = [row.name for row in after.contexts]
    yield from (own for own in _names("Context {}", list(rows), names, "the contexts") if own.kind != "added")
    yield from _names("Counting repetitions in {}", sorted(before.counting), sorted(after.counting), "counting")
    instructions = {own.name: own.instruction for own in before.activities}
    for own in after.activities:
        yield from _text(f"The instruction for “{own.name}”", instructions.get(own.name, ""), own.instruction)
    members = [list(map(member_label, sheet.committee)) for sheet in (before, after)]
    yield from _names("Telling places apart by {}", members[0], members[1], "the committee")
    yield from _goals(before, after)
    rest = [{key: own for key, own in sheet.settings.items() if key not in SETTINGS_TOLD} for sheet in (before, after)]
    yield from _settings("", *rest)


def _goals(before: Sheet, after: Sheet) -> Iterator[Change]:
    yield from _names("Goal {}", goal_words(before), goal_words(after), "the goals")
    for pattern, words in (("The alert rule “{}”", rule_words), ("The posture of “{}”", posture_words)):
        old = words(before)
        for name, now in words(after).items():
            if old.get(name, now) != now:
                yield Change("changed", f"{pattern.format(name)}, from {old[name].lower()} to {now.lower()}")


def _context(before: Row, after: Row) -> Iterator[Change]:
    place = f"“{after.name}”"
    within = place.replace("{", "{{").replace("}", "}}")
    yield from _names(f"Activity {{}} in {within}", before.activities, after.activities, f"the activities in {place}")
    yield from _text(f"The purpose of {place}", before.purpose, after.purpose)
    yield from _names(f"Sensor {{}} always on in {within}", before.pinned, after.pinned, f"pinned sensors in {place}")
    own = [{"prior": dict(row.prior), "model": row.model} for row in (before, after)]
    if all(row.model in (None, {"classifier": TEMPLATES}) for row in (before, after)):  # told as counting
        own = [{"prior": dict(row.prior)} for row in (before, after)]
    yield from _settings(f"In {place}, ", *own)
    yield from _network(place, before.network, after.network)


def _network(place: str, before: Drawing | None, after: Drawing | None) -> Iterator[Change]:
    if before == after:
        return
    if before is None or after is None:
        yield Change("added" if after else "removed", f"A drawn network for {place}, {_outline(after or before)}")
    elif set(before.links) == set(after.links):
        yield Change("changed", f"The drawing of the network for {place} was rearranged, with the same links")
    else:
        old, new = _links(before), _links(after)
        yield from (Change("added", f"Link {link} in {place}") for link in new if link not in old)
        yield from (Change("removed", f"Link {link} in {place}") for link in old if link not in new)


def _links(drawing: Drawing | None) -> dict[str, None]:
    return dict.fromkeys(f"{_node(parent)} → {_node(child)}" for parent, child in (drawing.links if drawing else ()))


def _outline(drawing: Drawing | None) -> str:
    links = drawing.links if drawing else ()
    features = [_node(name) for name in dict.fromkeys(name for link in links for name in link) if "." in name]
    return f"with {len(links)} link{pluralize(links)}" + (
        f" and these features: {', '.join(features)}" if features else ""
    )


def _node(name: str) -> str:
    sensor, _, feature = name.replace("_", " ").rpartition(".")
    return f"{feature} ({sensor})" if sensor else feature


def _names(pattern: str, before: Sequence[str], after: Sequence[str], all_of_them: str) -> Iterator[Change]:
    yield from (Change("added", pattern.format(f"“{name}”")) for name in after if name not in before)
    yield from (Change("removed", pattern.format(f"“{name}”")) for name in before if name not in after)
    if [name for name in before if name in after] != [name for name in after if name in before]:
        yield Change("changed", f"The order of {all_of_them}")


def _text(what: str, before: str, after: str) -> Iterator[Change]:
    if before and after and before != after:
        yield Change("changed", f"{what}, from “{before}” to “{after}”")
    elif before != after:
        yield Change("added" if after else "removed", f"{what}: “{after or before}”")


def _settings(opening: str, before: dict[str, Any], after: dict[str, Any]) -> Iterator[Change]:
    old, new = dict(_flat(before)), dict(_flat(after))
    for path in {**old, **new}:
        if old.get(path) != new.get(path):
            setting = None if opening else SETTINGS.get(path)
            was, now = (_said(own.get(path, None if opening else _DEFAULTS.get(path)), path) for own in (old, new))
            yield Change("changed", f"{opening}{setting.label if setting else path}, from {was} to {now}")


def _flat(fields: dict[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for key, value in fields.items():
        if isinstance(value, dict) and (value or key == "model"):
            yield from _flat(value, f"{prefix}{key}.") if value else [(prefix + key, "one of its own")]
        elif value not in (None, {}):
            yield prefix + key, value


def _said(value: Any, path: str) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float | int):
        return f"{value:g}"
    if value is None or value == []:
        return "the default"
    if isinstance(value, str):
        return f"“{SETTINGS[path].options.get(value, value) if path in SETTINGS else value}”"
    return json.dumps(value, ensure_ascii=False)


_DEFAULTS = dict(_flat(Scenario(name="-", sensors=(), contexts={"-": {}}).model_dump(mode="json")))


def default_of(path: str) -> Any:
    """Of a setting such as `policy.falls`."""
    return _DEFAULTS[path]
