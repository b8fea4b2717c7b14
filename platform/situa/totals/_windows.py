"""Stored results as stretches, and stretches by block."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from situa.corrections._labels import CorrectedLabels
from situa.totals._clock import BLOCK_MS, in_ms
from situa_classifiers import Scenario
from situa_classifiers._scenario import NOT_WORN, STATES
from situa_classifiers.events._falls import SAME_FALL_S
from situa_classifiers.totals._stretches import Stretch, laid_out

Postures = Mapping[int, dict[str, str]]  # by prescription, then activity
_REPEATED = ("repetitions", "tempo_per_min", "likeness")
COLUMNS = ("start", "end", "context", "activity", "prescription", "steps", "cadence_spm", "falls", *_REPEATED)
_SCENARIOS_HELD = 256


def windows_of(
    rows: Iterable[tuple[Any, ...]], labels: CorrectedLabels, postures: Postures
) -> tuple[list[Stretch], list[int]]:
    """Rows of `COLUMNS` as corrected, and their falls."""
    windows, falls_ms = [], []
    for row in rows:
        begins, ends, context, activity, source, steps, cadence_spm, falls, repetitions, tempo_per_min, likeness = row
        context, activity = labels.of(source, begins, ends, context, activity)
        start_ms, end_ms, corrected = in_ms(begins), in_ms(ends), (context, activity) != row[2:4]
        if corrected and activity == NOT_WORN:  # whatever shook the sensor, it was not the patient
            steps = cadence_spm = None
        paced_ms = end_ms - start_ms if cadence_spm else 0
        label = context, activity, postures[source].get(activity, "other"), source, corrected
        window = Stretch(start_ms, end_ms, *label, steps, paced_ms, (cadence_spm or 0) * paced_ms / 60_000)
        if activity != row[3]:  # one exercise taken for another keeps its count, but was likened to the wrong template
            repetitions, likeness = repetitions if window.posture == "other" else None, None
        counted = repetitions is not None and activity not in STATES
        windows.append(window.repeated(repetitions, tempo_per_min, likeness) if counted else window)
        falls_ms += [start_ms + round(1000 * fall_s) for fall_s in falls or ()]
    return windows, _distinct(falls_ms)


def _distinct(falls_ms: Iterable[int]) -> list[int]:
    """Two sources that saw one fall time it a little differently."""
    distinct: list[int] = []
    for own in sorted(falls_ms):
        if not distinct or own - distinct[-1] > 1000 * SAME_FALL_S:
            distinct.append(own)
    return distinct


@lru_cache(_SCENARIOS_HELD)
def postures_in(document_json: str) -> dict[str, str]:
    scenario = Scenario.model_validate_json(document_json)
    return {name: scenario.posture_of(name) for name in scenario.activities}


def by_block(windows: Iterable[Stretch]) -> defaultdict[int, list[Stretch]]:
    parts: defaultdict[int, list[Stretch]] = defaultdict(list)
    for own in laid_out(windows):
        for number in range(own.start_ms // BLOCK_MS, (own.end_ms - 1) // BLOCK_MS + 1):
            parts[number].append(own.within(number * BLOCK_MS, (number + 1) * BLOCK_MS))
    return parts


def told_in(stretches: Iterable[Stretch], postures: Postures) -> list[str]:
    """The postures that their scenarios could tell."""
    return sorted({posture for source in {own.source for own in stretches} for posture in postures[source].values()})
