"""Parts recordings into what is learnt from and what is tested on. No sample or observation is in both."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from situa_classifiers._labels import labelled
from situa_sensors import InputError, Recording, Surroundings
from situa_sensors._names import name_key
from situa_sensors._recording import labelled_bouts
from situa_sensors.surroundings._observation import on_clock

# The last part is held out, not scattered windows, whose neighbours would give them away.
HELD_SHARE = 0.3
_ROUNDING_S = 1e-6

_Span = tuple[str, float, float]  # an activity, the time after which it is held out, and its last sample's


@dataclass(frozen=True)
class Session:
    """Files that were handed in together."""

    recordings: Sequence[Recording]
    surroundings: Sequence[Surroundings] = ()


@dataclass(frozen=True)
class Case:
    """What one monitor follows."""

    recording: Recording | None
    surroundings: Sequence[Surroundings] = ()
    offset_s: float = 0.0  # from its file's first sample
    activity: str | None = None  # of a stretch that was held out


@dataclass
class Split:
    recordings: list[Recording] = field(default_factory=list)
    surroundings: list[Surroundings] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)
    held: bool = False  # the cases were taken out of what was handed in to learn from


def given(sessions: Sequence[Session], test: Session) -> Split:
    """Everything is learnt from, and `test` is tested on. Surroundings can be on the clock of one recording only."""
    if len(test.recordings) == 1:
        cases = [Case(test.recordings[0], test.surroundings)]
    else:
        cases = [*map(Case, test.recordings), Case(None, test.surroundings)]
    recordings = [recording for own in sessions for recording in own.recordings]
    return Split(recordings, [seen for own in sessions for seen in own.surroundings], cases)


def held_out(sessions: Sequence[Session], activities: Sequence[str], window_s: float) -> Split:
    """The last 30% of each activity is tested on, in whole windows, with the surroundings observed meanwhile.

    Of surroundings that are on no recording's clock, the last 30% of each context are tested on their own.
    """
    recordings = labelled([recording for own in sessions for recording in own.recordings], activities)
    waiting = zip(recordings, _held_spans(recordings, activities, window_s), strict=True)
    split = Split(held=True)
    loose: list[Surroundings] = []
    for session in sessions:
        timed = _timed(session)
        loose += [] if timed else session.surroundings
        for recording, spans in (next(waiting) for _ in session.recordings):
            if rest := _part(recording, spans, inside=False):
                split.recordings.append(rest)
            for span in spans:
                if stretch := _part(recording, [span], inside=True):
                    heard = [seen for seen in timed if _within(seen, span)]
                    split.cases.append(Case(stretch, heard, stretch.start_s - recording.start_s, span[0]))
            split.surroundings += [seen for seen in timed if not any(_within(seen, span) for span in spans)]
    places: dict[str, list[Surroundings]] = {}
    for seen in loose:
        if seen.context:
            places.setdefault(name_key(seen.context), []).append(seen)
    for own in places.values():
        kept = len(own) - math.floor(HELD_SHARE * len(own))
        split.surroundings += own[:kept]
        # Each stands alone: they may come from several files, whose clocks say nothing of each other.
        split.cases += [Case(None, [seen]) for seen in own[kept:]]
    return split


def _held_spans(recordings: Sequence[Recording], activities: Sequence[str], window_s: float) -> list[list[_Span]]:
    bouts = [(index, *bout) for index, recording in enumerate(recordings) for bout in labelled_bouts(recording)]
    spans: list[list[_Span]] = [[] for _ in recordings]
    for activity in activities:
        own = [
            (index, *run)
            for index, label, *ends in bouts
            if label == activity
            for run in _runs(recordings[index], ends, window_s)
        ]
        wanted = math.floor(HELD_SHARE * sum(last - first for _, first, last in own) / window_s)
        for index, first, last in reversed(own):
            if windows := min(wanted, math.floor((last - first) / window_s)):
                spans[index].append((activity, last - windows * window_s + _ROUNDING_S, last))
                wanted -= windows
    return [sorted(own, key=lambda span: span[1]) for own in spans]


def _runs(recording: Recording, ends: Sequence[float], window_s: float) -> Iterator[tuple[float, float]]:
    """A bout's stretches between long gaps, which are no time of the activity."""
    first, last = ends
    own = (s.t[s.t.searchsorted(first) : s.t.searchsorted(last, side="right")] for s in recording.sensors.values())
    t = np.sort(np.concatenate(list(own)))
    gaps = np.flatnonzero(np.diff(t) > window_s)
    return zip(t[np.append(0, gaps + 1)].tolist(), t[np.append(gaps, len(t) - 1)].tolist(), strict=True)


def _part(recording: Recording, spans: Sequence[_Span], *, inside: bool) -> Recording | None:
    sensors = {}
    for name, signal in recording.sensors.items():
        held = np.zeros(len(signal), bool)
        for _, after, last in spans:
            held[slice(*signal.t.searchsorted([after, last], side="right"))] = True
        if len(rows := np.flatnonzero(held == inside)):
            sensors[name] = signal.take(rows)
    return replace(recording, sensors=sensors) if sensors else None


def _timed(session: Session) -> list[Surroundings]:
    """The surroundings with `t` on the clock of the session's one recording. Empty unless most fall within it."""
    if len(session.recordings) == 1:
        (recording,) = session.recordings
        with suppress(InputError):
            timed = on_clock(session.surroundings, recording.start_s, recording.started_at)
            if 2 * sum(0 <= t <= recording.end_s - recording.start_s for t, _ in timed) > len(timed):
                return [seen.model_copy(update={"t": recording.start_s + t}) for t, seen in timed]
    return []


def _within(seen: Surroundings, span: _Span) -> bool:
    return seen.t is not None and span[1] < seen.t <= span[2]
