"""The figures that are followed from day to day."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from situa.care._palette import Palette
from situa.care.templatetags.care import NOT_MEASURED, count, duration
from situa_classifiers.totals._totals import Totals
from situa_sensors._names import name_key, spoken


def _worn_s(totals: Totals) -> float:
    return totals.worn_s


def _named_s(totals: Totals) -> float:
    return sum(totals.activities_s.values())


def _time(seconds: float | None) -> str:
    """Seconds would suggest more than is known, but for the shortest times."""
    return duration(60 * round(seconds / 60) if seconds and seconds > 60 else seconds)


def _pace(cadence_spm: float | None) -> str:
    return NOT_MEASURED if cadence_spm is None else f"{cadence_spm:.0f} /min"


class Figure(NamedTuple):
    name: str
    of: Callable[[Totals], float | None]  # None: not measured
    written: Callable[[float | None], str] = _time
    better: int = 0  # 1 if more is better, -1 if less is, 0 if that is for the clinician to say
    chance_s: Callable[[Totals], float] | None = _named_s  # the time it could be seen in; None if that does not matter
    style: str = ""

    @property
    def is_time(self) -> bool:
        return self.written is _time


KEY_FIGURES = (
    Figure("Active time", lambda own: own.active_s if _named_s(own) else None, better=1),
    Figure("Steps", lambda own: own.steps, count, 1, _worn_s),
    Figure("Cadence", lambda own: own.cadence_spm, _pace, 1, None),
    Figure("Sit-to-stands", lambda own: own.sit_to_stands, count, 1),
    Figure("Longest immobile spell", lambda own: own.longest_immobile_s, better=-1),
)


def activity_figures(totals: Totals, palette: Palette) -> list[Figure]:
    """The time in each activity that these totals hold, in the scenario's order."""
    return _times(totals, palette.activities, lambda own: own.activities_s, _named_s)


def context_figures(totals: Totals, palette: Palette) -> list[Figure]:
    return _times(totals, palette.contexts, lambda own: own.contexts_s, _worn_s)


def repetition_figures(totals: Totals, palette: Palette) -> list[Figure]:
    """The repetitions of each activity that has any in these totals."""

    def figure(spellings: list[str]) -> Figure:
        def of(own: Totals) -> float | None:
            counts = [own.repetitions[name] for name in spellings if name in own.repetitions]
            # Done but not counted, as under an earlier scenario, is not the same as not done.
            uncounted = not counts and any(name in own.activities_s for name in spellings)
            return sum(counts) if _named_s(own) and not uncounted else None

        return Figure(spoken(spellings[-1]), of, count, style=palette.activities.get(spellings[-1], "state-named"))

    done = [name for name, repetitions in totals.repetitions.items() if repetitions]
    return [figure(own) for own in _spellings(done, palette.activities)]


def _times(
    totals: Totals,
    styles: dict[str, str],
    seconds: Callable[[Totals], dict[str, float]],
    chance_s: Callable[[Totals], float],
) -> list[Figure]:
    def figure(spellings: list[str]) -> Figure:
        def of(own: Totals) -> float | None:
            return sum(seconds(own).get(name, 0.0) for name in spellings) if chance_s(own) else None

        return Figure(spoken(spellings[-1]), of, chance_s=chance_s, style=styles.get(spellings[-1], "state-named"))

    return [figure(own) for own in _spellings(seconds(totals), styles)]


def _spellings(found: Collection[str], styles: dict[str, str]) -> list[list[str]]:
    """Each name's spellings, in the scenario's order."""
    names: dict[str, list[str]] = {}
    for name in dict.fromkeys([*styles, *found]):
        if name in found:
            names.setdefault(name_key(name), []).append(name)
    return list(names.values())
