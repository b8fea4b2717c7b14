"""One colour for each activity and context of a patient, on every page and day. Common activities share theirs."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

from situa.accounts.models import User
from situa.scenarios.models import Scenario
from situa_classifiers._scenario import STATES
from situa_sensors._names import name_key

# The colours of care/palette.css, by number. Those of rest are blues, and no context is blue.
_COMMON = (
    "sitting sit seated",
    "lying_down lying laying sleeping",
    "eating",
    "writing",
    "standing stand",
    "walking walk",
    "walking_slow",
    "walking_fast",
    "running run jogging",
    "stairs_up upstairs walking_upstairs",
    "stairs_down downstairs walking_downstairs",
    "aerobic_exercise exercise",
)
_FIXED = {name: f"activity-{colour:x}" for colour, names in enumerate(_COMMON) for name in names.split()}
_ACTIVITY_COLOURS, _CONTEXT_COLOURS = 16, 6
# For any other name, in turn. Past the plain colours, each returns striped.
_SPARE = [f"activity-{colour:x}" for colour in range(len(_COMMON), _ACTIVITY_COLOURS)] + [
    f"activity-{colour:x}-striped" for colour in reversed(range(_ACTIVITY_COLOURS))
]
_CONTEXTS = [f"context-{colour}{stripes}" for stripes in ("", "-striped") for colour in range(_CONTEXT_COLOURS)]


class Palette(NamedTuple):
    """Classes of care/palette.css, by name. They fill an SVG shape, on a page that includes care/patterns.html."""

    activities: dict[str, str]
    contexts: dict[str, str]


def palette_of(patient: User) -> Palette:
    """Other names go in order of first prescription, so that a new version recolours nothing. States are in both."""
    scenarios = Scenario.objects.filter(prescriptions__patient=patient).order_by("prescriptions__pk")
    documents = [own.document for own in dict.fromkeys(scenarios)]
    return Palette(
        _classes((name for own in documents for name in own.activities), _FIXED, _SPARE),
        _classes((name for own in documents for name in own.contexts), {}, _CONTEXTS),
    )


def _classes(names: Iterable[str], fixed: Mapping[str, str], spare: Sequence[str]) -> dict[str, str]:
    """Of two names for one fixed colour, such as `running` and `jogging`, the later takes a spare one."""
    given: dict[str, str] = {}
    classes, others = {}, cycle(spare)
    for name in names:
        if (key := name_key(name)) not in given:
            given[key] = fixed[key] if key in fixed and fixed[key] not in given.values() else next(others)
        classes[name] = given[key]
    return classes | {state: f"state-{state}" for state in STATES}
