"""Compares a model's results with the labels in the files."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from situa_classifiers._gravity import same_gravity
from situa_classifiers._labels import labelled
from situa_classifiers._model import Model, require_activities
from situa_classifiers._monitor import Monitor, classify, scenario_windows
from situa_classifiers._result import Result
from situa_sensors import InputError, Recording, Surroundings, Window
from situa_sensors._errors import listing
from situa_sensors._names import matcher, name_key
from situa_sensors._windows import count_windows
from situa_sensors.formats._text import Progress

_Pair = tuple[str, str]  # the label, and the answer


def evaluate(
    model: Model,
    recording: Recording | None = None,
    surroundings: Sequence[Surroundings] = (),
    *,
    policy: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Accuracy overall, per context and per activity, and the confusions, as JSON values: see docs/python.md.

    The model never sees a label. Only windows with one label throughout are scored, and `unknown` counts as wrong.
    """
    scoring = Scoring(model)
    for _ in scoring.follow(recording, surroundings, policy=policy, progress=progress):
        pass
    return scoring.summary()


class Judged(NamedTuple):
    """One answer, and what the files say it should have been."""

    result: Result
    context: str | None
    window: Window | None = None  # None for surroundings alone. Its label is the activity.


class Scoring:
    """Pools a model's answers over any number of recordings. Each is followed by a monitor of its own."""

    def __init__(self, model: Model) -> None:
        self._model, self._names = model, matcher(model.scenario.contexts)
        self._contexts: list[_Pair] = []
        self._activities: list[_Pair] = []
        self._right_in: dict[str, list[bool]] = {}  # per true context, whether each window's activity was right
        self._total = self._sensor_windows = self._kept_windows = 0

    def follow(
        self,
        recording: Recording | None,
        surroundings: Sequence[Surroundings],
        *,
        policy: bool = False,
        progress: Progress | None = None,
    ) -> Iterator[Judged]:
        """Each answer is counted as it is given out."""
        answers = self._windows(recording, surroundings, policy, progress) if recording else self._lines(surroundings)
        for judged in answers:
            result, context, window = judged
            self._total += 1
            if context:
                self._contexts.append((context, result.context))
            if window and window.label:
                self._activities.append((window.label, result.activity or ""))
                if context:
                    self._right_in.setdefault(context, []).append(window.label == result.activity)
            yield judged

    def summary(self) -> dict[str, Any]:
        scenario = self._model.scenario
        if not self._contexts and not self._activities:
            raise InputError(
                "There are no labels to compare with. Give the motion file a `label` column or the name of an activity "
                f"({listing(scenario.activities)}), or give the surroundings `context`."
            )
        context_scores = _scores(self._contexts, list(scenario.contexts))
        for name, scores in (context_scores or {}).get("labels", {}).items():
            right = self._right_in.get(name, ())
            scores["activity_accuracy"] = _share(sum(right), len(right))
        return {
            "windows": self._total,
            "activity": _scores(self._activities, scenario.activities),
            "context": context_scores,
            "sensor_time": _share(self._kept_windows, self._sensor_windows),
        }

    def _context_of(self, seen: Surroundings) -> str | None:
        return self._names.get(name_key(seen.context), seen.context) if seen.context else None

    def _lines(self, surroundings: Sequence[Surroundings]) -> Iterator[Judged]:
        results = classify(self._model, None, [seen.unlabelled() for seen in surroundings])
        for seen, result in zip(surroundings, results, strict=True):
            yield Judged(result, self._context_of(seen))

    def _windows(
        self, recording: Recording, surroundings: Sequence[Surroundings], policy: bool, progress: Progress | None
    ) -> Iterator[Judged]:
        model, scenario = self._model, self._model.scenario
        require_activities(model)
        (named,) = labelled([recording], scenario.activities)
        if recording.labels or set(named.labels or ()) <= set(scenario.activities):  # a file's name may be no label
            recording = named
        monitor, context = Monitor(model), None
        windows = same_gravity(model, scenario_windows(scenario, recording, surroundings), recording.name)
        expected = count_windows(recording, scenario.window_s)
        for done, window in enumerate(windows, start=1):
            heard = tuple(seen.unlabelled() for seen in window.surroundings)
            sent = monitor.policy.applied(window) if policy else window
            self._sensor_windows += len(window.sensors)
            self._kept_windows += len(sent.sensors)
            result = monitor.step(replace(sent, label=None, surroundings=heard))
            for seen in window.surroundings:
                context = self._context_of(seen) or context
            yield Judged(result, context, window)
            if progress:
                progress(done / expected)


def _scores(pairs: list[_Pair], order: Sequence[str]) -> dict[str, Any] | None:
    if not pairs:
        return None
    counts = Counter(pairs)
    labels, answers = Counter(label for label, _ in pairs), Counter(answer for _, answer in pairs)
    return {
        "scored": len(pairs),
        "accuracy": _share(sum(counts[label, label] for label in labels), len(pairs)),
        "labels": {
            label: {
                "windows": labels[label],
                "recall": _share(counts[label, label], labels[label]),
                "precision": _share(counts[label, label], answers[label]),
            }
            for label in dict.fromkeys([*order, *labels])
            if label in labels
        },
        "confusions": [
            {"label": label, "answer": answer, "windows": count}
            for (label, answer), count in counts.most_common()
            if label != answer
        ],
    }


def _share(part: int, whole: int) -> float | None:
    return round(part / whole, 4) if whole else None
