"""Joins equal neighbouring results into episodes."""

from collections.abc import Iterable
from typing import NamedTuple

# Files keep times to a millisecond or better, so stretches nearer than this touch.
TOUCHING_S = 0.01


class Episode(NamedTuple):
    start: float  # seconds
    end: float
    context: str
    activity: str


def episodes(windows: Iterable[Episode]) -> list[Episode]:
    """For windows in order of start. Time that two of them cover counts once, for the first."""
    joined: list[Episode] = []
    for window in windows:
        last = joined[-1] if joined else None
        if last is None or window.start > last.end + TOUCHING_S:
            joined.append(window)
        elif window.end <= last.end:
            continue
        elif (window.context, window.activity) == (last.context, last.activity):
            joined[-1] = last._replace(end=window.end)
        else:
            joined.append(window._replace(start=last.end))
    return joined
