"""Cuts the messages that a recording holds into the windows that its export would give."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from situa.intake._messages import NS_PER_S, PAUSE_MARK, unpacked
from situa.intake._runs import loose_ends_s, runs_of
from situa.intake._signs import has_ios_signs
from situa.intake.models import PushMessage, PushSession
from situa.monitoring._bulk import Numbered
from situa.training._trained import loaded
from situa_classifiers._gravity import _WINDOWS_JUDGED, gravity_problem
from situa_sensors import InputError, Recording
from situa_sensors._recording import Floats, Signal, signal_problem
from situa_sensors._windows import count_windows, windows_from
from situa_sensors.formats._order import NO_SAMPLES, Sorter
from situa_sensors.formats._reading import Reading
from situa_sensors.formats._sensor_logger import SENSORS, Recipe, signal_of

_NAME = "Sensor Logger"
# A gap has a result for each window, as in a file. A longer one than this is left out: a request must stay short.
_LONGEST_FILLED_S = 3600
# Times this near a window's edge may be rounded into the next.
_EDGE_S = 1e-6
_SETTINGS = "In Sensor Logger, switch on Accelerometer and Gravity at 50 Hz, then start a new recording."


class Held:
    """The samples of some messages, given in order of number."""

    def __init__(self, session: PushSession, messages: Iterable[PushMessage]) -> None:
        self._session, self._samples = session, unpacked(own.samples for own in messages)
        self._window_s = session.prescription.scenario.document.window_s
        self._paused_s = np.sort(self._samples[self._samples[:, 0] == PAUSE_MARK, 1] / NS_PER_S)

    def settle(self, *, ended: bool) -> bool:
        """Decide how the recording is read, and where it starts. False if that needs more samples.

        Raises InputError if the samples would give wrong answers.
        """
        session = self._session
        times = [own.t for name in SENSORS if len(own := self._signal(name))]
        if session.recipe is None and times:
            # Sensors start at different moments, so the best of them may not be in the first messages.
            lasted_s = max(float(np.ptp(t)) for t in times)
            if not ended and lasted_s < self._window_s:
                return False
            if not (recipe := Recipe.best(self._signal, Reading(_NAME))):
                if lasted_s < self._window_s:
                    return False
                raise InputError(f"Situa gets no movement. {_SETTINGS}")
            signs = has_ios_signs(session, self._signal)
            session.recipe, session.ios_signs, session.assumed = recipe, signs is not False, signs is None
            if not self._check():
                session.recipe = None
                return False
        if session.origin_s is None and len(self._times):
            session.origin_s = float(self._times[0])
        return session.origin_s is not None

    def count(self) -> int:
        """How many windows the recording has, if it ends here."""
        if not len(self._times):
            return 0
        ends = Signal(np.array([self._origin_s, self._times[-1]]), np.zeros((2, 3)))
        return count_windows(Recording({"": ends}), self._window_s)

    def place(self, time_s: float) -> int:
        """The number of the window that holds this time. It is negative before the first."""
        return math.floor((time_s - self._origin_s + _EDGE_S) / self._window_s)

    def places(self, first: int, after: int) -> list[int]:
        """The windows between these, without those of a very long gap."""
        filled = np.unique(np.floor((self._times - self._origin_s + _EDGE_S) / self._window_s)).astype(int).tolist()
        places: list[int] = []
        for place in (*(own for own in filled if first <= own < after), after):
            short = (place - first) * self._window_s <= _LONGEST_FILLED_S
            places += range(first if short else place, min(place + 1, after))
            first = place + 1
        return places

    def windows(self, places: Sequence[int], *, ended: bool) -> Iterator[Numbered]:
        motion = Recording({self._session.sensor: self._motion})
        starts = np.array(places, float) * self._window_s
        paused = {self.place(own) for own in self._paused_s.tolist()}
        for place, window in zip(places, windows_from(self._origin_s, motion, starts, self._window_s), strict=True):
            yield Numbered(place, window, last=ended and place == places[-1], paused=place in paused)

    @cached_property
    def loose(self) -> set[int]:
        """The windows next to a message that has not come."""
        return {self.place(own) for own in loose_ends_s(runs_of(self._session.runs))}

    @property
    def _origin_s(self) -> float:
        assert self._session.origin_s is not None
        return self._session.origin_s

    def _signal(self, sensor: str) -> Signal:
        return signal_of(self._samples[self._samples[:, 0] == SENSORS.index(sensor), 1:], Reading(_NAME))

    @cached_property
    def _motion(self) -> Signal:
        if self._session.recipe is None:
            return NO_SAMPLES
        sensors, per_g = self._session.recipe
        signal = Recipe(tuple(sensors), per_g).acceleration(self._signal, ios_signs=self._session.ios_signs)
        if not len(signal):
            return NO_SAMPLES
        sorter = Sorter()
        sorter.add(signal)
        return sorter.release(math.inf)

    @cached_property
    def _times(self) -> Floats:
        return np.sort(np.concatenate([self._motion.t, self._paused_s]))

    def _check(self) -> bool:
        """What a file is checked for. False if there is too little to tell."""
        prescription, motion = self._session.prescription, Recording({self._session.sensor: self._motion})
        assert prescription.model_id
        if not count_windows(motion, self._window_s):
            return False
        if signal_problem(self._motion):
            measured = f"{self._motion.rate_hz:.3g} samples a second, of about {self._motion.median_magnitude_g:.3g} g"
            raise InputError(f"Situa cannot use this recording, which has {measured}. {_SETTINGS}")
        starts = np.arange(min(count_windows(motion, self._window_s), _WINDOWS_JUDGED), dtype=float) * self._window_s
        first = list(windows_from(motion.start_s, motion, starts, self._window_s))
        if gravity_problem(loaded(prescription, prescription.model_id), first):
            raise InputError(f"Situa needs gravity to be recorded as it was in your training. {_SETTINGS}")
        return True
