"""The steps of guided training, and what has been recorded of them. It is on disk, so training can be resumed."""

import hashlib
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from situa_classifiers import Scenario
from situa_classifiers._model import write_privately
from situa_client._login import config_folder
from situa_sensors import Recording, Signal, Surroundings, Window, read_surroundings
from situa_sensors.formats._motion_csv import motion_text
from situa_sensors.surroundings._file import surroundings_text


class Lesson(NamedTuple):
    number: int  # from 1
    context: str
    activity: str | None  # None in a scenario of contexts alone


class Course:
    def __init__(self, url: str, prescription: int, scenario: Scenario) -> None:
        pairs = [(name, activity) for name, own in scenario.contexts.items() for activity in own.activities or [None]]
        self.lessons = [Lesson(number, *pair) for number, pair in enumerate(pairs, 1)]
        # By the scenario too, because a server that is set up afresh gives out the same ids again.
        key = hashlib.sha256(f"{url} {scenario.model_dump_json()}".encode()).hexdigest()[:16]
        self._folder = config_folder() / "training" / f"{prescription}-{key}"

    def narrow_to(self, activities: Sequence[str], contexts: Sequence[str]) -> None:
        """Leave one step for each of these. Where it can, one step serves for an activity and a context."""
        chosen: list[Lesson] = []
        for activity in activities:
            own = [lesson for lesson in self.lessons if lesson.activity == activity]
            unvisited = set(contexts) - {lesson.context for lesson in chosen}
            chosen.append(next((lesson for lesson in own if lesson.context in unvisited), own[0]))
        for context in set(contexts) - {lesson.context for lesson in chosen}:
            chosen.append(next(lesson for lesson in self.lessons if lesson.context == context))
        self.lessons = [lesson for lesson in self.lessons if lesson in chosen or self.is_done(lesson)]

    def is_done(self, lesson: Lesson) -> bool:
        return self._path(lesson, ".jsonl").exists()

    def keep(self, lesson: Lesson, windows: Sequence[Window]) -> None:
        """In place of any earlier try."""
        self._path(lesson, ".jsonl").unlink(missing_ok=True)
        if lesson.activity:
            write_privately(self._path(lesson, ".csv"), motion_text(_recording(windows, lesson.activity)))
        heard = (
            seen.model_copy(update={"t": None, "context": lesson.context})
            for own in windows
            for seen in own.surroundings
        )
        write_privately(self._path(lesson, ".jsonl"), surroundings_text(heard))  # last, for it marks the lesson done

    def motion(self) -> list[Path]:
        return [self._path(own, ".csv") for own in self.lessons if own.activity and self.is_done(own)]

    def surroundings(self) -> list[Surroundings]:
        paths = (self._path(own, ".jsonl") for own in self.lessons if self.is_done(own))
        return [seen for path in paths if path.stat().st_size for seen in read_surroundings(path)]

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, lesson: Lesson, suffix: str) -> Path:
        return self._folder / f"step-{lesson.number}{suffix}"


def coverage(windows: Sequence[Window], sensor: str) -> float:
    """The share of the windows that the sensor has samples in."""
    return sum(sensor in window.sensors for window in windows) / max(len(windows), 1)


def _recording(windows: Sequence[Window], activity: str) -> Recording:
    sensors = {}
    for name in dict.fromkeys(name for window in windows for name in window.sensors):
        own = [(window.start - windows[0].start, window.sensors[name]) for window in windows if name in window.sensors]
        t = np.concatenate([start + signal.t for start, signal in own]).round(6)
        values = np.concatenate([signal.acceleration_g for _, signal in own]).round(5)
        sensors[name] = Signal(t, values, np.zeros(len(t), np.int16))
    return Recording(sensors, (activity,))
