"""What the alert rules look for in episodes and totals. Time with no data is never taken for any of it."""

from collections.abc import Iterable, Sequence

from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED, STATES, UNKNOWN
from situa_classifiers.totals._postures import RESTING
from situa_classifiers.totals._settings import Goal
from situa_classifiers.totals._spells import _ACTIVE_MS, Spell, _is_set, immobile_spells
from situa_classifiers.totals._stretches import Stretch
from situa_classifiers.totals._totals import Totals

# A sensor on someone who cannot move flickers between `not_worn` and rest. Rest must last this long to end a spell.
_WORN_MS = 600_000
# With less wear than this, a total says more about the wearing than about the patient.
_LEAST_WORN_S = 3600
# A goal may well have been met during a pause of more than this share of its day or week.
_MOST_PAUSED = 0.1
_LEAST_USUAL_DAYS = 2


def unworn_spells(stretches: Iterable[Stretch]) -> list[Spell]:
    """Runs of `not_worn`. A gap or a pause neither ends one nor adds to it."""
    spells: list[Spell] = []
    between: list[Stretch] = []
    for own in stretches:
        if own.activity != NOT_WORN:
            between.append(own)
            continue
        if spells and worn_at(between) is None:
            spells[-1] = Spell(spells[-1].start_ms, own.end_ms, spells[-1].rest_ms + own.length_ms)
        else:
            spells.append(Spell(own.start_ms, own.end_ms, own.length_ms))
        between = []
    return spells


def earlier_spells_end(stretches: Sequence[Stretch], start_ms: int) -> tuple[int, int]:
    """Of stretches from `start_ms` on: the latest that an immobile spell, and an unworn one, begun before it can end.

    Spells that end later are whole, so nothing earlier need be read for them.
    """
    resting, unworn = Stretch(start_ms, start_ms, "", "sitting", "sitting"), Stretch(start_ms, start_ms, "", NOT_WORN)
    return immobile_spells([resting, *stretches])[0].end_ms, unworn_spells([unworn, *stretches])[0].end_ms


def moved_at(stretches: Sequence[Stretch]) -> int | None:
    """When enough activity had been seen to end a spell."""
    active = [own for own in stretches if own.activity not in STATES and own.posture not in RESTING]
    set_done = next((own.end_ms for own in active if _is_set(own)), None)
    return min(filter(None, (_reached(active, _ACTIVE_MS), set_done)), default=None)


def worn_at(stretches: Sequence[Stretch]) -> int | None:
    worn = (own for own in stretches if own.activity not in (NOT_WORN, NO_DATA, PAUSED))
    return min(filter(None, (moved_at(stretches), _reached(worn, _WORN_MS))), default=None)


def _reached(stretches: Iterable[Stretch], ms: int) -> int | None:
    for own in stretches:
        if own.length_ms >= ms:
            return own.start_ms + ms
        ms -= own.length_ms
    return None


def missed(goal: Goal, totals: Totals) -> bool:
    """Only if it was measured."""
    counted = {"steps": totals.counts_steps, "sit_to_stands": totals.counts_sit_to_stands}.get(goal.unit, True)
    seen = totals.worn_s >= _LEAST_WORN_S and totals.states_s[PAUSED] <= _MOST_PAUSED * totals.length_s
    return counted and seen and totals.towards(goal) < goal.amount


def unknown_share(day: Totals) -> float | None:
    """Of the time worn."""
    return day.states_s[UNKNOWN] / day.worn_s if day.worn_s >= _LEAST_WORN_S else None


def usual_unknown_share(days: Iterable[Totals]) -> float | None:
    worn = [own for own in days if own.worn_s >= _LEAST_WORN_S]
    return unknown_share(Totals.together(worn)) if len(worn) >= _LEAST_USUAL_DAYS else None
