"""Stores many windows of one stream at once, as the socket would have stored them one by one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from situa.monitoring import _ledger
from situa.monitoring._rows import Row, row_of
from situa.monitoring.models import _HEARD_KEPT, Result, Stream
from situa.privacy.models import Choices, Pause
from situa.scenarios.models import Prescription
from situa.training._trained import loaded
from situa_classifiers import Monitor
from situa_sensors import InputError, Window

# A batch holds SQLite's one write lock, so it is kept to some hundredths of a second.
_WINDOWS_PER_BATCH = 300


class Numbered(NamedTuple):
    seq: int
    window: Window  # timed from the stream's start
    devices: dict[str, Any] | None = None
    last: bool = False
    paused: bool | None = None  # None: as on the socket, where a running pause covers whatever is sent meanwhile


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


@transaction.atomic
def store_again(prescription: Prescription, stream: str, started_at: datetime, windows: list[Numbered]) -> int:
    """Store neighbouring windows whose samples came late, in place of any results that they have.

    As on the socket, what their successors taught the monitor is not their past. A fall that was reported stays.
    """
    assert prescription.model_id
    Prescription.objects.select_for_update(no_key=True).values("pk").get(pk=prescription.pk)
    own = prescription.streams.get_or_create(name=stream, defaults={"started_at": started_at.astimezone(UTC)})[0]
    choices = Choices.of(prescription.patient)
    monitor = Monitor(loaded(prescription, prescription.model_id), privacy=choices.privacy)
    results = [result for result, _ in _classified(prescription, own, prescription.model_id, monitor, choices, windows)]
    earlier = own.results.filter(seq__in=[result.seq for result in results])
    falls = dict(earlier.values_list("seq", "falls"))
    for result in results:
        result.falls = falls.get(result.seq) or result.falls
    earlier.delete()  # a new id is what makes watchers and totals look again
    _ledger.store([Row(result, []) for result in results])
    return len(results)


def _classified(
    prescription: Prescription, stream: Stream, model_id: int, monitor: Monitor, choices: Choices, batch: list[Numbered]
) -> Iterator[Row]:
    def at(seconds: float) -> datetime:
        return stream.started_at + timedelta(seconds=seconds)

    now, latest, model = timezone.now(), prescription.latest(), loaded(prescription, model_id)
    pauses = list(
        Pause.objects.filter(patient=prescription.patient).covering(at(batch[0].window.start), at(batch[-1].window.end))
    )
    for seq, window, devices, last, known in batch:
        start, end = at(window.start), at(window.end)
        if latest.ended_at and start >= latest.ended_at:
            return
        paused = any(own.start <= end and (own.end is None or own.end > start) for own in pauses)
        paused |= any(own.end is None or own.end > now for own in pauses) if known is None else known
        heard = tuple(choices.storable(seen, prescription) for seen in window.surroundings)
        found = monitor.step(replace(window, surroundings=heard), last=last, paused=paused)
        fields = {"seq": seq, "end": end, "model_id": model_id, "devices": devices, "received_at": now}
        yield row_of(stream, model, found, heard if now - end < _HEARD_KEPT else (), start, **fields)


@transaction.atomic
def _store(stream: Stream, rows: list[Row], state: dict[str, Any]) -> bool:
    # One writer per prescription, as on the socket.
    Prescription.objects.select_for_update(no_key=True).values("pk").get(pk=stream.prescription_id)
    last_seq = rows[-1][0].seq
    if not Stream.objects.filter(pk=stream.pk, last_seq=stream.last_seq).update(last_seq=last_seq, state=state):
        return False
    stream.last_seq, stream.state = last_seq, state
    _ledger.store(rows)
    return True
