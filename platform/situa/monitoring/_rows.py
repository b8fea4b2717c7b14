"""Turns one window into the row that is stored. Every way in goes through here."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from situa.monitoring.models import Result, Stream
from situa_classifiers import Model
from situa_classifiers import Result as Answer
from situa_classifiers._result import features_bytes
from situa_classifiers._scenario import PAUSED
from situa_sensors import Surroundings
from situa_sensors._windows import TIME_DIGITS

_COLUMNS: dict[str, Any] = {field.attname: None for field in Result._meta.concrete_fields}


class Row(NamedTuple):
    result: Result
    heard: list[dict[str, Any]]  # the surroundings that are kept with it for a day


def row_of(
    stream: Stream, model: Model, found: Answer, heard: Sequence[Surroundings], start: datetime, **fields: Any
) -> Row:
    """`fields` are the result's `seq`, `end`, `model_id`, `devices` and `received_at`."""
    start_s = (start - stream.started_at).total_seconds()
    columns = _COLUMNS | {
        "prescription_id": stream.prescription_id,
        "stream_id": stream.pk,
        "start": start,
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
        **fields,
    }
    result = Result(*columns.values())  # by position, which is several times as quick
    result._state.fields_cache = {"stream": stream, "prescription": stream.prescription}
    kept = heard if found.activity != PAUSED else ()
    return Row(result, [seen.model_dump(mode="json", exclude={"t", "context"}, exclude_none=True) for seen in kept])
