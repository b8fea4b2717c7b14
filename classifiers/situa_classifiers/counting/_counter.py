"""In a context whose model is `templates`, decides each window's activity from its repetitions, and counts them."""

import math
from typing import Any, NamedTuple

import numpy as np

from situa_classifiers.activity._activity_model import ActivityModel
from situa_classifiers.activity._judge import Verdict
from situa_classifiers.counting._finder import SETTLES, Finder, Repetition
from situa_classifiers.counting._shapes import MOVING_G, size_g
from situa_classifiers.counting._templates import MATCHES, TemplateModel
from situa_classifiers.events._ticks import TICK_HZ
from situa_sensors import Window
from situa_sensors._recording import Floats

# Under this share of the likeliest context's belief, nothing is searched for and no movement is remembered.
_BELIEVED = 0.02
# Tempo, and the vote on the activity, look back over this many repetitions of a set.
_RECENT = 4
# A repetition whose window had no data is reported with the next that has, if that comes within this time.
_OWED_S = 60.0
# Features break near ties between activities: this much unlikeness for being sure. Corrections act through them.
_FEATURES_WORTH = 0.05
# A lead of this much unlikeness multiplies the odds by e.
_ODDS_SCALE = 0.05
_DIGITS = 3


class Count(NamedTuple):
    repetitions: int
    tempo_per_min: float | None = None
    likeness: float | None = None
    confidence: float | None = None  # None while the features alone name the activity


class Counter:
    def __init__(self, templates: TemplateModel, model: ActivityModel, state: dict[str, Any] | None = None) -> None:
        self._templates, self._model, self._names = templates, model, model.frame.activities
        scenario = model.scenario
        self.contexts = np.array([name in scenario.template_contexts for name in scenario.contexts])
        self._counted = np.array([name in templates.activities for name in self._names])
        self._recall(state or {})

    def _recall(self, state: dict[str, Any]) -> None:
        self._finder = Finder(self._templates, state["finder"]) if state else None
        self._owed = [Repetition(*own) for own in state.get("owed", ())]  # found, and not yet in a result
        self._recent = [Repetition(*own) for own in state.get("recent", ())]  # of the set under way
        self._unmatched_s: float = state.get("unmatched_s", 0.0)  # how long the features have gone unconfirmed

    @property
    def state(self) -> dict[str, Any] | None:
        if self._finder is None:
            return None
        return {
            "finder": self._finder.state,
            "owed": list(map(list, self._owed)),
            "recent": list(map(list, self._recent)),
            "unmatched_s": self._unmatched_s,
        }

    def step(
        self, window: Window, row: Floats, belief: Floats, verdict: Verdict | None, *, last: bool
    ) -> tuple[Verdict | None, Count | None]:
        """The features' verdict as the templates amend it, and the count if its activity is being counted."""
        least = belief.max() * (1 if self._model.scenario.selection == "hard" else _BELIEVED)
        weights = belief * (belief >= least)
        if not weights[self.contexts].any():
            self._recall({})
            return verdict, None
        self._finder = self._finder or Finder(self._templates)
        found = self._owed + self._finder.step(window, last=last)
        self._owed = [own for own in found if 0 <= window.end - own.end / TICK_HZ < _OWED_S]
        if verdict is None or self._model.profile.gravity_differs(row):
            return verdict, None

        prior = weights[:, None] * self._model.expected
        # An activity is counted where it is likeliest to be done in a context that counts.
        here = prior[self.contexts].max(axis=0) >= prior.max(axis=0).clip(1e-300)
        wanted = [name for name, own in zip(self._names, here & self._counted, strict=True) if own]
        if self._recent and not self._goes_on(window):
            self._recent = []
        self._owed = [own for own in self._owed if self._credible(own, wanted, verdict, belief, here)]
        if new := self._take(wanted):
            self._unmatched_s = 0.0
            return self._decided(verdict, prior, wanted, new)
        if not verdict.unknown and self._names[verdict.activity] not in wanted:
            self._unmatched_s = 0.0
            return verdict, None
        return self._between(window, row, verdict, prior, wanted)

    def _goes_on(self, window: Window) -> bool:
        """Whether another repetition of the set may have been under way when this window began."""
        return (
            0
            <= window.end - self._recent[-1].end / TICK_HZ
            < window.end - window.start + self._patience_s(_nearest(self._recent[-1]))
        )

    def _patience_s(self, activity: str) -> float:
        """How long a repetition can take to be done and settled."""
        own = self._templates.activities.get(activity)
        return (1 + SETTLES) * own.longest_s if own else 0.0

    def _credible(self, found: Repetition, wanted: list[str], verdict: Verdict, belief: Floats, here: Floats) -> bool:
        least = _least(found, wanted)
        if verdict.unknown or self._names[verdict.activity] in wanted or self._recent:
            return least <= MATCHES
        # The features are content with something that is not counted. Only a close match begins a set against them.
        return least <= MATCHES / 2 and (here[verdict.activity] or belief[self.contexts].max() == belief.max())

    def _take(self, wanted: list[str]) -> list[Repetition]:
        """A result has one activity. Repetitions that are plainly of another wait for the next window."""
        new: list[Repetition] = []
        while self._owed and (not new or _akin(new[-1], self._owed[0], wanted)):
            new.append(self._owed.pop(0))
        if new and self._recent and not _akin(self._recent[-1], new[0], wanted):
            self._recent = []
        return new

    def _between(
        self, window: Window, row: Floats, verdict: Verdict, prior: Floats, wanted: list[str]
    ) -> tuple[Verdict, Count | None]:
        """No repetition was settled in this window, and the features name nothing else."""
        pending = self._finder.pending if self._finder else None
        latest = pending or (self._recent[-1] if self._recent else None)
        name = _nearest(latest) if latest else self._names[verdict.activity]
        if name not in wanted or (signal := window.sensors.get(self._templates.activities[name].sensor)) is None:
            return verdict, None  # its sensor is off, so the features answer alone
        moving = size_g(signal.acceleration_g) >= MOVING_G
        if not (moving or pending) and (instead := self._uncounted(row, verdict)):
            return instead, None
        if self._recent and _least(self._recent[-1], wanted) <= MATCHES:
            return self._decided(verdict, prior, wanted, [])
        self._unmatched_s += window.end - window.start
        if not verdict.unknown and (pending or self._unmatched_s <= self._patience_s(name)):
            return verdict._replace(doubtful=True), Count(0)
        return self._uncounted(row, verdict) or verdict._replace(unknown=True), None

    def _uncounted(self, row: Floats, verdict: Verdict) -> Verdict | None:
        """The likeliest activity that has no templates, if the window is not strange for it."""
        shares = verdict.joint.sum(axis=0) * ~self._counted
        best = shares.argmax(keepdims=True)
        if not shares.any() or self._model.profile.strangeness(row, best) > self._model.strange:
            return None
        runner_up = verdict.activity if verdict.activity != best[0] else verdict.runner_up
        return verdict._replace(activity=int(best[0]), runner_up=runner_up, log_odds=0.0, unknown=False)

    def _decided(
        self, verdict: Verdict, prior: Floats, wanted: list[str], new: list[Repetition]
    ) -> tuple[Verdict, Count]:
        """Every repetition of the window votes, and so do the last few of its set."""
        voters = self._recent + new
        self._recent = voters[-_RECENT:]
        labels = np.array([self._names.index(name) for name in wanted])
        costs = np.mean([[own.unlikeness.get(name, 1.0) for name in wanted] for own in voters], axis=0)
        costs -= _FEATURES_WORTH * verdict.joint.sum(axis=0)[labels] / verdict.joint.sum()
        best, *others = costs.argsort(kind="stable").tolist()
        # Matching nothing is a rival too.
        lead = min([MATCHES + _ODDS_SCALE, *costs[others]]) - costs[best]
        joint = np.zeros_like(prior)
        joint[:, labels] = prior[:, labels] * np.exp((costs[best] - costs) / _ODDS_SCALE)
        runner_up = int(labels[others[0]]) if others else None
        decided = Verdict(int(labels[best]), runner_up, lead / _ODDS_SCALE, joint, doubtful=False, unknown=False)
        likeness = 1 - np.mean([own.unlikeness.get(wanted[best], 1.0) for own in new or voters[-1:]])
        confidence = round(min(1 / (1 + math.exp(-decided.log_odds)), 0.99), _DIGITS)
        return decided, Count(len(new), _tempo_per_min(self._recent), round(float(likeness), _DIGITS), confidence)


def _nearest(repetition: Repetition) -> str:
    return min(sorted(repetition.unlikeness), key=repetition.unlikeness.__getitem__)


def _least(repetition: Repetition, wanted: list[str]) -> float:
    return min((repetition.unlikeness.get(name, 1.0) for name in wanted), default=1.0)


def _akin(first: Repetition, second: Repetition, wanted: list[str]) -> bool:
    """Whether both match one activity."""
    return any(max(own.unlikeness.get(name, 1.0) for own in (first, second)) <= MATCHES for name in wanted)


def _tempo_per_min(recent: list[Repetition]) -> float:
    """From one end to the next, so that the breaths between repetitions count. A lone one has only its length."""
    ticks = np.diff([own.end for own in recent]).mean() if len(recent) > 1 else recent[0].end - recent[0].start
    return round(60 * TICK_HZ / max(float(ticks), 1), 1)
