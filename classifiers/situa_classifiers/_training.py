"""Trains a scenario for a person, or for a population."""

import secrets
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from situa_classifiers._examples import Examples, gather_examples
from situa_classifiers._gravity import refuse_mixed_gravity, same_gravity
from situa_classifiers._labels import labelled, scenario_from
from situa_classifiers._model import Model
from situa_classifiers._prior import as_prior
from situa_classifiers._scenario import Scenario
from situa_classifiers._training_report import activity_report
from situa_classifiers._validation import cross_validate
from situa_classifiers.activity._activity_model import ActivityModel
from situa_classifiers.context._committee import Committee
from situa_classifiers.counting._cutting import learn_templates
from situa_classifiers.counting._templates import TemplateModel
from situa_classifiers.features._feature_set import FeatureSet
from situa_classifiers.policy._policy import Plan
from situa_classifiers.policy._search import find_plan
from situa_sensors import InputError, Recording, Surroundings, cut_windows
from situa_sensors._errors import first_problem, listing
from situa_sensors._names import matcher, name_key
from situa_sensors._recording import worn_as
from situa_sensors.formats._text import Progress


@dataclass(frozen=True)
class Training:
    model: Model
    report: dict[str, Any]  # JSON values: see docs/python.md


def train(
    recordings: Sequence[Recording] = (),
    surroundings: Sequence[Surroundings] = (),
    scenario: Scenario | None = None,
    *,
    prior: Model | None = None,
    progress: Progress | None = None,
) -> Training:
    """Train on labelled recordings and surroundings, starting from what `prior` has learnt of other people.

    With no scenario, the prior's is used, or one is made from the labels.
    """
    return train_with_key(recordings, surroundings, scenario, secrets.token_bytes(32), prior=prior, progress=progress)


def train_with_key(
    recordings: Sequence[Recording],
    surroundings: Sequence[Surroundings],
    scenario: Scenario | None,
    access_point_key: bytes | None,
    *,
    prior: Model | None = None,
    progress: Progress | None = None,
) -> Training:
    """With no key, the caller has hashed the access points and keeps the key out of the model."""
    if not recordings and not surroundings and not prior:
        raise InputError("There is nothing to train on. Give motion files, surroundings, or both.")
    progress = progress or _silent
    scenario = scenario or (prior.scenario if prior else None)
    recordings = labelled(recordings, scenario.activities if scenario else None)
    scenario = _installed(scenario or scenario_from(recordings, surroundings))
    warnings: list[str] = []
    report: dict[str, Any] = {"activities": {}, "accuracy": None, "confusions": [], "needs_more_data": []}
    report["no_data"] = list(scenario.activities)

    activity_model, plan, templates = None, Plan(), None
    if recordings or prior:
        earlier = as_prior(prior, scenario) if prior else None
        features = FeatureSet(scenario)
        recordings = [worn_as(recording, scenario.sensors) for recording in recordings]
        refuse_mixed_gravity(recordings)
        if prior and recordings:
            next(same_gravity(prior, cut_windows(recordings[0], scenario.window_s), recordings[0].name))
        examples = _examples(recordings, scenario, features, warnings, lambda share: progress(0.4 * share))
        learnt = ActivityModel.learn(scenario, features, examples, earlier)
        trial = cross_validate(learnt, examples, earlier, lambda share: progress(0.4 + 0.3 * share))
        activity_model = trial.model
        plan = find_plan(trial, recordings, prior._plan if prior and _same_choices(prior.scenario, scenario) else None)
        progress(0.9)
        report |= activity_report(trial, examples, earlier.trained if earlier else [], warnings)
        if scenario.template_contexts:
            theirs = prior._templates if prior else None
            templates, report["templates"] = learn_templates(recordings, scenario, theirs, warnings)
            plan = _for_counting(plan, scenario, templates) if templates else plan
    elif scenario.activities:
        warnings.append("No motion was given, so the model tells contexts but no activities.")

    if not scenario.uses_location and (bare := [seen.without_location() for seen in surroundings]) != list(
        surroundings
    ):
        warnings.append("Locations were left out. To use them, add `location` to the scenario's `committee`.")
        surroundings = bare
    if access_point_key:
        surroundings = [seen.hashed(access_point_key) for seen in surroundings]
    committee = _learn_contexts(scenario, surroundings, report, warnings)
    if not activity_model and not committee.seats:
        raise InputError(
            "The surroundings cannot train the committee. Label lines of at least two of the scenario's contexts "
            f"with `context`, and give each what the committee goes by: {listing(scenario.committee)}."
        )
    progress(1.0)
    report["policy"] = plan.model_dump()["needs"]
    model = Model(scenario, committee, activity_model, access_point_key, plan, templates)
    return Training(model, report | {"warnings": warnings})


def train_population(people: Iterable[Sequence[Recording]], scenario: Scenario, progress: Progress) -> Model | None:
    """A model of everyone's motion, read one person at a time. None if nobody has any that the scenario can use."""
    features, parts = FeatureSet(_installed(scenario)), []
    for recordings in people:
        with suppress(InputError):  # one person's files must not stop another's training
            worn = [worn_as(recording, scenario.sensors) for recording in labelled(recordings, scenario.activities)]
            parts.append(_examples(worn, scenario, features, [], progress))
    if not (parts := [part for part in parts if len(part.labels)]):
        return None
    examples = Examples.joined(parts)
    trial = cross_validate(ActivityModel.learn(scenario, features, examples), examples, None, progress)
    return Model(scenario, Committee({}, len(scenario.contexts)), trial.model, None, find_plan(trial, (), None))


def _for_counting(plan: Plan, scenario: Scenario, templates: TemplateModel) -> Plan:
    """Where repetitions are counted, the sensors that count them stay on at their usual rate."""
    needs = dict(plan.needs)
    for context in needs.keys() & set(scenario.template_contexts):
        counted = templates.activities.keys() & set(scenario.contexts[context].activities)
        rates = needs[context].sensors | dict.fromkeys(templates.activities[name].sensor for name in counted)
        sensors = {sensor: rates[sensor] for sensor in scenario.sensors if sensor in rates}
        needs[context] = needs[context].model_copy(update={"sensors": sensors})
    return plan.model_copy(update={"needs": needs})


def _same_choices(theirs: Scenario, ours: Scenario) -> bool:
    """Whether a plan made for one scenario holds for the other."""
    return (theirs.sensors, theirs.contexts, theirs.policy) == (ours.sensors, ours.contexts, ours.policy)


def _silent(share: float) -> None:
    pass


def _installed(scenario: Scenario) -> Scenario:
    try:
        return scenario.check_installed()
    except ValidationError as error:
        raise InputError(f"The scenario's {': '.join(first_problem(error))}") from None


def _examples(
    recordings: Sequence[Recording], scenario: Scenario, features: FeatureSet, warnings: list[str], progress: Progress
) -> Examples:
    if not recordings:
        return Examples.none(features)
    return gather_examples(recordings, scenario, features, warnings, progress)


def _learn_contexts(
    scenario: Scenario, surroundings: Sequence[Surroundings], report: dict[str, Any], warnings: list[str]
) -> Committee:
    contexts = list(scenario.contexts)
    names = matcher(contexts)
    labels = [(seen, seen.context) for seen in surroundings if seen.context]
    examples = [(seen, contexts.index(names[name_key(label)])) for seen, label in labels if name_key(label) in names]
    if strangers := dict.fromkeys(label for _, label in labels if name_key(label) not in names):
        warnings.append(f"These contexts are not in the scenario, and were left out: {listing(strangers)}.")
    counts = np.bincount([label for _, label in examples], minlength=len(contexts)).tolist()
    committee = Committee.learn(scenario.committee, examples, len(contexts))
    if len(contexts) > 1 and not committee.seats:
        warnings.append("No surroundings tell the contexts apart, so only the activity can hint at the context.")
    elif len(contexts) > 1 and not all(counts):
        absent = (context for context, count in zip(contexts, counts, strict=True) if not count)
        warnings.append(
            f"No surroundings for {listing(absent)}: record some there, or it will be `unknown` or taken for another."
        )
    report["contexts"] = {context: {"observations": count} for context, count in zip(contexts, counts, strict=True)}
    report["members"] = {
        name: {
            "accuracy": seat.accuracy,
            "weight": seat.weight,
            "weights": dict(zip(contexts, map(float, seat.weights), strict=True)),
        }
        for name, seat in committee.seats.items()
    }
    return committee
