"""Which messages of a recording have come, as runs of consecutive numbers. Between two runs, messages are missing."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Run(NamedTuple):
    first: int
    last: int
    span_s: Sequence[float]  # the Unix times of its first and last samples. Empty if it has none.


def runs_of(stored: Iterable[Sequence[Any]]) -> list[Run]:
    return [Run(*own) for own in stored]


def has(runs: Iterable[Run], number: int) -> bool:
    return any(run.first <= number <= run.last for run in runs)


def with_message(runs: Iterable[Run], number: int, span_s: Sequence[float]) -> list[Run]:
    joined: list[Run] = []
    for run in sorted([*runs, Run(number, number, span_s)], key=lambda own: own.first):
        if joined and joined[-1].last + 1 == run.first:
            times = [*joined[-1].span_s, *run.span_s]
            joined[-1] = Run(joined[-1].first, run.last, times and [min(times), max(times)])
        else:
            joined.append(run)
    return joined


def next_missing(runs: Iterable[Run], number: int) -> int:
    """The first message from `number` on that has not come."""
    return next((run.last + 1 for run in runs if run.first <= number <= run.last), number)


def loose_ends_s(runs: Iterable[Run]) -> list[float]:
    """The times next to which a message may yet bring samples."""
    return [end_s for run in runs for end_s in (run.span_s if run.first else run.span_s[1:])]
