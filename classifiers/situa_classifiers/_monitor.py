"""The one pipeline: windows in, results out, looking only backwards in time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from situa_classifiers._compiled import compiled
from situa_classifiers._gravity import same_gravity
from situa_classifiers._model import Model, require_activities
from situa_classifiers._privacy import Guard, Privacy
from situa_classifiers._result import Result, Vote
from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED, UNKNOWN, Scenario
from situa_classifiers.activity._judge import Judge, Verdict
from situa_classifiers.activity._wear import Wear
from situa_classifiers.context._belief import Belief
from situa_classifiers.counting._counter import Counter
from situa_classifiers.events._detector import EventDetector, Events
from situa_classifiers.events._places import event_sensor
from situa_classifiers.features._feature_set import FeatureSet
from situa_classifiers.policy._policy import Policy
from situa_classifiers.policy._selector import Selector
from situa_sensors import Recording, Surroundings, Window, cut_windows
from situa_sensors._recording import Floats, worn_as
from situa_sensors.surroundings._observation import own_clock

# A context is named only if it is more likely than the next by this factor. Short of that it would be a coin toss.
_CLEAR_LEAD = 1.01
# The most confidence in a window that is nearly strange enough to be unknown.
_DOUBTFUL_CONFIDENCE = 0.6
# People also do things where the scenario does not list them, like sitting down in a gym. Only a committee that is
# nearly sure, or the person's own word, outweighs this.
_UNLISTED = 0.1
_DIGITS = 3


class Monitor:
    """Follows one stream. Give it windows in time order.

    `context` overrules the committee. `state`, from an earlier monitor of the same scenario, carries on from there.
    """

    _was_unknown: bool
    _selector: Selector

    def __init__(
        self,
        model: Model,
        *,
        context: str | None = None,
        state: dict[str, Any] | None = None,
        privacy: Privacy | None = None,
    ) -> None:
        self._model, self._scenario, self._activities = model, model.scenario, model._activity_model
        self._contexts, self._privacy = list(model.scenario.contexts), privacy or Privacy()
        self._fixed_belief = np.ones(1) if len(self._contexts) == 1 and not model._committee.seats else None
        if context is not None:
            self._fixed_belief = np.eye(len(self._contexts))[self._place(context)]
        state = state or {}
        self._belief = Belief(model._committee)
        if state:
            self._belief.resume(state["belief"])
        self._features = self._activities.frame.features if self._activities else FeatureSet(model.scenario)
        self._detector = EventDetector(model.scenario.sensors, state.get("events"))
        self._guard = Guard(model.scenario, self._privacy, state.get("paused_until_s"))
        self._stopped: bool = state.get("stopped", False)
        self._recall_motion(state)

    @property
    def state(self) -> dict[str, Any]:
        """What it remembers, as JSON values."""
        return {
            "belief": self._belief.state(),
            "judge": self._judge.state if self._judge else None,
            "wear": self._wear.state,
            "events": self._detector.state,
            "was_unknown": self._was_unknown,
            "selector": self._selector.state,
            "paused_until_s": self._guard.until_s,
            "stopped": self._stopped,
        } | ({"counter": self._counter.state} if self._counter else {})

    @property
    def policy(self) -> Policy:
        """The sensors that the next window needs."""
        if not self._stopped:
            return self._selector.policy
        for_falls = event_sensor(self._scenario.sensors) if self._privacy.report_falls else None
        return Policy({for_falls: None} if for_falls else {}, paused=True)

    def step(self, window: Window, *, last: bool = False, paused: bool = False) -> Result:
        """The context, activity and events of the next window.

        If `last`, a fall is judged on what was seen so far. If `paused`, the person has stopped monitoring for now.
        """
        self._stopped = paused
        if paused:
            self._belief = Belief(self._model._committee)  # they may be anywhere when it ends
            return self._paused(window, last)
        for seen in window.surroundings:
            self._hear(self._belief, seen, window.start + (seen.t or 0.0))
        belief = self._believed(self._belief, window.end)
        row, sensors = self._features.extract(window)
        activity = NOT_WORN if sensors else NO_DATA
        if (off := self._wear.off_body(row, strange=self._was_unknown)) is not None:
            row[off[self._features.sensor_of]] = np.nan
            sensors = tuple(name for name in sensors if not off[self._scenario.sensors.index(name)])
            window = replace(window, sensors={name: window.sensors[name] for name in sensors})
        verdict = self._judge.weigh(row, belief, window.start) if self._judge and sensors else None
        count = None
        if self._counter:
            verdict, count = self._counter.step(window, row, belief, verdict, last=last)
        weights = belief if verdict is None or verdict.unknown else _weighed(belief, verdict.joint, verdict.activity)
        if self._guard.needed and self._guard.pauses(belief, weights, verdict, window.end):
            return self._paused(window, last)

        confidence, runner_up = 0.0, None
        if sensors:
            activity, confidence, runner_up = self._answer(verdict)
            self._was_unknown = activity == UNKNOWN
        if count and count.confidence is not None:
            confidence = count.confidence
        context, context_confidence = self._named(weights, self._belief, window.end)
        self._selector.follow(context, activity, min(confidence, context_confidence))
        result = Result(
            *(window.start, window.end, context, activity, confidence, sensors, runner_up),
            events=self._events(window, last),
            context_confidence=context_confidence,
            votes=self._votes(self._belief, window.end),
            _row=row if sensors else None,
        )
        if count is None:
            return result
        return replace(
            result, repetitions=count.repetitions, tempo_per_min=count.tempo_per_min, likeness=count.likeness
        )

    def observe(self, seen: Surroundings, *, paused: bool = False) -> Result:
        """The context from one observation, with no motion. One with no `t` stands alone: it is not remembered."""
        belief, guard, now_s = self._belief, self._guard, seen.t or 0.0
        self._stopped = paused
        if seen.t is None:
            belief, guard = Belief(self._model._committee), Guard(self._scenario, self._privacy, None)
        if not paused:
            self._hear(belief, seen, now_s)
        shares = self._believed(belief, now_s)
        if paused or (guard.needed and guard.pauses(shares, shares, None, now_s)):
            return Result(seen.t, seen.t, UNKNOWN, PAUSED, 0.0, ())
        context, confidence = self._named(shares, belief, now_s)
        votes = self._votes(belief, now_s)
        return Result(seen.t, seen.t, context, None, confidence, (), context_confidence=confidence, votes=votes)

    def correct_context(self, context: str, now_s: float) -> None:
        """The person says where they are. It holds until the surroundings change."""
        self._belief.correct(self._place(context), now_s)

    def _recall_motion(self, state: dict[str, Any]) -> None:
        scenario = self._scenario
        self._judge = Judge(self._activities, state.get("judge")) if self._activities else None
        self._counter = None
        if self._activities and (templates := self._model._templates):
            self._counter = Counter(templates, self._activities, state.get("counter"))
        self._wear = Wear(self._features, 60 * scenario.not_worn_min, scenario.window_s, state.get("wear"))
        self._was_unknown = state.get("was_unknown", False)
        self._selector = Selector(scenario, self._model._plan, state.get("selector"))

    def _paused(self, window: Window, last: bool) -> Result:
        """Nothing of the window is given out, and nothing of its motion is remembered but what falls need."""
        self._recall_motion({})
        # A fall from before the pause, still awaiting its verdict, is reported either way.
        falls = self._events(window, last).falls if self._privacy.report_falls else self._detector.finish()
        return Result(window.start, window.end, UNKNOWN, PAUSED, 0.0, (), events=Events(falls=falls))

    def _events(self, window: Window, last: bool) -> Events:
        events = self._detector.step(window)
        return replace(events, falls=events.falls + self._detector.finish()) if last else events

    def _answer(self, verdict: Verdict | None) -> tuple[str, float, str | None]:
        """The activity, its confidence and the runner-up."""
        if verdict is None or self._activities is None:
            return UNKNOWN, 0.0, None
        names = self._activities.frame.activities
        if verdict.unknown:
            return UNKNOWN, 0.0, names[verdict.activity]
        confidence = self._activities.calibration.confidence(verdict.log_odds)
        confidence = round(min(confidence, _DOUBTFUL_CONFIDENCE if verdict.doubtful else 1.0), _DIGITS)
        return names[verdict.activity], confidence, None if verdict.runner_up is None else names[verdict.runner_up]

    def _hear(self, belief: Belief, seen: Surroundings, now_s: float) -> None:
        key = self._model._access_point_key
        belief.observe(seen.hashed(key) if key else seen, now_s)

    def _believed(self, belief: Belief, now_s: float) -> Floats:
        return belief.at(now_s) if self._fixed_belief is None else self._fixed_belief

    def _named(self, weights: Floats, belief: Belief, now_s: float) -> tuple[str, float]:
        """The context and its share. In a place never trained, no activity can name one."""
        shares = weights.tolist()
        *others, best = sorted(shares)
        if (others and best <= _CLEAR_LEAD * others[-1]) or (self._fixed_belief is None and belief.elsewhere(now_s)):
            return UNKNOWN, 0.0
        return self._contexts[shares.index(best)], round(best / sum(shares), _DIGITS)

    def _votes(self, belief: Belief, now_s: float) -> tuple[Vote, ...]:
        return tuple(
            Vote(member, UNKNOWN if place is None else self._contexts[place], round(share, 2), round(age_s))
            for member, place, share, age_s in (belief.votes(now_s) if self._model._committee.seats else ())
        )

    def _place(self, context: str) -> int:
        return self._contexts.index(self._scenario.context_named(context))


@compiled
def _weighed(belief: Floats, joint: Floats, activity: int) -> Floats:
    """Each context's weight, given the activity. Those that list it share out the belief that they had together."""
    listing, total = 0.0, 0.0
    for context in range(len(belief)):
        if joint[context, activity] > 0:
            listing, total = listing + belief[context], total + joint[context, activity]
    weights = np.empty(len(belief))
    for context in range(len(belief)):
        expected = joint[context, activity]
        weights[context] = expected / total * listing if expected > 0 else _UNLISTED * belief[context]
    return weights


def classify(
    model: Model,
    recording: Recording | None = None,
    surroundings: Sequence[Surroundings] = (),
    *,
    context: str | None = None,
    policy: bool = False,
    privacy: Privacy | None = None,
) -> Iterator[Result]:
    """One result per window of the recording. With no recording, one per observation.

    With `policy`, the sensors that the policy would have switched off are withheld, and the others slowed.
    """
    for name in privacy.contexts if privacy else ():  # a misspelt one would pause nothing
        model.scenario.context_named(name)
    for name in privacy.activities if privacy else ():
        model.scenario.activity_named(name)
    monitor = Monitor(model, context=context, privacy=privacy)
    if recording is None:
        return map(monitor.observe, own_clock(surroundings))
    require_activities(model)
    windows = scenario_windows(model.scenario, recording, surroundings)
    return follow(monitor, windows, policy=policy, name=recording.name)


def follow(
    monitor: Monitor, windows: Iterable[Window], *, policy: bool = False, name: str = "The motion"
) -> Iterator[Result]:
    for window, last in with_last(same_gravity(monitor._model, windows, name)):
        yield monitor.step(monitor.policy.applied(window) if policy else window, last=last)


def with_last(windows: Iterable[Window]) -> Iterator[tuple[Window, bool]]:
    """Each window, and whether it ends the stream."""
    for window, following in pairwise(chain(windows, [None])):
        if window is not None:
            yield window, following is None


def scenario_windows(
    scenario: Scenario, recording: Recording, surroundings: Sequence[Surroundings]
) -> Iterator[Window]:
    """The windows that every route gives to the monitor."""
    return cut_windows(worn_as(recording, scenario.sensors), scenario.window_s, surroundings)
