"""Classifies what a pushed recording has ready, waits for what is missing, and deletes what is done with."""

import logging
import math
from datetime import UTC, datetime, timedelta
from itertools import groupby

from django.db import transaction
from django.db.models import Min
from django.utils import timezone

from situa.intake._cutting import Held
from situa.intake._runs import next_missing, runs_of
from situa.intake.models import PushMessage, PushSession, PushUrl
from situa.monitoring._bulk import Numbered, store_again, store_windows
from situa.monitoring._watchers import tell_watchers
from situa.monitoring.models import Result
from situa_classifiers._scenario import NO_DATA, PAUSED
from situa_classifiers._warm_up import warm_up
from situa_sensors import InputError

_log = logging.getLogger(__name__)
# A missing message is waited for this long, and a recording that is silent for this long is taken to have ended.
_PATIENCE = timedelta(seconds=10)
# While stragglers keep coming, the missing one may be among them. But a fall must not wait for ever.
_LONGEST_WAIT = timedelta(seconds=60)
# The samples next to a missing message are kept for this long, so that their window can be made whole.
_LOOSE_ENDS_KEPT = timedelta(minutes=5)
# Far more windows than can have such samples kept.
_PARTIAL_KEPT = 300
# Gravity is interpolated, so a window needs the sample before it. No usable rate has a longer step.
_REACH_S = 0.25


def advance_all() -> None:
    """Does what no message has prompted: the last windows of a recording, and those behind a lost message."""
    for pk in list(PushMessage.objects.values_list("session", flat=True).distinct()):
        try:
            advance(pk)
        except Exception:  # one recording must not hold up the others
            _log.exception("Push session %s could not be classified. It will be tried again.", pk)


def advance(pk: int) -> None:
    warm_up()  # it may compile for seconds, which must not happen under a lock
    with transaction.atomic():
        if not (session := PushSession.objects.select_for_update().filter(pk=pk).first()):
            return
        before = dict(vars(session))
        try:
            stored = _classify(session, timezone.now())
        except InputError as error:
            stored, session.problem, session.recipe = 0, str(error), None
            session.messages.all().delete()
            PushUrl.objects.of(session.prescription).update(problem=session.problem)
        if vars(session) != before:
            session.save()
    if stored:
        tell_watchers([session.prescription_id])


def _classify(session: PushSession, now: datetime) -> int:
    ended = now - session.heard_at >= _PATIENCE
    _move_on(session, now, ended=ended)
    messages = list(session.messages.filter(number__lt=session.awaited).order_by("number"))
    held, stored = Held(session, messages), 0
    if messages and held.settle(ended=ended):
        assert session.origin_s is not None
        started_at = datetime.fromtimestamp(session.origin_s, UTC)
        stored = _mend(session, held, [own for own in messages if not own.placed], started_at)
        # A file's last window is told that it is the last. So each waits until it is sure to have a successor.
        if (ready := held.count() - (not ended)) > session.windows:
            windows = list(held.windows(held.places(session.windows, ready), ended=ended))
            for own in windows:
                if own.seq in held.loose:
                    _note_partial(session, own)
            stored += store_windows(session.prescription, session.stream, started_at, windows)
            session.windows = ready
        session.messages.filter(number__lt=session.awaited, placed=False).update(placed=True)
    _forget(session, held, messages, now, ended=ended)
    return stored


def _move_on(session: PushSession, now: datetime, *, ended: bool) -> None:
    """Pass the messages that have come, and give up on those that were waited for long enough."""
    runs = runs_of(session.runs)
    calm = session.straggler_at is None or now - session.straggler_at >= _PATIENCE
    session.awaited = next_missing(runs, session.awaited)
    for run in (own for own in runs if own.first > session.awaited):
        since = session.messages.filter(number__gt=session.awaited).aggregate(at=Min("received_at"))["at"] or now
        if not ended and now - since < (_PATIENCE if calm else _LONGEST_WAIT):
            return
        session.awaited = run.last + 1


def _mend(session: PushSession, held: Held, fresh: list[PushMessage], started_at: datetime) -> int:
    """Classify again the windows that were cut before these messages came. Each still has one result."""
    spans = [(held.place(own.first_s), min(held.place(own.last_s) + 1, session.windows)) for own in fresh]
    places = sorted({place for first, after in spans if first < after for place in held.places(first, after)})
    stored = 0
    # A stream's numbers start at 0, so windows from before its first go in one of their own, counted backwards.
    for early, side in groupby(held.windows(places, ended=False), lambda own: own.seq < 0):
        stream, windows = f"{session.stream}-early" if early else session.stream, []
        results = Result.objects.filter(stream__prescription=session.prescription, stream__name=stream)
        for own in (own for own in side if own.window.sensors or own.paused):
            seq = -1 - own.seq if early else own.seq
            was = results.filter(seq=seq).values_list("activity", flat=True).first()
            # A result is never traded for one from fewer samples, and a pause is never undone.
            if was in (None, NO_DATA) or (was != PAUSED and _size(own) > session.partial.get(str(own.seq), math.inf)):
                _note_partial(session, own)
                windows.append(own._replace(seq=seq))
        if windows:
            windows[-1] = windows[-1]._replace(last=True)
            stored += store_again(session.prescription, stream, started_at, windows)
    return stored


def _size(numbered: Numbered) -> int:
    return sum(map(len, numbered.window.sensors.values()))


def _note_partial(session: PushSession, numbered: Numbered) -> None:
    sizes = session.partial | {str(numbered.seq): _size(numbered)}
    session.partial = {place: sizes[place] for place in sorted(sizes, key=int)[-_PARTIAL_KEPT:]}


def _forget(session: PushSession, held: Held, messages: list[PushMessage], now: datetime, *, ended: bool) -> None:
    """Delete the messages that no window needs any more."""
    done = []
    for message in messages:
        expired = now - message.received_at > _LOOSE_ENDS_KEPT
        if session.origin_s is not None:
            first, last = held.place(message.first_s), held.place(message.last_s + _REACH_S)
            if last >= session.windows:
                expired &= ended
            elif not any(first <= own <= last for own in held.loose):
                expired = True
        if expired:
            done.append(message.pk)
    PushMessage.objects.filter(pk__in=done).delete()
