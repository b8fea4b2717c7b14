"""One colour for each activity and context of a patient, the same on every page and day."""

from collections.abc import Iterable
from typing import NamedTuple

from situa.accounts.models import User
from situa.scenarios.models import Scenario
from situa_classifiers._scenario import STATES
from situa_sensors._names import name_key

# As many as care/palette.css defines. Past them a colour returns, striped.
_ACTIVITY_COLOURS, _CONTEXT_COLOURS = 10, 6


class Palette(NamedTuple):
    """Classes of care/palette.css, by name. They fill an SVG shape, on a page that includes care/patterns.html."""

    activities: dict[str, str]
    contexts: dict[str, str]


def palette_of(patient: User) -> Palette:
    """In order of first prescription, so that a new version of a scenario recolours nothing. States are in both."""
    scenarios = Scenario.objects.filter(prescriptions__patient=patient).order_by("prescriptions__pk")
    documents = [own.document for own in dict.fromkeys(scenarios)]
    return Palette(
        _classes((name for own in documents for name in own.activities), "activity", _ACTIVITY_COLOURS),
        _classes((name for own in documents for name in own.contexts), "context", _CONTEXT_COLOURS),
    )


def _classes(names: Iterable[str], kind: str, colours: int) -> dict[str, str]:
    places: dict[str, int] = {}
    classes = {}
    for name in names:
        turn, colour = divmod(places.setdefault(name_key(name), len(places)), colours)
        classes[name] = f"{kind}-{colour}{'-striped' * (turn % 2)}"
    return classes | {state: f"state-{state}" for state in STATES}
