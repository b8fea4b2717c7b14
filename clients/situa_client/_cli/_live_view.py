"""What `situa live` prints: lines for a person on a terminal, and otherwise the results CSV."""

import sys
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

from situa_classifiers import Events, Policy, Result, Vote
from situa_classifiers._scenario import STATES
from situa_client._cli._reports import spoken_sensors
from situa_client._cli._results import HEADER, result_line
from situa_client._cli._terminal import tell, warn
from situa_client._messages import ResultMessage
from situa_sensors import Surroundings

# The client and the server time one fall alike, unless their models differ.
_SAME_FALL_S = 5.0


class LiveView:
    def __init__(self, alone: Sequence[Surroundings] = ()) -> None:
        """`alone`: the observations, if they are sent without motion."""
        self.started_at = datetime.now(UTC)
        self.on_policy: Callable[[Policy], None] = lambda policy: None
        self.worn = False  # whether the sensors are real, so that their switching matters
        self.answers = self.repeats = 0
        self._alone, self._on_terminal = alone, sys.stdout.isatty()
        self._shown_seq = -1
        self._falls: list[float] = []

    def next_run(self) -> None:
        """Its windows are numbered afresh."""
        self._shown_seq = -1

    def notice(self, text: str, *, warning: bool = False) -> None:
        warn(text) if warning else tell(text, "dim")

    def provisional(self, seq: int, result: Result, *, waiting: bool) -> None:
        if waiting and self._on_terminal:
            self._say(seq, result, "  (not sent yet)")
        self._warn_of_falls(result)

    def stored(self, answer: ResultMessage) -> None:
        result = self._row(answer)
        if not self._on_terminal:
            sys.stdout.write(("" if self.answers else HEADER) + result_line(result))
            sys.stdout.flush()
        elif answer.seq > self._shown_seq:
            self._say(answer.seq, result, "")
        self._warn_of_falls(result)
        self.answers, self.repeats = self.answers + 1, self.repeats + answer.repeat

    def policy(self, policy: Policy) -> None:
        self.on_policy(policy)
        if self._on_terminal or self.worn:
            self.notice(f"{'Paused. ' * policy.paused}Sensors on: {spoken_sensors(policy.sensors)}.")

    def _say(self, seq: int, result: Result, note: str) -> None:
        self._shown_seq = seq
        confidence = "" if result.activity in STATES else f"{int(100 * result.confidence + 1e-6)}%"
        what = f"{result.context:<14} {result.activity or '':<20} {confidence:>4}  {', '.join(result.sensors)}"
        if result.repetitions:
            what += f"  +{result.repetitions} at {result.tempo_per_min or 0:.0f} a minute"
        print(f"{self._clock(result.start or 0)}  {what}{note}", flush=True)

    def _warn_of_falls(self, result: Result) -> None:
        for fall_s in result.events.falls:
            if all(abs(fall_s - earlier_s) > _SAME_FALL_S for earlier_s in self._falls):
                self._falls.append(fall_s)
                tell(f"POSSIBLE FALL at {self._clock(fall_s)}. If you need help, call for it now.", "bold red")
                sys.stderr.write("\a" * sys.stderr.isatty())

    def _clock(self, since_s: float) -> str:
        return f"{(self.started_at + timedelta(seconds=0 if self._alone else since_s)).astimezone():%H:%M:%S}"

    def _row(self, answer: ResultMessage) -> Result:
        """The answer as `situa classify` would give it."""
        start: float | None = (answer.start - self.started_at).total_seconds()
        end: float | None = (answer.end - self.started_at).total_seconds()
        if self._alone:
            start = end = self._alone[answer.seq].t
        falls = tuple((fall - self.started_at).total_seconds() for fall in answer.falls)
        events = Events(answer.steps, answer.cadence_spm, answer.enmo_mg, falls)
        votes = tuple(Vote(**vote.model_dump()) for vote in answer.votes)
        found = (answer.context, answer.activity, answer.confidence, tuple(answer.sensors), answer.runner_up)
        counted = answer.model_dump(include={"repetitions", "tempo_per_min", "likeness"})
        return Result(start, end, *found, events, answer.context_confidence, votes, **counted)
