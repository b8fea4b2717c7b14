"""What is told from the order of episodes: bouts, sit-to-stands, and spells without moving."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from situa_classifiers._scenario import STATES
from situa_classifiers.totals._postures import RESTING
from situa_classifiers.totals._stretches import Stretch

# A lone window of 4 s is more often a mistake than a bout, or a change of posture.
_LEAST_MS = 6_000
# The window in which someone gets up is often `unknown`. A break this short does not part what lies round it.
_BRIDGED_MS = 10_000
# Hours of rest always hold a few wrong or missing windows. These end a spell: so much activity, or so long a break.
_ACTIVE_MS, _BREAK_MS = 20_000, 120_000
_LEAST_SET = 3  # so many repetitions in a row are no mistake, and end a spell however quickly they are done


class Spell(NamedTuple):
    start_ms: int
    end_ms: int
    rest_ms: int  # the breaks in it are not counted


def immobile_spells(stretches: Iterable[Stretch]) -> list[Spell]:
    """Runs of sitting and lying."""
    spells: list[Spell] = []
    active_ms = 0
    for own in stretches:
        if own.activity in STATES:
            continue
        if own.posture not in RESTING:
            active_ms += _ACTIVE_MS if _is_set(own) else own.length_ms
            continue
        if spells and active_ms < _ACTIVE_MS and own.start_ms - spells[-1].end_ms < _BREAK_MS:
            spells[-1] = Spell(spells[-1].start_ms, own.end_ms, spells[-1].rest_ms + own.length_ms)
        else:
            spells.append(Spell(own.start_ms, own.end_ms, own.length_ms))
        active_ms = 0
    return spells


def _is_set(own: Stretch) -> bool:
    return (own.repetitions or 0) >= _LEAST_SET


def bouts(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Each time that an activity was taken up, in the context where it began."""
    return _lasting(stretches, lambda own: own.activity)


def sit_to_stands(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Each upright run that follows sitting."""
    runs = pairwise(_lasting(stretches, lambda own: own.posture))
    return [b for a, b in runs if (a.posture, b.posture) == ("sitting", "upright") and _follows(a, b)]


def _lasting(stretches: Iterable[Stretch], kind: Callable[[Stretch], str]) -> list[Stretch]:
    runs = _runs((own for own in stretches if own.activity not in STATES), kind)
    return list(_runs((own for own in runs if own.length_ms >= _LEAST_MS), kind))


def _runs(stretches: Iterable[Stretch], kind: Callable[[Stretch], str]) -> Iterator[Stretch]:
    run = None
    for own in stretches:
        if run and kind(run) == kind(own) and _follows(run, own):
            run = run.extended(own)
        else:
            yield from [run] if run else ()
            run = own
    yield from [run] if run else ()


def _follows(earlier: Stretch, later: Stretch) -> bool:
    return later.start_ms - earlier.end_ms <= _BRIDGED_MS
