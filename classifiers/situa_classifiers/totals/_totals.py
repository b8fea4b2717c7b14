"""The totals of a day, or of several. Whatever was not measured is None, never 0."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from operator import add
from typing import Any, NamedTuple, Self

from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED, STATES, UNKNOWN
from situa_classifiers.totals._postures import RESTING
from situa_classifiers.totals._settings import Goal
from situa_classifiers.totals._spells import bouts, immobile_spells, sit_to_stands
from situa_classifiers.totals._stretches import Stretch
from situa_sensors._names import name_key

_UNWORN = (NO_DATA, NOT_WORN, PAUSED)


class Cell(NamedTuple):
    """One activity or state in one context."""

    context: str
    activity: str
    posture: str
    ms: int = 0
    steps: float = 0.0
    repetitions: float = 0  # for goals: those counted, and one for each bout in which none were being counted
    sit_to_stands: int = 0
    counted: float = 0.0  # repetitions
    counting_ms: int = 0  # the time in which they were being counted


@dataclass(frozen=True)
class Totals:
    cells: tuple[Cell, ...] = ()
    length_s: float = 0.0  # of the period, or of as much of it as has passed
    falls_ms: tuple[int, ...] = ()
    longest_immobile_s: float | None = None
    counts_steps: bool = False
    counts_sit_to_stands: bool = False
    paced_ms: float = 0.0
    paces: float = 0.0

    @classmethod
    def of(cls, stretches: Sequence[Stretch], falls_ms: Iterable[int], postures: Collection[str]) -> Self:
        """`postures` are those that the scenarios in use can tell."""
        cells = [Cell(*own[2:5], own.length_ms, own.steps or 0.0) for own in stretches]
        cells += [
            Cell(*own[2:5], repetitions=own.repetitions, counted=own.repetitions, counting_ms=own.length_ms)
            for own in stretches
            if own.repetitions is not None
        ]
        cells += [Cell(*own[2:5], repetitions=1) for own in bouts(stretches) if own.repetitions is None]
        cells += [Cell(*own[2:5], sit_to_stands=1) for own in sit_to_stands(stretches)]
        named = any(own.activity not in STATES for own in stretches)
        longest_ms = max((own.rest_ms for own in immobile_spells(stretches)), default=0)
        return cls(
            cells=_added(cells),
            falls_ms=tuple(falls_ms),
            longest_immobile_s=longest_ms / 1000 if named and set(RESTING) & set(postures) else None,
            counts_steps=any(own.steps is not None and own.activity not in _UNWORN for own in stretches),
            counts_sit_to_stands=named and {"sitting", "upright"} <= set(postures),
            paced_ms=sum(own.paced_ms for own in stretches),
            paces=sum(own.paces for own in stretches),
        )

    @classmethod
    def together(cls, parts: Sequence["Totals"]) -> Self:
        spells = [own.longest_immobile_s for own in parts if own.longest_immobile_s is not None]
        return cls(
            cells=_added(cell for own in parts for cell in own.cells),
            length_s=sum(own.length_s for own in parts),
            falls_ms=tuple(fall for own in parts for fall in own.falls_ms),
            longest_immobile_s=max(spells, default=None),
            counts_steps=any(own.counts_steps for own in parts),
            counts_sit_to_stands=any(own.counts_sit_to_stands for own in parts),
            paced_ms=sum(own.paced_ms for own in parts),
            paces=sum(own.paces for own in parts),
        )

    @classmethod
    def restore(cls, stored: dict[str, Any], length_s: float) -> Self:
        """From its fields as JSON values. A clock that runs ahead can give more data than time has passed."""
        cells, falls_ms = tuple(Cell(*own) for own in stored.get("cells", ())), tuple(stored.get("falls_ms", ()))
        length_s = max(length_s, sum(own.ms for own in cells) / 1000)
        fields: dict[str, Any] = stored | {"cells": cells, "falls_ms": falls_ms, "length_s": length_s}
        return cls(**fields)

    @property
    def activities_s(self) -> dict[str, float]:
        """The longest first. No state is among them."""
        return self._seconds(lambda own: own.activity, without=STATES)

    @property
    def contexts_s(self) -> dict[str, float]:
        """Of the time that the sensors were worn. `unknown` may be among them."""
        return self._seconds(lambda own: own.context, without=_UNWORN)

    @property
    def states_s(self) -> dict[str, float]:
        """All four. With the activities they make up `length_s`, since time with no result is `no_data`."""
        found = self._seconds(lambda own: own.activity, without=[NO_DATA])
        states = {state: found.get(state, 0.0) for state in (UNKNOWN, NOT_WORN, PAUSED)}
        return states | {NO_DATA: round(max(self.length_s - sum(found.values()), 0.0), 3)}

    @property
    def worn_s(self) -> float:
        """With an activity, or `unknown`."""
        return sum(own.ms for own in self.cells if own.activity not in _UNWORN) / 1000

    @property
    def active_s(self) -> float:
        """In an activity that is not sitting or lying."""
        return sum(own.ms for own in self.cells if own.activity not in STATES and own.posture not in RESTING) / 1000

    @property
    def coverage(self) -> float:
        return self.worn_s / self.length_s if self.length_s else 0.0

    @property
    def steps(self) -> int | None:
        return round(sum(own.steps for own in self.cells)) if self.counts_steps else None

    @property
    def cadence_spm(self) -> float | None:
        """While walking."""
        return round(60_000 * self.paces / self.paced_ms, 1) if self.paced_ms else None

    @property
    def sit_to_stands(self) -> int | None:
        return sum(own.sit_to_stands for own in self.cells) if self.counts_sit_to_stands else None

    @property
    def repetitions(self) -> dict[str, int]:
        """By activity, for those that were done while they were being counted."""
        found: defaultdict[str, float] = defaultdict(float)
        for own in self.cells:
            if own.counting_ms:
                found[own.activity] += own.counted
        return {activity: round(count) for activity, count in found.items()}

    def towards(self, goal: Goal) -> float:
        """How much of the goal's unit there is. Names match as they do everywhere, so a respelling loses nothing."""
        wanted = [(place, name_key(name)) for place, name in enumerate((goal.context, goal.activity)) if name]
        cells = [own for own in self.cells if all(name_key(own[:2][place]) == key for place, key in wanted)]
        if goal.unit == "minutes":
            return sum(own.ms for own in cells) / 60_000
        return round(sum(getattr(own, goal.unit) for own in cells))

    def _seconds(self, name: Callable[[Cell], str], without: Collection[str]) -> dict[str, float]:
        found: defaultdict[str, int] = defaultdict(int)
        for own in self.cells:
            if own.activity not in without:
                found[name(own)] += own.ms
        return {key: ms / 1000 for key, ms in sorted(found.items(), key=lambda total: -total[1])}


def _added(cells: Iterable[Cell]) -> tuple[Cell, ...]:
    sums: dict[tuple[str, str, str], Cell] = {}
    for own in cells:
        if had := sums.get(key := own[:3]):
            own = Cell._make((*key, *map(add, had[3:], own[3:])))
        sums[key] = own
    return tuple(sums.values())
