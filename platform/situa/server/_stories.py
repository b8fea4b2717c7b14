"""The demo's simulated patients, and how each of them spends a day. These are movements to simulate, not results."""

import zlib
from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from situa_sensors._simulation import Bout

# Beside a scenario's activities, a bout may be one of these.
ON_TABLE, PAUSE, FALL, SWITCHED_OFF, UNTRAINED = "on_table", "pause", "fall", "switched_off", "housework"
DAYS = 7
# Every bout lasts a whole number of these, which hold whole windows and one Wi-Fi scan.
STEP_S = 20
_ACTIVE_S, _SESSION_S = 110, 300  # usual bouts: about the place, and in a session of exercise
_OUTING_S = 1500  # at a vigour of 1
_GAP_CHANCE, _UNTRAINED_CHANCE = 0.04, 0.1  # after a rest


class _Part(NamedTuple):
    until_h: float
    context: str
    rest: str
    moves: tuple[str, ...] = ()
    share: float = 0.0  # of the time that is spent on `moves`, at a vigour of 1


class Story(NamedTuple):
    username: str
    name: str
    scenario: str
    course: Literal["improving", "declining", "silent", "fall"]
    vigour: tuple[float, float]  # a week before the demo began, and when it did


# The first streams for as long as the demo runs.
STORIES = (
    Story("patient", "Simulated patient A", "Daily life", "improving", (0.25, 1.5)),
    Story("simulated-b", "Simulated patient B", "Stroke inpatient", "fall", (1.0, 1.15)),
    Story("simulated-c", "Simulated patient C", "Stroke recovery at home", "declining", (1.4, 0.3)),
    Story("simulated-d", "Simulated patient D", "Personal training", "silent", (1.0, 1.0)),
)

_WALKS = ("walking_slow", "walking_slow", "walking_fast")
_ABOUT = ("standing", "walking_slow")
_DAYS = {
    "Daily life": (
        _Part(7.7, "home", SWITCHED_OFF),
        _Part(8.4, "home", "sitting", ("standing", "walking", "stairs_down"), 0.3),
        _Part(8.9, "bus", "sitting", ("standing",), 0.2),
        _Part(9.2, "outdoors", "walking", ("stairs_up",), 0.1),
        _Part(11.8, "class", "sitting", ("writing", "writing", "walking"), 0.2),
        _Part(12.6, "cafeteria", "eating", ("standing", "walking"), 0.15),
        _Part(13.8, "meeting", "sitting", ("writing", "standing"), 0.15),
        _Part(14.2, "meeting", PAUSE),
        _Part(14.7, "outdoors", "walking", ("running",), 0.4),
        _Part(15.2, "bus", "sitting", ("standing",), 0.2),
        _Part(17.5, "home", "sitting", ("standing", "walking", "stairs_up"), 0.12),
        _Part(17.8, "home", ON_TABLE),
    ),
    "Stroke inpatient": (
        _Part(7.5, "patient_room", SWITCHED_OFF),
        _Part(8.0, "patient_room", "lying_down"),
        _Part(9.3, "patient_room", "sitting", ("standing",), 0.08),
        _Part(9.8, "patient_room", ON_TABLE),
        _Part(10.2, "hallway", "sitting", _WALKS, 0.5),
        _Part(11.2, "rehabilitation", "sitting", ("aerobic_exercise", "aerobic_exercise", "walking_slow"), 0.6),
        _Part(13.0, "patient_room", "sitting", ("standing",), 0.06),
        _Part(14.6, "patient_room", "lying_down"),
        _Part(15.3, "patient_room", "sitting", ("standing",), 0.1),
        _Part(16.0, "hallway", "sitting", _WALKS, 0.5),
        _Part(16.5, "patient_room", PAUSE),
        _Part(19.2, "patient_room", "sitting", ("standing",), 0.06),
        _Part(20.0, "patient_room", "lying_down"),
        _Part(20.3, "patient_room", ON_TABLE),
    ),
    "Stroke recovery at home": (
        _Part(7.6, "home", SWITCHED_OFF),
        _Part(9.6, "home", "sitting", _ABOUT, 0.15),
        _Part(10.4, "home", "sitting", ("aerobic_exercise",), 0.5),
        _Part(13.3, "home", "sitting", _ABOUT, 0.12),
        _Part(14.3, "home", "lying_down"),
        _Part(15.0, "home", "sitting", _ABOUT, 0.1),
        _Part(15.8, "home", "sitting", ("walking_fast", "walking_fast", "walking_slow"), 0.55),
        _Part(16.4, "home", PAUSE),
        _Part(20.3, "home", "sitting", _ABOUT, 0.08),
        _Part(20.7, "home", ON_TABLE),
    ),
    "Personal training": (
        _Part(7.4, "home", SWITCHED_OFF),
        _Part(8.2, "home", "sitting", ("walking",), 0.2),
        _Part(12.0, "office", "sitting", ("walking",), 0.06),
        _Part(12.7, "office", "sitting", ("walking",), 0.4),
        _Part(16.8, "office", "sitting", ("walking",), 0.05),
        _Part(17.8, "gym", "sitting", ("pushups", "weight_lifting", "running", "running"), 0.75),
        _Part(18.2, "gym", ON_TABLE),
        _Part(20.0, "home", "sitting", ("walking",), 0.08),
    ),
}
FALLING = (
    Bout("patient_room", "sitting", 120),
    Bout("hallway", "walking_slow", 80),
    Bout("hallway", FALL, 120),
    Bout("patient_room", "sitting", 600),
)


def seed_of(*topic: object) -> int:
    return zlib.crc32(repr(topic).encode())


def day_plan(story: Story, day: date, began: date) -> Iterator[Bout]:
    """From midnight on. The same day always has the same plan, so a restarted demo can carry on in the middle of it."""
    random = np.random.default_rng(seed_of(story.username, day))
    vigour = float(np.interp((day - began).days, (-DAYS, 0), story.vigour))
    now_s, late_h = 0.0, random.normal(0, 0.2)
    for part in _DAYS[story.scenario]:
        until_s = _whole(3600 * (part.until_h + late_h + random.uniform(-0.08, 0.08)))
        if part.rest == PAUSE and day.toordinal() % 3:
            continue
        if part.context == "outdoors":  # there is no rest there, so vigour shows in how long they stay out
            until_s = now_s + _whole(_OUTING_S * vigour)
        for activity, seconds in _doings(part, vigour, random):
            if now_s >= until_s:
                break
            yield Bout(part.context, activity, length_s := min(_whole(seconds), until_s - now_s))
            now_s += length_s


def _doings(part: _Part, vigour: float, random: np.random.Generator) -> Iterator[tuple[str, float]]:
    share, usual_s = min(part.share * vigour, 0.9), _SESSION_S if part.share >= 0.4 else _ACTIVE_S
    while not part.moves:
        yield part.rest, 86_400
    turn = int(random.integers(len(part.moves)))
    while True:
        active_s, turn = usual_s * vigour**0.5 * random.uniform(0.6, 1.4), turn + 1
        yield part.moves[turn % len(part.moves)], active_s
        yield part.rest, active_s * (1 - share) / share * random.uniform(0.7, 1.3)
        if part.share < 0.4 and (luck := random.random()) < _GAP_CHANCE + _UNTRAINED_CHANCE:
            yield (SWITCHED_OFF, random.uniform(300, 1200)) if luck < _GAP_CHANCE else (UNTRAINED, usual_s * 2)


def _whole(seconds: float) -> float:
    return float(STEP_S * max(round(seconds / STEP_S), 1))
