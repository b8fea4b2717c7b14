"""Trains a scenario, tests it on other data, and reports what an expert wants to know before prescribing it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from situa_classifiers._evaluation import Scoring
from situa_classifiers._feature_survey import feature_spreads, with_sensors
from situa_classifiers._holding_out import HELD_SHARE, Case, Session, Split, given, held_out
from situa_classifiers._mistakes import Confusions
from situa_classifiers._model import Model
from situa_classifiers._scenario import Scenario
from situa_classifiers._training import train_with_key
from situa_classifiers.policy._battery import Moment, estimate_battery
from situa_sensors import InputError
from situa_sensors._errors import listing
from situa_sensors._names import matcher, name_key
from situa_sensors._recording import worn_names
from situa_sensors.formats._text import Progress

# Shares of the work, for the progress bar.
_SURVEYING, _TRAINING = 0.15, 0.8


@dataclass(frozen=True)
class Tried:
    report: dict[str, Any]  # JSON values: see docs/trials.md. Names are never keys, whose order a store may change.
    mistakes: list[dict[str, Any]]


def try_scenario(
    scenario: Scenario, previous: Scenario | None, sessions: Sequence[Session], test: Session | None, progress: Progress
) -> Tried:
    """With no `test`, part of the sessions is held out. The caller has hashed the access points."""
    both = [scenario, previous] if previous else [scenario]
    if test:
        split = given(sessions, test)
    else:
        activities = matcher(name for own in both for name in own.activities)
        sessions = sessions if scenario.sensors else [replace(own, recordings=()) for own in sessions]
        split = held_out(sessions, list(reversed(activities.values())), max(own.window_s for own in both))
    mistakes: list[dict[str, Any]] = []
    each = (1 - _SURVEYING) / len(both)
    report: dict[str, Any] = {"held_out": None if test else HELD_SHARE, "previous": None, "spreads": None}
    report["draft"] = _outcome(scenario, split, mistakes, lambda share: progress(each * share))
    if previous:
        try:
            report["previous"] = _outcome(previous, split, mistakes, lambda share: progress(each * (1 + share)))
        except InputError as error:  # it may have had other sensors, which is no fault of the draft
            report["previous"] = {"error": str(error)}
    if recordings := with_sensors(split.recordings, scenario, []):
        report["spreads"] = feature_spreads(recordings, scenario, lambda share: progress(1 - _SURVEYING * (1 - share)))
    return Tried(report, mistakes)


def _outcome(scenario: Scenario, split: Split, mistakes: list[dict[str, Any]], progress: Progress) -> dict[str, Any]:
    warnings: list[str] = []
    recordings = with_sensors(split.recordings, scenario, warnings)
    training = train_with_key(
        recordings, split.surroundings, scenario, None, progress=lambda share: progress(_TRAINING * share)
    )
    model, learnt = training.model, training.report
    scoring, moments = Scoring(model), []
    activities, contexts = Confusions(scenario.activities), Confusions(list(scenario.contexts))
    cases = _cases(scenario, split)
    for index, case in enumerate(cases):

        def note(share: float, index: int = index) -> None:
            progress(_TRAINING + (1 - _TRAINING) * (index + share) / len(cases))

        for judged in scoring.follow(case.recording, case.surroundings, progress=note):
            result = judged.result
            contexts.add(judged.context, result.context, case, judged)
            if judged.window:
                activities.add(judged.window.label, result.activity, case, judged)
                moments.append(
                    Moment(result.context, result.activity or "", result.confidence, result.context_confidence)
                )
    summary = scoring.summary()
    scores = {
        kind: summary[kind]
        and {"accuracy": summary[kind]["accuracy"], "scored": summary[kind]["scored"], **own.matrix(model, mistakes)}
        for kind, own in (("activity", activities), ("context", contexts))
    }
    tested = scores["activity"]["labels"] if scores["activity"] else []
    if untested := [name for name in learnt["activities"] if name not in tested]:
        warnings.append(f"Learnt but not tested, for want of recordings: {listing(untested)}.")
    return scores | {
        "untested": [name for name in scenario.activities if name not in tested],
        "window_s": scenario.window_s,
        "sensors": list(scenario.sensors),
        "contexts": list(scenario.contexts),
        "members": [_member(name, learnt["members"].get(name)) for name in scenario.committee],
        "needs": [_need(scenario, name, learnt["policy"].get(name)) for name in scenario.contexts],
        "battery": _battery(model, moments),
        "features_used": _features_used(model),
        "warnings": [*learnt["warnings"], *warnings],
    }


def _cases(scenario: Scenario, split: Split) -> list[Case]:
    """Of what was held out, only what the scenario is about. Files given for testing count whole."""
    cases = split.cases
    if not scenario.sensors:
        cases = [Case(None, case.surroundings) for case in cases]
    if split.held:
        activities, contexts = matcher(scenario.activities), matcher(scenario.contexts)
        cases = [
            replace(
                case,
                surroundings=[
                    seen if name_key(seen.context or "") in contexts else seen.unlabelled()
                    for seen in case.surroundings
                ],
            )
            for case in cases
            if case.recording is None
            or (
                name_key(case.activity or "") in activities
                and worn_names(list(case.recording.sensors), scenario.sensors)
            )
        ]
    if not cases:
        raise InputError(
            f"The recordings are too short to set part aside for testing. Give at least {4 * scenario.window_s:g} s "
            "of each activity, or separate recordings to test on."
        )
    return cases


def _member(name: str, seat: dict[str, Any] | None) -> dict[str, Any]:
    """A member that had nothing to learn from has no weight."""
    if seat is None:
        return {"name": name, "weight": None, "accuracy": None, "weights": []}
    return seat | {"name": name, "weights": list(seat["weights"].values())}


def _need(scenario: Scenario, context: str, need: dict[str, Any] | None) -> dict[str, Any]:
    """A context for which nothing was found keeps every sensor on."""
    rates = need["sensors"] if need else dict.fromkeys(scenario.sensors)
    return {
        "context": context,
        "sensors": [{"name": name, "rate_hz": rate} for name, rate in rates.items()],
        "accuracy": need and need["accuracy"],
        "accuracy_with_all": need and need["accuracy_with_all"],
    }


def _battery(model: Model, moments: list[Moment]) -> list[dict[str, Any]]:
    with suppress(InputError):  # no motion
        sensors = estimate_battery(model, moments, model.scenario.power)["sensors"]
        return [own | {"sensor": name} for name, own in sensors.items()]
    return []


def _features_used(model: Model) -> list[str]:
    if (activities := model._activity_model) is None:
        return []
    columns = {int(column) for own in (activities.shared, *activities.own.values()) for column in own.columns}
    return [activities.frame.features.names[column] for column in sorted(columns)]
