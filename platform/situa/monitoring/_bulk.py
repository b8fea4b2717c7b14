"""Stores many windows of one stream at once, as the socket would have stored them one by one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from situa.alerts._raising import raise_for
from situa.monitoring._answering import _columns
from situa.monitoring.models import _HEARD_KEPT, Heard, Result, Stream
from situa.privacy.models import Choices, Pause
from situa.scenarios.models import Prescription
from situa.training._trained import loaded
from situa_classifiers import Monitor
from situa_classifiers._scenario import PAUSED
from situa_sensors import InputError, Window

# A batch holds SQLite's one write lock, so it is kept to some hundredths of a second.
_WINDOWS_PER_BATCH = 300


class Numbered(NamedTuple):
    seq: int
    window: Window  # timed from the stream's start
    devices: dict[str, Any] | None = None
    last: bool = False


def stored_to(prescription: Prescription, stream: str) -> int:
    """The last `seq` that the stream has, or -1. A caller need not make the windows up to it again."""
    return next(iter(prescription.streams.filter(name=stream).values_list("last_seq", flat=True)), -1)


def store_windows(
    prescription: Prescription,
    stream: str,
    started_at: datetime,
    windows: Iterable[Numbered],
    on_batch: Callable[[Sequence[Result]], object] = lambda results: None,
) -> int:
    """Give them in order of `seq`. Those that the stream has are skipped, so it is safe to stop and to call again.

    Returns how many were stored. If another caller gets ahead on the same stream, the rest is left to that one.
    """
    if (model_id := prescription.model_id) is None:
        raise InputError("This prescription is not trained yet. Train it, then send this again.")
    model, count = loaded(prescription, model_id), 0
    own = prescription.streams.get_or_create(name=stream, defaults={"started_at": started_at.astimezone(UTC)})[0]
    fresh = (one for one in windows if one.seq > own.last_seq)
    while batch := list(islice(fresh, _WINDOWS_PER_BATCH)):
        choices = Choices.of(prescription.patient)
        monitor = Monitor(model, state=own.state, privacy=choices.privacy)
        rows = list(_classified(prescription, own, model_id, monitor, choices, batch))
        if not rows or not _store(own, rows, monitor.state):
            break
        count += len(rows)
        on_batch([result for result, _ in rows])
    return count


_Row = tuple[Result, list[dict[str, Any]]]  # and what was heard with it


def _classified(
    prescription: Prescription, stream: Stream, model_id: int, monitor: Monitor, choices: Choices, batch: list[Numbered]
) -> Iterator[_Row]:
    def at(seconds: float) -> datetime:
        return stream.started_at + timedelta(seconds=seconds)

    now, latest, model = timezone.now(), prescription.latest(), loaded(prescription, model_id)
    pauses = list(
        Pause.objects.filter(patient=prescription.patient).covering(at(batch[0].window.start), at(batch[-1].window.end))
    )
    for seq, window, devices, last in batch:
        start, end = at(window.start), at(window.end)
        if latest.ended_at and start >= latest.ended_at:
            return
        paused = any(own.end is None or own.end > now or (own.start <= end and own.end > start) for own in pauses)
        heard = tuple(choices.storable(seen, prescription) for seen in window.surroundings)
        found = monitor.step(replace(window, surroundings=heard), last=last, paused=paused)
        result = Result(
            prescription=prescription,
            stream=stream,
            seq=seq,
            start=start,
            end=end,
            model_id=model_id,
            devices=devices,
            received_at=now,
            **_columns(model, found, window.start),
        )
        kept = heard if found.activity != PAUSED and now - end < _HEARD_KEPT else ()
        yield result, [seen.model_dump(mode="json", exclude={"t", "context"}, exclude_none=True) for seen in kept]


@transaction.atomic
def _store(stream: Stream, rows: list[_Row], state: dict[str, Any]) -> bool:
    # One writer per prescription, as on the socket.
    Prescription.objects.select_for_update(no_key=True).values("pk").get(pk=stream.prescription_id)
    last_seq = rows[-1][0].seq
    if not Stream.objects.filter(pk=stream.pk, last_seq=stream.last_seq).update(last_seq=last_seq, state=state):
        return False
    stream.last_seq, stream.state = last_seq, state
    raise_for(Result.objects.bulk_create(result for result, _ in rows))
    Heard.objects.bulk_create(Heard(result=result, surroundings=heard) for result, heard in rows if heard)
    return True
