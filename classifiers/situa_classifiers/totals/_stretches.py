"""Lays windows that may repeat or overlap on one line of time, so that each instant counts once.

Times are whole milliseconds, which add up exactly.
"""

import heapq
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED, UNKNOWN

# Where sources disagree the lowest holds, and an activity is 0. A pause is the patient's wish, so it outranks all.
_RANKS = {PAUSED: -1, UNKNOWN: 1, NOT_WORN: 2, NO_DATA: 3}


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

    @property
    def length_ms(self) -> int:
        return self.end_ms - self.start_ms

    def within(self, start_ms: int, end_ms: int) -> "Stretch":
        """The part between two times that it overlaps, with its share of the steps."""
        start_ms, end_ms = max(start_ms, self.start_ms), min(end_ms, self.end_ms)
        if (share := (end_ms - start_ms) / self.length_ms) == 1:
            return self
        steps = None if self.steps is None else share * self.steps
        return Stretch(start_ms, end_ms, *self[2:7], steps, share * self.paced_ms, share * self.paces)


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
        if runs and (last := runs[-1]).end_ms == own.start_ms and last[2:7] == own[2:7]:
            steps = last.steps if own.steps is None else (last.steps or 0.0) + own.steps
            paced = last.paced_ms + own.paced_ms, last.paces + own.paces
            runs[-1] = Stretch(last.start_ms, own.end_ms, *own[2:7], steps, *paced)
        else:
            runs.append(own)
    return runs
