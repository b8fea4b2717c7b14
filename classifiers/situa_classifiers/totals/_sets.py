"""Sets: the repetitions of one exercise that were done in one go."""

from collections.abc import Iterable

from situa_classifiers.totals._spells import _follows
from situa_classifiers.totals._stretches import Stretch


def sets(stretches: Iterable[Stretch]) -> list[Stretch]:
    """In the order that they began, each with the context that it began in.

    Neither a short break nor a stray window of something else parts a set. Every counted repetition is in one.
    """
    found: list[Stretch] = []
    latest: dict[str, int] = {}  # by activity: its newest set's place
    for own in stretches:
        if not own.repetitions:
            continue
        place = latest.get(own.activity)
        if place is not None and _follows(found[place], own):
            found[place] = found[place].extended(own)
        else:
            latest[own.activity] = len(found)
            found.append(own)
    return [own for own in found if round(own.repetitions or 0)]
