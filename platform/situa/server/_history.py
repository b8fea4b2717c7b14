"""The simulated patients' past week, and the present of those who are not live, through their trained models."""

import time
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import chain, cycle

from django.utils import timezone

from situa.goals.models import Adjustment
from situa.monitoring._bulk import Numbered, store_windows, stored_to
from situa.monitoring.models import Result
from situa.privacy.models import Pause
from situa.scenarios.models import Prescription
from situa.server._stories import (
    DAYS,
    FALL,
    FALLING,
    ON_TABLE,
    PAUSE,
    STEP_S,
    STORIES,
    SWITCHED_OFF,
    Story,
    day_plan,
    seed_of,
)
from situa.totals._clock import day_span
from situa.totals._counting import catch_up
from situa.totals._reading import today_of
from situa_sensors import Window, cut_windows
from situa_sensors._simulation import Bout, SimulatedPerson

# The live patient first sends this much of the recent past through the socket, so that no timeline starts empty.
LIVE_PAST = timedelta(minutes=20)
_FALL_AGO, _SILENT_FOR = timedelta(minutes=25), timedelta(hours=30)
# Simulating costs as much as classifying, so a longer bout repeats its beginning.
_PIECE_S = 120
_CARRY_ON_EVERY_S = 20
_BATCHES_PER_COUNT = 5
# Sensors are charged overnight, and lose this many points an hour. The declining patient's were last left off it.
_DRAIN, _UNCHARGED_PERCENT = 4.0, 14


class History:
    """One patient's. `began` is when this demo first ran: each story leads up to then."""

    def __init__(self, story: Story, prescription: Prescription, began: datetime) -> None:
        self._story, self._prescription, self._patient = story, prescription, prescription.patient
        self._scenario, self._began, self._batches = prescription.scenario.document, began, 0

    def fill(self, days_ago: int) -> None:
        day = today_of(self._patient) - timedelta(days=days_ago)
        midnight, stream = day_span(day, self._patient.zone)[0], f"simulated-{day}"
        until_s = (self._until() - midnight).total_seconds()
        from_s = (stored_to(self._prescription, stream) + 1) * self._scenario.window_s
        windows = self._windows(day, midnight, from_s, until_s)
        if first := next(windows, None):
            store_windows(self._prescription, stream, midnight, chain([first], windows), self._stored)
            catch_up(self._patient)

    def complete(self) -> None:
        while not catch_up(self._patient):
            pass
        Adjustment.await_history(self._prescription, False)

    def _until(self) -> datetime:
        if self._story == STORIES[0]:
            return self._began - LIVE_PAST
        return self._began - _SILENT_FOR if self._story.course == "silent" else timezone.now()

    def _stored(self, results: Sequence[Result]) -> None:
        self._batches += 1
        if self._batches % _BATCHES_PER_COUNT == 0:  # or a page would have to do the counting
            catch_up(self._patient)

    def _bouts(self, day: date, midnight: datetime) -> list[tuple[float, Bout]]:
        """Each with its start."""
        bouts = _timed(day_plan(self._story, day, self._began.astimezone(self._patient.zone).date()), 0)
        fall_s = (self._began - _FALL_AGO - midnight).total_seconds() // STEP_S * STEP_S
        if self._story.course != "fall" or not 0 <= fall_s < 86_400:
            return bouts
        after_s = fall_s + sum(own.seconds for own in FALLING)
        before = [(at, own._replace(seconds=min(own.seconds, fall_s - at))) for at, own in bouts if at < fall_s]
        after = [
            (max(at, after_s), own._replace(seconds=min(own.seconds, at + own.seconds - after_s)))
            for at, own in bouts
            if at + own.seconds > after_s
        ]
        return before + _timed(iter(FALLING), fall_s) + after

    def _windows(self, day: date, midnight: datetime, from_s: float, until_s: float) -> Iterator[Numbered]:
        window_s = self._scenario.window_s
        for at_s, bout in self._bouts(day, midnight):
            if bout.activity == SWITCHED_OFF or at_s + bout.seconds <= from_s or at_s >= until_s:
                continue
            start, end = (midnight + timedelta(seconds=own) for own in (at_s, at_s + bout.seconds))
            if bout.activity == PAUSE and end > timezone.now():  # one that still ran would cover the past too
                return
            if bout.activity == PAUSE:
                Pause.objects.get_or_create(patient=self._patient, start=start, end=end)
            piece = self._piece(bout._replace(seconds=min(bout.seconds, _PIECE_S)), start)
            for number in range(round(at_s / window_s), round(min(at_s + bout.seconds, until_s) // window_s)):
                window, start_s = next(piece), number * window_s
                time_then = (midnight + timedelta(seconds=start_s)).astimezone(self._patient.zone)
                heard = tuple(own.model_copy(update={"time": time_then}) for own in window.surroundings)
                window = Window(start_s, start_s + window_s, window.sensors, heard)
                yield Numbered(number, window, self._devices(midnight, start_s))

    def _piece(self, bout: Bout, start: datetime) -> Iterator[Window]:
        """Its windows, over and over."""
        person, sensors = SimulatedPerson(self._patient.username, seed_of(start.timestamp())), self._scenario.sensors
        special = {ON_TABLE: person.taken_off, FALL: person.falling}.get(bout.activity)
        recording = special(bout.seconds, sensors) if special else person.recording([bout], sensors)
        return cycle(cut_windows(recording, self._scenario.window_s, person.surroundings([bout], start)))

    def _devices(self, midnight: datetime, at_s: float) -> dict[str, object]:
        percent = 100 - _DRAIN * max(at_s / 3600 - 7, 0)
        # The last day on which they had been put on when the demo began.
        if self._story.course == "declining" and timedelta(hours=9) <= self._began - midnight < timedelta(hours=33):
            percent = _UNCHARGED_PERCENT + 0.3 * (9 - at_s / 3600)
        levels = {name: round(percent) + 3 * place for place, name in enumerate(self._scenario.sensors)}
        return {name: {"state": "streaming", "battery_percent": min(own, 100)} for name, own in levels.items()}


def _timed(bouts: Iterator[Bout], at_s: float) -> list[tuple[float, Bout]]:
    timed = []
    for bout in bouts:
        timed.append((at_s, bout))
        at_s += bout.seconds
    return timed


def fill_week(histories: Sequence[History]) -> None:
    """The newest days first, since those are what a visitor sees first."""
    for days_ago in range(1, DAYS + 1):
        for history in histories:
            _fill_today(histories)  # again and again, or they would look silent meanwhile
            history.fill(days_ago)
    for history in histories:
        history.complete()


def carry_on(histories: Sequence[History]) -> None:
    while True:
        time.sleep(_CARRY_ON_EVERY_S)
        _fill_today(histories)


def _fill_today(histories: Sequence[History]) -> None:
    for history in histories:
        history.fill(0)
