"""Lays windows that may repeat or overlap on one line of time, so that each instant counts once.

Times are whole milliseconds, which add up exactly.
"""

import heapq
from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED, UNKNOWN

# Where sources disagree the lowest holds, and an activity is 0. A pause is the patient's wish, so it outranks all.
_RANKS = {PAUSED: -1, UNKNOWN: 1, NOT_WORN: 2, NO_DATA: 3}
# A stretch's fields from here on are amounts: they are shared out when it is cut, and added when two are joined.
_AMOUNTS = 7


class Stretch(NamedTuple):
    """A window, or a run of equal ones."""

    start_ms: int
    end_ms: int
    context: str
    activity: str  # or a state
    posture: str = "other"
    source: int = 0  # a prescription, say. Stretches of two are not joined.
    corrected: bool = False  # a person has put its label right
    steps: float | None = None  # None: not measured
    paced_ms: float = 0.0  # how much of it had a cadence
    paces: float = 0.0  # the steps at that cadence
    repetitions: float | None = None  # None: not counted
    timed: float = 0.0  # how many of them had a tempo
    timed_min: float = 0.0  # the time that those took
    likened: float = 0.0  # how many had a likeness
    likenesses: float = 0.0  # and the sum of those

    @property
    def length_ms(self) -> int:
        return self.end_ms - self.start_ms

    @property
    def tempo_per_min(self) -> float | None:
        return round(self.timed / self.timed_min, 1) if self.timed_min else None

    @property
    def likeness(self) -> float | None:
        return round(self.likenesses / self.likened, 3) if self.likened else None

    @property
    def _amounts(self) -> tuple[float | None, ...]:
        return cast("tuple[float | None, ...]", self[_AMOUNTS:])

    def repeated(self, repetitions: int, tempo_per_min: float | None, likeness: float | None) -> "Stretch":
        """This window, with what was counted in it."""
        timed = (repetitions, repetitions / tempo_per_min) if tempo_per_min else (0, 0)
        likened = (0, 0) if likeness is None else (repetitions, repetitions * likeness)
        return Stretch(*self[:10], repetitions, *timed, *likened)

    def extended(self, later: "Stretch") -> "Stretch":
        """To the end of a later one, with the amounts of both."""
        pairs = zip(self._amounts, later._amounts, strict=True)
        amounts = [own if more is None else (own or 0.0) + more for own, more in pairs]
        return Stretch._make((self.start_ms, later.end_ms, *self[2:_AMOUNTS], *amounts))

    def within(self, start_ms: int, end_ms: int) -> "Stretch":
        """The part between two times that it overlaps, with its share of the amounts."""
        start_ms, end_ms = max(start_ms, self.start_ms), min(end_ms, self.end_ms)
        if (share := (end_ms - start_ms) / self.length_ms) == 1:
            return self
        amounts = [own and share * own for own in self._amounts]
        return Stretch._make((start_ms, end_ms, *self[2:_AMOUNTS], *amounts))


def laid_out(windows: Iterable[Stretch]) -> Iterator[Stretch]:
    """In time order, with no overlap. Among equally good windows, the one given first holds."""
    waiting = sorted((own.start_ms, _RANKS.get(own.activity, 0), place, own) for place, own in enumerate(windows))
    covering: list[tuple[int, int, Stretch]] = []
    for index, (now_ms, rank, place, window) in enumerate(waiting, 1):
        heapq.heappush(covering, (rank, place, window))
        next_ms = waiting[index][0] if index < len(waiting) else 2**62
        while covering and now_ms < next_ms:
            if (best := covering[0][2]).end_ms <= now_ms:
                heapq.heappop(covering)
            else:
                yield (part := best.within(now_ms, next_ms))
                now_ms = part.end_ms


def joined(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Episodes: each run of touching stretches that say the same becomes one."""
    runs: list[Stretch] = []
    for own in stretches:
        if runs and (last := runs[-1]).end_ms == own.start_ms and last[2:_AMOUNTS] == own[2:_AMOUNTS]:
            runs[-1] = last.extended(own)
        else:
            runs.append(own)
    return runs
