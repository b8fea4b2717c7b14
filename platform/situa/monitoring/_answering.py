"""Answers one message of a stream: check it, classify it, commit it, and only then reply."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, timedelta
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone
from pydantic import ValidationError

from situa.alerts._raising import raise_for
from situa.monitoring.models import Heard, Result
from situa.privacy.models import Choices, Pause
from situa.scenarios.models import Prescription
from situa.training._trained import loaded
from situa.training.models import TrainedModel
from situa_classifiers import Model, Monitor, Scenario
from situa_classifiers import Result as Answer
from situa_classifiers._gravity import gravity_problem
from situa_classifiers._result import features_bytes
from situa_classifiers._scenario import PAUSED
from situa_client._messages import (
    ENDED,
    REQUESTS,
    ErrorMessage,
    Numbered,
    PolicyMessage,
    Request,
    ResultMessage,
    WindowMessage,
)
from situa_sensors._errors import InputError, field_path, listing, problem_text
from situa_sensors._recording import unit_problem
from situa_sensors._windows import TIME_DIGITS

# A sample may be stamped this far past its window's end, to allow for a client's rounding.
_LATE_SAMPLE_S = 0.01
# An undated file, replayed fast, runs ahead of the clock by its own length. Further ahead, the clock is wrong.
_MAX_AHEAD = timedelta(days=31)
# A commit holds SQLite's one write lock, so it is kept to some hundredths of a second.
_MESSAGES_PER_COMMIT = 20


class _Refusal(Exception):
    def __init__(self, field: str | None, problem: str, code: str = "invalid") -> None:
        self.message = ErrorMessage(code=code, field=field, message=f"{field}: {problem}" if field else problem)


class Answered(NamedTuple):
    result: ResultMessage
    policy: PolicyMessage  # the stream's, from now on


def answer(prescription: Prescription, text: str | None) -> Answered | ErrorMessage:
    """`text` is None for a binary frame."""
    try:
        request = _parsed(text)
        if prescription.model_id is None:
            raise _Refusal(None, "This prescription is not trained yet. Train it, then send this again.", "not_trained")
        if not prescription.accepts(request.start):
            raise _Refusal(None, "This prescription has ended. What was recorded after that is not stored.", ENDED)
        model = loaded(prescription, prescription.model_id)
        if request.start > timezone.now() + _MAX_AHEAD:
            raise _Refusal("start", f"{request.start:%Y-%m-%d} is over {_MAX_AHEAD.days} days ahead; set the clock")
        if isinstance(request, WindowMessage):
            _check_window(request, model.scenario)
        result, policy = _stored(prescription, prescription.model_id, model, request)
        return Answered(result.model_copy(update={"moved_to": _moved_to(prescription)}), policy)
    except _Refusal as refusal:
        return refusal.message.model_copy(update=_numbering(text))
    except InputError as error:  # a plug-in that the model needs is missing here, or has failed
        return ErrorMessage(code="model_failed", message=str(error)).model_copy(update=_numbering(text))


def answer_all(prescription: Prescription, texts: Sequence[str]) -> list[Answered | ErrorMessage]:
    """What `answer` gives for each in turn, with fewer commits."""
    if prescription.model_id:
        with suppress(InputError):  # each message reports it
            loaded(prescription, prescription.model_id)
    replies = []
    for first in range(0, len(texts), _MESSAGES_PER_COMMIT):
        with transaction.atomic():
            replies += [answer(prescription, text) for text in texts[first : first + _MESSAGES_PER_COMMIT]]
    return replies


def _moved_to(prescription: Prescription) -> int | None:
    """The prescription that the client should change to, once that can monitor."""
    latest = prescription.latest()
    if latest.pk == prescription.pk or latest.ended_at:
        return None
    report = TrainedModel.objects.filter(pk=latest.model_id or 0).values_list("report", flat=True).first()
    return latest.pk if report and report["activities"] else None


def _parsed(text: str | None) -> Request:
    if text is None:
        raise _Refusal(None, "Expected JSON in a text frame, found a binary frame.")
    try:
        return REQUESTS.validate_json(text)
    except ValidationError as error:
        problem = error.errors(include_url=False)[0]
    if problem["type"].startswith("union_tag"):
        raise _Refusal("type", 'expected "window" or "surroundings"')
    if not problem["loc"]:
        raise _Refusal(None, f"Expected one JSON object with a `type`. {problem['msg']}.")
    raise _Refusal(field_path(problem["loc"][1:]), problem_text(problem))


def _numbering(text: str | None) -> dict[str, object]:
    """Which message an error is about, as far as that can be read."""
    try:
        fields = json.loads(text or "")
    except (ValueError, RecursionError):
        return {}
    readable: dict[str, object] = {}
    valid = {"stream": "any", "seq": 0}
    for name in valid:
        with suppress(ValueError, LookupError, TypeError):
            readable[name] = getattr(Numbered.model_validate(valid | {name: fields[name]}), name)
    return readable


def _check_window(message: WindowMessage, scenario: Scenario) -> None:
    if strangers := (message.devices or {}).keys() - set(scenario.sensors):
        raise _Refusal(field_path(("devices", min(strangers))), f"expected one of: {listing(scenario.sensors)}")
    for name, samples in message.sensors.items():
        if name not in scenario.sensors:
            problem = f"the scenario has no such sensor; it has {listing(scenario.sensors)}"
            raise _Refusal(field_path(("sensors", name)), problem)
        if (samples.t or samples.packed) and not 0 <= (t := samples._signal().t)[0] <= t[
            -1
        ] <= scenario.window_s + _LATE_SAMPLE_S:
            problem = f"expected seconds since `start`, from 0 to {scenario.window_s:g}"
            raise _Refusal(field_path(("sensors", name, "t")), problem)


def _check_signal(message: WindowMessage, model: Model) -> None:
    """For a stream's first window. Later on such values are a faulty sensor, which must not stop the stream."""
    window = message.window(0, model.scenario.window_s)
    for name, signal in window.sensors.items():
        if problem := unit_problem(signal):
            raise _Refusal(field_path(("sensors", name)), problem)
    if problem := gravity_problem(model, [window]):
        raise _Refusal("sensors", problem)


@transaction.atomic
def _stored(prescription: Prescription, model_id: int, model: Model, request: Request) -> Answered:
    # One writer per prescription: a repeat cannot race its original, and watchers see ids in the order committed.
    # A fall goes on to lock the patient. Whoever holds that may still refer to this row, or the two would deadlock.
    Prescription.objects.select_for_update(no_key=True).values("pk").get(pk=prescription.pk)
    stream, new = prescription.streams.get_or_create(name=request.stream, defaults={"started_at": request.start})
    if new and isinstance(request, WindowMessage):
        _check_signal(request, model)
    choices = Choices.of(prescription.patient)
    present = Monitor(model, state=stream.state, privacy=choices.privacy)
    in_order = request.seq > stream.last_seq
    if not in_order and (stored := stream.results.filter(seq=request.seq).first()):
        return _answered(stored.message(repeat=True), present)

    # A message that comes after its successors is still stored, but what they taught the monitor is not its past.
    monitor = present if in_order else Monitor(model, privacy=choices.privacy)
    start, start_s = request.start.astimezone(UTC), (request.start - stream.started_at).total_seconds()
    end = start + timedelta(seconds=model.scenario.window_s if isinstance(request, WindowMessage) else 0)
    paused = Pause.objects.filter(patient=prescription.patient).covering(start, end).exists()
    if isinstance(request, WindowMessage):
        heard = tuple(choices.storable(seen, prescription) for seen in request.surroundings)
        window = replace(request.window(start_s, model.scenario.window_s), surroundings=heard)
        found = monitor.step(window, last=request.last, paused=paused)
    else:
        heard = (choices.storable(request.surroundings, prescription),)
        found = monitor.observe(
            heard[0].model_copy(update={"t": None if request.independent else start_s}), paused=paused
        )
    if in_order:
        stream.last_seq, stream.state = request.seq, monitor.state
        stream.save(update_fields=("last_seq", "state"))
    result = Result.objects.create(
        prescription=prescription,
        stream=stream,
        seq=request.seq,
        start=start,
        end=end,
        model_id=model_id,
        devices=request.model_dump(include={"devices"}).get("devices") or None,
        **_columns(model, found, start_s),
    )
    raise_for([result])
    if heard and found.activity != PAUSED:
        kept = [seen.model_dump(mode="json", exclude={"t", "context"}, exclude_none=True) for seen in heard]
        Heard.objects.create(result=result, surroundings=kept)
    return _answered(result.message(), present)


def _columns(model: Model, found: Answer, start_s: float) -> dict[str, object]:
    return {
        "context": found.context,
        "activity": found.activity or "",
        "confidence": found.confidence,
        "sensors": ";".join(found.sensors),
        "runner_up": found.runner_up or "",
        "steps": found.events.steps,
        "cadence_spm": found.events.cadence_spm,
        "enmo_mg": found.events.enmo_mg,
        "falls": [round(fall_s - start_s, TIME_DIGITS) for fall_s in found.events.falls] or None,
        "context_confidence": found.context_confidence,
        "votes": found.votes or None,
        "repetitions": found.repetitions,
        "tempo_per_min": found.tempo_per_min,
        "likeness": found.likeness,
        "features": features_bytes(model, found),
    }


def _answered(result: ResultMessage, monitor: Monitor) -> Answered:
    return Answered(result, PolicyMessage(stream=result.stream, **vars(monitor.policy)))
