"""Answers the messages of streams: checks them, classifies them, commits them together, and only then replies."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone
from pydantic_core import from_json

from situa._sharing import long_turns
from situa.monitoring import _ledger
from situa.monitoring._kept_monitor import KeptMonitor
from situa.monitoring._requests import MAX_AHEAD, Refusal, check_signal, check_window, numbering, parsed
from situa.monitoring._rows import Row, row_of
from situa.monitoring._watchers import tell_watchers
from situa.monitoring.models import Result, Stream
from situa.privacy.models import Pause
from situa.scenarios.models import Prescription
from situa.training._trained import loaded
from situa.training.models import TrainedModel
from situa_classifiers import Model, Monitor, Policy
from situa_client._messages import ENDED, ErrorMessage, PolicyMessage, Request, ResultMessage, WindowMessage
from situa_sensors import InputError

# A commit holds SQLite's one write lock, so it is kept to some hundredths of a second.
MESSAGES_PER_COMMIT = 64


class Asked(NamedTuple):
    prescription: Prescription  # its model and its end are read afresh, into this object
    text: str | None  # None for a binary frame
    kept: KeptMonitor | None = None  # the sender's, if it will send more


class Answered(NamedTuple):
    result: ResultMessage
    policy: PolicyMessage  # the stream's, from now on


Reply = Answered | ErrorMessage


def answer(prescription: Prescription, text: str | None) -> Reply:
    return answer_together([Asked(prescription, text)])[0]


def answer_together(asked: Sequence[Asked]) -> list[Reply]:
    """In one commit, with the replies that each would have had alone, in turn."""
    outcomes: dict[int, _Found | ErrorMessage] = {}
    requests: dict[int, Request] = {}
    for prescription, _, _ in asked:
        if prescription.model_id:  # before the lock is taken
            with suppress(InputError, TrainedModel.DoesNotExist):
                loaded(prescription, prescription.model_id)
    with long_turns():
        for place, own in enumerate(asked):
            try:
                requests[place] = parsed(own.text)
            except Refusal as refusal:
                outcomes[place] = refusal.message
    if requests:
        with transaction.atomic():
            group = _Group([(asked[place].prescription, request) for place, request in requests.items()])
            with long_turns():
                outcomes |= {place: group.take(asked[place], own) for place, own in requests.items()}
            group.store()
        tell_watchers({row.result.prescription_id for row in group.rows})
    with long_turns():
        return [_reply(outcomes[place], own.text) for place, own in enumerate(asked)]


class _Found(NamedTuple):
    result: Result
    repeat: bool
    policy: Policy
    moved_to: int | None


def _reply(outcome: _Found | ErrorMessage, text: str | None) -> Reply:
    if isinstance(outcome, ErrorMessage):
        return outcome.model_copy(update=numbering(text))
    result = outcome.result.message(repeat=outcome.repeat, moved_to=outcome.moved_to)
    return Answered(result, PolicyMessage(stream=result.stream, **vars(outcome.policy)))


@dataclass
class _Run:
    """One stream, as the messages of a group leave it."""

    standing: _ledger.Standing
    stream: Stream | None
    monitor: Monitor | None = None
    kept: KeptMonitor | None = None
    advanced: bool = False
    results: dict[int, Result] = field(default_factory=dict)  # those still to be stored, by seq


class _Group:
    def __init__(self, requests: Sequence[tuple[Prescription, Request]]) -> None:
        self._now = timezone.now()
        self.rows: list[Row] = []
        since = min(self._now, *(request.start for _, request in requests))
        found = _ledger.standings({(own.pk, request.stream) for own, request in requests}, since)
        self._runs = {key: _Run(standing, standing.stream) for key, standing in found.items()}
        pausing = {key[0] for key, standing in found.items() if standing.has_pauses}
        patients = {own.patient_id for own, _ in requests if own.pk in pausing}
        self._pauses = list(Pause.objects.filter(patient__in=patients).exclude(end__lte=since)) if patients else []

    def take(self, asked: Asked, request: Request) -> _Found | ErrorMessage:
        prescription = asked.prescription
        if (run := self._runs.get((prescription.pk, request.stream))) is None:
            return ErrorMessage(code=ENDED, message="This prescription no longer exists.")
        prescription.model_id, prescription.ended_at = run.standing.model_id, run.standing.ended_at
        run.kept = asked.kept
        try:
            return self._found(prescription, request, run, self._model_for(prescription, request))
        except Refusal as refusal:
            return refusal.message
        except InputError as error:  # a plug-in that the model needs is missing here, or has failed
            run.monitor = None  # it stopped half way
            return ErrorMessage(code="model_failed", message=str(error))

    def store(self) -> None:
        advanced = [(run, run.stream) for run in self._runs.values() if run.stream and run.advanced]
        for run, stream in advanced:
            if run.kept and run.monitor:
                stream.state = run.kept.keep(run.monitor, stream.state)
        _ledger.remember([stream for _, stream in advanced])
        _ledger.store(self.rows)

    def _model_for(self, prescription: Prescription, request: Request) -> Model:
        if prescription.model_id is None:
            raise Refusal(None, "This prescription is not trained yet. Train it, then send this again.", "not_trained")
        if not prescription.accepts(request.start):
            raise Refusal(None, "This prescription has ended. What was recorded after that is not stored.", ENDED)
        model = loaded(prescription, prescription.model_id)
        if request.start > self._now + MAX_AHEAD:
            raise Refusal("start", f"{request.start:%Y-%m-%d} is over {MAX_AHEAD.days} days ahead; set the clock")
        if isinstance(request, WindowMessage):
            check_window(request, model.scenario)
        return model

    def _found(self, prescription: Prescription, request: Request, run: _Run, model: Model) -> _Found:
        if run.stream is None and isinstance(request, WindowMessage):
            check_signal(request, model)
        stream = run.stream or Stream(name=request.stream, started_at=request.start.astimezone(UTC))
        stream.prescription, privacy = prescription, run.standing.choices.privacy
        if run.monitor is None and run.kept and not run.advanced:
            run.monitor = run.kept.take(run.standing.state_json, model, privacy)
        if run.monitor is None:
            state = stream.state if run.advanced else from_json(run.standing.state_json)
            run.monitor = Monitor(model, state=state, privacy=privacy)
        present = run.monitor
        in_order = request.seq > stream.last_seq
        if not in_order and (stored := run.results.get(request.seq) or stream.results.filter(seq=request.seq).first()):
            return _Found(stored, True, present.policy, _moved_to(prescription))

        # A message that comes after its successors is still stored, but what they taught the monitor is not its past.
        row = self._classified(request, run, stream, model, present if in_order else Monitor(model, privacy=privacy))
        if in_order:
            stream.last_seq, stream.state, run.advanced = request.seq, present.state, True
        if run.stream is None:
            stream.save()
            run.stream = row.result.stream = stream
        run.results[request.seq] = row.result
        self.rows.append(row)
        return _Found(row.result, False, present.policy, _moved_to(prescription))

    def _classified(self, request: Request, run: _Run, stream: Stream, model: Model, monitor: Monitor) -> Row:
        prescription, choices, window_s = stream.prescription, run.standing.choices, model.scenario.window_s
        start, start_s = request.start.astimezone(UTC), (request.start - stream.started_at).total_seconds()
        if isinstance(request, WindowMessage):
            end, devices = start + timedelta(seconds=window_s), request.devices
            heard = tuple(choices.storable(seen, prescription) for seen in request.surroundings)
            window = request.window(start_s, window_s, heard)
            found = monitor.step(window, last=request.last, paused=self._paused(prescription, start, end))
        else:
            end, devices, heard = start, None, (choices.storable(request.surroundings, prescription),)
            timed = heard[0].model_copy(update={"t": None if request.independent else start_s})
            found = monitor.observe(timed, paused=self._paused(prescription, start, end))
        states = {name: own.model_dump() for name, own in devices.items()} if devices else None
        fields = {"seq": request.seq, "end": end, "model_id": prescription.model_id, "received_at": self._now}
        return row_of(stream, model, found, heard, start, devices=states, **fields)

    def _paused(self, prescription: Prescription, start: datetime, end: datetime) -> bool:
        """A running pause covers whatever is sent meanwhile."""
        theirs = (own for own in self._pauses if own.patient_id == prescription.patient_id)
        return any(own.end is None or own.end > self._now or (own.start <= end and own.end > start) for own in theirs)


def _moved_to(prescription: Prescription) -> int | None:
    """The prescription that the client should change to, once that can monitor."""
    latest = prescription.latest()
    if latest.pk == prescription.pk or latest.ended_at:
        return None
    report = TrainedModel.objects.filter(pk=latest.model_id or 0).values_list("report", flat=True).first()
    return latest.pk if report and report["activities"] else None
