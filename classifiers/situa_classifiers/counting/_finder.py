"""Finds repetitions in a stream. It goes tick by tick, so where the windows' edges fall makes no difference."""

import base64
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from situa_classifiers.activity._arrays import HALF, as_text, packed, unpacked
from situa_classifiers.counting._shapes import bridged, clock_from, shapes_of, ticks_of
from situa_classifiers.counting._templates import MATCHES, SensorTemplates, TemplateModel
from situa_classifiers.events._ticks import TICK_HZ, TICK_MEMORY
from situa_classifiers.features._kernel import HOLE_S
from situa_sensors import Window
from situa_sensors._recording import Floats

# A match is counted once no better one has ended within this share of its length.
SETTLES = 0.35
# A repetition may begin this share of its length before the last one ended, for neither edge is sharp.
_OVERLAP = 0.15
# A repetition may end at every second tick.
_HOP_TICKS = 2
# Warping is tried only on a stretch that is this unlike a template without it, at most.
_PROMISING = 2 * MATCHES
# A window's newest ticks wait for the next, which may still complete them.
_OPEN_TICKS = math.ceil(HOLE_S * TICK_HZ) + 1
_DIGITS = 4


class Repetition(NamedTuple):
    start: int  # in ticks
    end: int
    unlikeness: dict[str, float]  # to each activity's nearest template, where that is under 1

    @property
    def least(self) -> float:
        return min(self.unlikeness.values())

    @property
    def worth(self) -> float:
        """Half of a press looks like a quick press. So a longer match may be a little less alike, and still win."""
        return math.sqrt(self.end - self.start) * (MATCHES - self.least)

    def follows(self, end: int) -> bool:
        return end - self.start <= _OVERLAP * (self.end - self.start)


class _Trail:
    """One sensor's newest ticks, at the precision that the state keeps, so that a restart changes nothing."""

    def __init__(self, start_s: float, state: list[Any] | None) -> None:
        self._clock, self._ticks = clock_from(start_s), np.empty((0, 3))
        if state:
            clock, count, ticks = state
            self._clock = np.frombuffer(bytearray(base64.b64decode(clock)), TICK_MEMORY)
            self._ticks = unpacked(ticks, HALF, (count, 3), "ticks")

    @property
    def state(self) -> list[Any]:
        return [as_text(self._clock.tobytes()), len(self._ticks), as_text(packed(self._ticks, HALF))]

    def extend(self, window: Window, sensor: str) -> None:
        new = ticks_of(window.sensors.get(sensor), window.start, window.end - window.start, self._clock)
        self._ticks = np.vstack([self._ticks, new.astype(HALF)])

    def shapes(self, ends: np.ndarray, lengths: np.ndarray) -> Floats:
        """(ends, lengths, points, 3)"""
        stops = ends[:, None] - (self._clock["open"][0] - len(self._ticks)) + 0 * lengths
        return shapes_of(bridged(self._ticks), stops - lengths, stops)

    def keep(self, count: int) -> None:
        self._ticks = self._ticks[-count:]


class Finder:
    def __init__(self, model: TemplateModel, state: dict[str, Any] | None = None) -> None:
        self._sensors, state = model.sensors, state or {}
        self._end_s: float | None = state.get("end_s")
        self._tried: int = state.get("tried", 0)  # the last tick at which a repetition could have ended
        self._counted: int | None = state.get("counted")  # the tick at which the last one did
        self._trails = {name: _Trail(0, own) for name, own in state.get("trails", {}).items() if name in self._sensors}
        self.pending = Repetition(*state["pending"]) if state.get("pending") else None

    @property
    def state(self) -> dict[str, Any]:
        return {
            "end_s": self._end_s,
            "tried": self._tried,
            "counted": self._counted,
            "trails": {name: trail.state for name, trail in self._trails.items()},
            "pending": list(self.pending) if self.pending else None,
        }

    def step(self, window: Window, *, last: bool) -> list[Repetition]:
        """Those that are settled by the end of this window."""
        found = []
        if self._end_s is None or abs(window.start - self._end_s) > HOLE_S:
            found = self._finish()
            self._trails, self._tried, self._counted = {}, math.floor(window.start * TICK_HZ), None
        self._end_s = window.end
        for sensor in self._sensors:
            self._trails.setdefault(sensor, _Trail(window.start, None)).extend(window, sensor)
        found += self._search(math.floor(window.end * TICK_HZ) - _OPEN_TICKS)
        for sensor, trail in self._trails.items():
            trail.keep(int(self._sensors[sensor].lengths[-1]) + 2 * _OPEN_TICKS)
        if last:
            found += self._finish()
            self._trails, self._end_s = {}, None
        return found

    def _finish(self) -> list[Repetition]:
        """No tick follows these, so the best match so far stands."""
        if self._end_s is None:
            return []
        return [*self._search(math.floor(self._end_s * TICK_HZ)), *self._settle()]

    def _settle(self) -> Iterator[Repetition]:
        if settled := self.pending:
            self._counted, self.pending = settled.end, None
            yield settled

    def _search(self, until: int) -> Iterator[Repetition]:
        ends = np.arange((self._tried // _HOP_TICKS + 1) * _HOP_TICKS, until + 1, _HOP_TICKS)
        self._tried = max(self._tried, until)
        if not len(ends):
            return
        stretches = []
        for sensor, trail in sorted(self._trails.items()):
            own = self._sensors[sensor]
            shapes = trail.shapes(ends, own.lengths)
            stretches.append((own, shapes, (own.likeness.unwarped(shapes) + own.barred).min(axis=-1)))
        for index, end in enumerate(ends.tolist()):
            for own, shapes, unwarped in stretches:
                if not (match := self._match(own, end, shapes[index], unwarped[index])):
                    continue
                if self.pending and match.follows(self.pending.end):
                    yield from self._settle()
                if not self.pending or match.worth > self.pending.worth:
                    self.pending = match
            if self.pending and end - self.pending.end >= SETTLES * (self.pending.end - self.pending.start):
                yield from self._settle()

    def _match(self, own: SensorTemplates, end: int, shapes: Floats, unwarped: Floats) -> Repetition | None:
        """The best stretch that ends here and has not been counted."""
        if self._counted is not None:
            unwarped = np.where((1 - _OVERLAP) * own.lengths <= end - self._counted, unwarped, np.inf)
        if unwarped[best := unwarped.argmin()] > _PROMISING:
            return None
        nearest = np.minimum.reduceat(own.likeness.warped(shapes[best]) + own.barred[best], own.firsts).round(_DIGITS)
        if nearest.min() > MATCHES:
            return None
        unlikeness = {name: value for name, value in zip(own.activities, nearest.tolist(), strict=True) if value < 1}
        return Repetition(end - int(own.lengths[best]), end, unlikeness)
