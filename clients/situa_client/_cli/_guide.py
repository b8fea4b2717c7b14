"""Guides a patient through recording each context and activity."""

import math
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from queue import SimpleQueue

from situa_client._cli._terminal import progress_bar, tell, warn
from situa_client._kit import Kit
from situa_client._lessons import Course, Lesson, coverage
from situa_client._wearing import sensed_windows
from situa_sensors import InputError, Surroundings, Window
from situa_sensors._names import spoken
from situa_sensors.serial._controller import Controller
from situa_sensors.surroundings._machine import Listener

# A sensor that missed more of a step than this is named.
_WHOLE = 0.9


class Guide:
    def __init__(self, kit: Kit, controller: Controller, listener: Listener, seconds: float, countdown_s: int) -> None:
        self._kit, self._controller, self._listener = kit, controller, listener
        self._seconds, self._countdown_s = seconds, countdown_s
        self._wanted: SimpleQueue[Window] | None = None
        listener.mute(True)  # surroundings are heard only while a step is recorded
        threading.Thread(target=self._read, name="guide", daemon=True).start()

    def teach(self, course: Course) -> bool:
        """False if the patient has left some for later."""
        lessons = course.lessons
        if done := sum(map(course.is_done, lessons)):
            tell(f"Carrying on: {done} of {len(lessons)} steps are already recorded. --restart begins afresh.")
        for step, lesson in enumerate(lessons, 1):
            while not course.is_done(lesson):
                doing = f"{spoken(lesson.activity)}, in" if lesson.activity else "stay in"
                tell(f"\nStep {step} of {len(lessons)}: {doing} {spoken(lesson.context)}.", "bold")
                if purpose := self._kit.scenario.contexts[lesson.context].purpose:
                    tell(purpose)
                if instruction := self._kit.scenario.instructions.get(lesson.activity or ""):
                    tell(instruction)
                answer = _ask("Enter starts, s skips, q stops for now", "sq")
                if answer == "s":
                    break
                if answer == "q" or not self._record(course, lesson):
                    return False
        return True

    def _record(self, course: Course, lesson: Lesson) -> bool:
        """Tries until one is kept, or the sensors give nothing. False if the patient stops."""
        while True:
            for left in range(self._countdown_s, 0, -1):
                tell(f"{left}…")
                time.sleep(1)
            _announce(f"Go, for {self._seconds:g} seconds.")
            windows = list(self._windows(lesson))
            _announce("Done. You can stop.")
            if lesson.activity and not self._usable(windows):
                return True
            course.keep(lesson, windows)
            if (answer := _ask("Enter keeps it, r records it again, q keeps it and stops for now", "rq")) != "r":
                return answer != "q"

    def _windows(self, lesson: Lesson) -> Iterator[Window]:
        """Whole windows that begin after now."""
        begins_s = (datetime.now(UTC) - self._controller.started_at).total_seconds()
        count, taken = math.ceil(self._seconds / self._kit.scenario.window_s), 0
        wanted: SimpleQueue[Window] = SimpleQueue()
        self._wanted = wanted
        self._listener.mute(False)
        heard: list[Surroundings] = []
        try:
            with progress_bar(spoken(lesson.activity or lesson.context)) as progress:
                while taken < count:
                    window = wanted.get()
                    heard += map(self._kit.sendable, window.surroundings)
                    if window.start >= begins_s:
                        progress((taken := taken + 1) / count)
                        yield replace(window, surroundings=tuple(heard))
                        heard = []
        finally:
            self._wanted = None
            self._listener.mute(True)

    def _usable(self, windows: Sequence[Window]) -> bool:
        if not any(window.sensors for window in windows):
            warn("No sensor sent anything, so nothing was kept. Check that they are on and in range.")
            return False
        for sensor in self._controller.status():
            if (share := coverage(windows, sensor)) < _WHOLE:
                warn(f"{sensor} sent only {share:.0%} of that step. It is better recorded again.")
        return True

    def _read(self) -> None:
        """Between steps, windows are let go."""
        for window in sensed_windows(self._controller, self._listener.take):
            if wanted := self._wanted:
                wanted.put(window)


def _ask(question: str, letters: str) -> str:
    """One of the letters, or "" for Enter. The end of the input is "q"."""
    while True:
        sys.stderr.write(f"{question}: ")
        sys.stderr.flush()
        try:
            line = sys.stdin.readline()
        except UnicodeError:
            raise InputError("The answer is not readable text. Type one letter, or just Enter.") from None
        if not line:
            return "q"
        if (answer := line.strip().lower()[:1]) in ("", *letters):
            return answer


def _announce(text: str) -> None:
    """With a beep, for the screen may be out of sight during an activity."""
    tell(text, "bold green")
    sys.stderr.write("\a" * sys.stderr.isatty())
    sys.stderr.flush()
