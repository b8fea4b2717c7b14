"""Cuts each activity's templates out of labelled recordings, and reports on them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from situa_classifiers._scenario import Scenario
from situa_classifiers.counting._shapes import MOVING_G, bridged, clock_from, shapes_of, size_g, ticks_of
from situa_classifiers.counting._templates import (
    LONGEST_S,
    MATCHES,
    MAX_TEMPLATES,
    SHORTEST_S,
    Likeness,
    TemplateModel,
    Templates,
)
from situa_classifiers.events._ticks import TICK_HZ
from situa_classifiers.warping._repetitions import find_repetitions
from situa_classifiers.warping._splitting import split_gestures
from situa_sensors import Recording, Signal
from situa_sensors._errors import listing
from situa_sensors._recording import Floats, labelled_bouts

# Of each activity, only the newest stretches are cut, up to this long. They hold far more than the templates kept.
_ENOUGH_S = 600
# With fewer examples than this, nothing shows that they are one movement.
_FEWEST = 3
# A cut is flawed unless it is this close to two others, and its length is within this factor of the median.
_SOUND, _USUAL_LENGTH = 0.75 * MATCHES, 2.0
# The sound cuts must hold this share of an activity's movement. Otherwise they are fidgets that happen to be alike.
_EXPLAINED = 0.35
# Movement is the change over this many ticks, a fifth of a second, in which noise counts for little.
_CHANGE_TICKS = 5
# A cut loses the ends in which it changes by less than this share of its fastest change. Pauses vary, movements less.
_AT_REST = 0.1

_Spans = Callable[[Floats], list[tuple[int, int]]]


def learn_templates(
    recordings: Sequence[Recording], scenario: Scenario, prior: TemplateModel | None, warnings: list[str]
) -> tuple[TemplateModel | None, dict[str, dict[str, Any]]]:
    """The model, and the report on it by activity. An activity that was not recorded takes the prior's templates."""
    bouts = [(recording, *bout) for recording in recordings for bout in labelled_bouts(recording)]
    activities, report, irregular = {}, {}, []
    for name in scenario.template_activities:
        own = [(recording, first, last) for recording, label, first, last in reversed(bouts) if label == name]
        stretches = {sensor: list(_stretches(own, sensor)) for sensor in scenario.sensors}
        sensor = max(stretches, key=lambda sensor: sum(_change(one).sum() for one in stretches[sensor]))
        if cut := _cut(sensor, stretches[sensor], _repetitions) or _cut(sensor, stretches[sensor], _gestures):
            activities[name], report[name] = cut
        elif not own and prior and (theirs := prior.activities.get(name)) and theirs.sensor in scenario.sensors:
            activities[name], report[name] = theirs, _described(theirs, None, None)
        elif _moves(stretches[sensor]):
            irregular.append(name)
    if irregular:
        warnings.append(
            f"No movement came back alike in {listing(irregular)}, so it is recognised but not counted. To count it, "
            f"record ten or more even repetitions, of at most {LONGEST_S:g} s each."
        )
    elif not activities:
        warnings.append("No templates could be cut, so nothing will be counted. Record the exercises, and train again.")
    return TemplateModel(scenario, activities) if activities else None, report


def _stretches(bouts: list[tuple[Recording, float, float]], sensor: str) -> Iterator[Floats]:
    """The ticks of each part of the bouts that has no hole."""
    left_s: float = _ENOUGH_S
    for recording, first, last in bouts:
        if (signal := recording.sensors.get(sensor)) is None or left_s <= 0:
            continue
        first = max(first, last - left_s)
        own = signal.take(slice(np.searchsorted(signal.t, first), np.searchsorted(signal.t, last, side="right")))
        ticks = bridged(ticks_of(Signal(own.t - first, own.acceleration_g), 0, last - first, clock_from(0)))
        for start, stop in np.flatnonzero(np.diff(~np.isnan(ticks[:, 0]), prepend=False, append=False)).reshape(-1, 2):
            if stop - start >= SHORTEST_S * TICK_HZ:
                left_s -= (stop - start) / TICK_HZ
                yield ticks[start:stop]


def _repetitions(ticks: Floats) -> list[tuple[int, int]]:
    found = find_repetitions(ticks, TICK_HZ).repetitions
    return [(round(own.start_s * TICK_HZ), min(round(own.end_s * TICK_HZ), len(ticks))) for own in found]


def _gestures(ticks: Floats) -> list[tuple[int, int]]:
    return split_gestures(ticks, TICK_HZ)


def _cut(sensor: str, stretches: list[Floats], spans: _Spans) -> tuple[Templates, dict[str, Any]] | None:
    cuts = [_trimmed(ticks[start:stop]) for ticks in stretches for start, stop in spans(ticks)]
    cuts = [own for own in cuts if SHORTEST_S <= len(own) / TICK_HZ <= LONGEST_S and size_g(own) >= MOVING_G]
    if len(cuts) < _FEWEST:
        return None
    shapes = np.concatenate([shapes_of(own, np.array([0]), np.array([len(own)])) for own in cuts])
    seconds, likeness = np.array([len(own) for own in cuts]) / TICK_HZ, Likeness(shapes)
    apart = np.array([likeness.warped(shape) for shape in shapes])
    nearest = np.sort(apart, axis=1)[:, 1:_FEWEST]  # the first is itself
    usual = np.abs(np.log(seconds / np.median(seconds))) <= np.log(_USUAL_LENGTH)
    sound = np.flatnonzero(usual & (nearest[:, -1] <= _SOUND))
    explained = sum(_change(cuts[index]).sum() for index in sound) / sum(_change(own).sum() for own in stretches)
    if len(sound) < _FEWEST or explained < _EXPLAINED:
        return None
    kept = sound[_representative(apart[np.ix_(sound, sound)])]
    templates = Templates.of(sensor, shapes[kept], seconds[kept], repeats=spans is _repetitions)
    return templates, _described(templates, len(cuts), len(cuts) - len(sound))


def _representative(apart: Floats) -> list[int]:
    """One at a time, the cut that brings all the others nearest to a template."""
    kept: list[int] = []
    nearest = np.full(len(apart), np.inf)
    for _ in range(min(MAX_TEMPLATES, len(apart))):
        totals = np.minimum(apart, nearest).sum(axis=1)
        totals[kept] = np.inf
        kept.append(int(totals.argmin()))
        nearest = np.minimum(nearest, apart[kept[-1]])
    return kept


def _change(ticks: Floats) -> Floats:
    """Squared, in g²."""
    return np.square(ticks[_CHANGE_TICKS:] - ticks[:-_CHANGE_TICKS]).sum(axis=1)


def _trimmed(cut: Floats) -> Floats:
    if not len(change := _change(cut)):
        return cut
    moving = np.flatnonzero(change >= _AT_REST**2 * change.max())
    return cut[moving[0] : moving[-1] + _CHANGE_TICKS + 1]


def _moves(stretches: list[Floats]) -> bool:
    return bool(stretches and np.median(np.concatenate([_change(own) for own in stretches])) >= (2 * MOVING_G) ** 2)


def _described(templates: Templates, found: int | None, flawed: int | None) -> dict[str, Any]:
    return {
        "kind": "repetitions" if templates.repeats else "gestures",
        "sensor": templates.sensor,
        "found": found,
        "flawed": flawed,
        "kept": len(templates.seconds),
        "seconds": round(float(np.median(templates.seconds)), 2),
    }
