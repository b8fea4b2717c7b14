"""Takes a push in: once this returns, its samples are in the database."""

from datetime import UTC, datetime

import numpy as np
from django.db import transaction
from django.utils import timezone

from situa.intake._messages import NS_PER_S, PAUSE_MARK, Push, packed
from situa.intake._runs import has, runs_of, with_message
from situa.intake.models import PushSession, PushUrl, moves_of
from situa.monitoring._requests import MAX_AHEAD
from situa.privacy.models import Choices, Pause
from situa.scenarios.models import Prescription
from situa_sensors._names import spoken
from situa_sensors._recording import Floats, worn_names

# Each lost message makes a run. Forgetting old ones keeps a week's row small, and a repeat still adds no samples.
_RUNS_KEPT = 2000
# A few messages may hold only slower sensors. This many mean that acceleration is switched off.
_MESSAGES_WITHOUT_MOTION = 30


class Problem(Exception):
    """Something that the patient must put right, in words for them."""


def monitoring(url: PushUrl) -> tuple[Prescription, str]:
    """The prescription that takes this URL's pushes, and its name for the phone's place.

    After a move, the earlier one carries on until the new one is trained.
    """
    moves = moves_of(url.prescription)
    if not (ready := next((own for own in moves if own.model and own.model.activities), None)):
        raise Problem("Situa is not trained yet. Train it on its page, then start a new recording.")
    if not (worn := worn_names([url.sensor], ready.scenario.document.sensors)):
        raise Problem(f"Your scenario has no sensor at the {spoken(url.sensor)} any more. Make a new address in Situa.")
    return ready, next(iter(worn))


def check_time(prescription: Prescription, recorded_at: datetime) -> None:
    if not prescription.accepts(recorded_at):
        raise Problem("Your monitoring with Situa has ended, so nothing is stored. You can stop recording.")


@transaction.atomic
def receive(url: PushUrl, push: Push) -> PushSession:
    """A message that has come before changes nothing."""
    prescription, sensor = monitoring(url)
    now, t = timezone.now(), push.samples[:, 1] / NS_PER_S
    span_s = [float(t.min()), float(t.max())] if len(t) else []
    if span_s:
        check_time(prescription, datetime.fromtimestamp(span_s[0], UTC))
        if span_s[1] > (now + MAX_AHEAD).timestamp():
            raise Problem("This phone's date is wrong. Correct it, then start a new recording.")
    session, _ = PushSession.objects.select_for_update().get_or_create(
        prescription=prescription, stream=push.stream, defaults={"sensor": sensor, "platform": url.platform}
    )
    runs = runs_of(session.runs)
    before_move = PushSession.objects.filter(prescription=prescription.follows_id or 0, stream=push.stream)
    if session.problem or any(has(runs_of(own.runs), push.number) for own in (session, *before_move)):
        return session
    if runs and push.number < runs[-1].last:
        session.straggler_at = now
    session.runs, session.heard_at = with_message(runs, push.number, span_s)[-_RUNS_KEPT:], now
    session.android_seen |= push.android
    session.save()
    if span_s:
        samples = packed(_without_paused(push.samples, prescription))
        session.messages.create(number=push.number, first_s=span_s[0], last_s=span_s[1], samples=samples)
    return session


def check_session(session: PushSession) -> None:
    if session.problem:
        raise Problem(session.problem)
    runs = runs_of(session.runs)
    if not any(run.span_s for run in runs) and sum(1 + run.last - run.first for run in runs) > _MESSAGES_WITHOUT_MOTION:
        raise Problem("Situa gets no movement. Switch on Accelerometer and Gravity, then start a new recording.")


def _without_paused(samples: Floats, prescription: Prescription) -> Floats:
    """A paused sample leaves only its time, unless the patient wants falls found during a pause."""
    t = samples[:, 1] / NS_PER_S
    start, end = (datetime.fromtimestamp(own, UTC) for own in (t.min(), t.max()))
    paused = np.zeros(len(t), bool)
    for pause in Pause.objects.filter(patient=prescription.patient_id).covering(start, end):
        if pause.end is None or pause.end > timezone.now():
            paused[:] = True
        else:
            paused |= (t >= pause.start.timestamp()) & (t < pause.end.timestamp())
    if not paused.any():
        return samples
    marks = samples[paused] * (0, 1, 0, 0, 0) + (PAUSE_MARK, 0, 0, 0, 0)
    return np.concatenate([samples if Choices.of(prescription.patient).report_falls else samples[~paused], marks])
