"""Queues the deliveries for episodes. Each instant is told once: after it first has a result, when its episode ends."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from situa.accounts.models import User
from situa.privacy.models import Choices
from situa.totals._clock import from_ms
from situa.totals._reading import episodes_of
from situa.totals.models import Block
from situa.webhooks._payloads import EpisodeDataSerializer
from situa.webhooks.models import Chosen, Delivery, Event, Untold, Webhook
from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED, STATES
from situa_classifiers.totals._stretches import Stretch

_Span = tuple[int, int]  # in ms
# An episode that nothing follows has ended once nothing was added for this long. A phone's short outage is shorter.
_QUIET = timedelta(minutes=10)


def listening(patient_field: str) -> Q:
    """A filter for the patients whose episodes some webhook wants."""
    webhooks = Webhook.objects.filter(active=True).values_list("pk", "events", "all_patients")
    wanting = {pk: everyone for pk, events, everyone in webhooks if Event.EPISODE_ENDED in events}
    chosen = Chosen.objects.filter(webhook__in=wanting).values("patient")
    return Q() if any(wanting.values()) else Q(**{f"{patient_field}__in": chosen})


@contextmanager
def announcing_episodes(patient: User, runs: Sequence[range]) -> Iterator[None]:
    """Put it round the counting of these blocks, in the patient's turn. With no webhook it costs one query."""
    webhooks = Webhook.objects.wanting(Event.EPISODE_ENDED, patient.pk)
    before = _covered(patient, runs) if webhooks else []
    yield
    if not webhooks or not (new := list(_without(_covered(patient, runs), before))):
        return
    untold = Untold.objects.filter(patient=patient)
    known = list(untold.values_list("start_ms", "end_ms"))
    for start_ms, end_ms in set(_merged([*known, *new])) - set(known):
        untold.filter(start_ms__gte=start_ms, end_ms__lte=end_ms).delete()
        *ended, growing = _episodes_in(patient, (start_ms, end_ms))
        queue_episodes(webhooks, patient, ended)
        Untold.objects.create(patient=patient, start_ms=growing.start_ms, end_ms=end_ms)


def announce_quiet_episodes() -> None:
    from situa.totals._counting import catch_up, take_turn  # which imports this module

    quiet = Untold.objects.filter(grown_at__lt=timezone.now() - _QUIET)
    for patient in User.objects.filter(pk__in=quiet.values("patient")):
        if not catch_up(patient):  # what is yet to be counted may lengthen them
            continue
        with transaction.atomic():
            take_turn(patient)
            webhooks = Webhook.objects.wanting(Event.EPISODE_ENDED, patient.pk)
            for span in quiet.filter(patient=patient).order_by("start_ms").values_list("start_ms", "end_ms"):
                queue_episodes(webhooks, patient, _episodes_in(patient, span))
            quiet.filter(patient=patient).delete()


def queue_episodes(webhooks: Sequence[int], patient: User, episodes: Iterable[Stretch]) -> None:
    Delivery.objects.bulk_create(
        Delivery(webhook_id=pk, patient=patient, event=Event.EPISODE_ENDED, data={"span_ms": own[:2]})
        for own in episodes
        if own.activity not in (PAUSED, NO_DATA)
        for pk in webhooks
    )


def tellable_now(patient: User, span: _Span) -> list[Stretch]:
    """What that time holds by now, without what the patient has made private."""
    from situa.totals._counting import catch_up

    while Block.objects.filter(patient=patient, stale=True).exists():  # a correction is yet to be counted
        catch_up(patient)
    choices, episodes = Choices.of(patient), _episodes_in(patient, span)
    return [
        own
        for own in episodes
        if own.activity not in (PAUSED, NO_DATA) and not choices.hides(own.context, own.activity)
    ]


def episode_data(patient: User, own: Stretch) -> dict[str, Any]:
    steps = None if own.activity == NOT_WORN else own.steps
    repetitions = None if own.activity in STATES else own.repetitions
    fields = own._asdict() | {
        "patient": patient.pk,
        "prescription": own.source,
        "start": from_ms(own.start_ms),
        "end": from_ms(own.end_ms),
        "context": own.context or None,
        "steps": steps and round(steps),
        "repetitions": repetitions and round(repetitions),
    }
    return EpisodeDataSerializer(fields).data


def _episodes_in(patient: User, span: _Span) -> list[Stretch]:
    return episodes_of(patient, from_ms(span[0]), from_ms(span[1]))


def _covered(patient: User, runs: Sequence[range]) -> list[_Span]:
    blocks = Block.objects.filter(patient=patient).values_list("stretches", flat=True)
    found = (block for run in runs for block in blocks.filter(number__gte=run.start, number__lt=run.stop))
    stretches = (Stretch(*own) for block in found for own in block)
    return _merged((own.start_ms, own.end_ms) for own in stretches if own.activity != NO_DATA)


def _merged(spans: Iterable[_Span]) -> list[_Span]:
    merged: list[_Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _without(spans: Iterable[_Span], holes: Sequence[_Span]) -> Iterator[_Span]:
    """The holes are in order, and apart."""
    for start, end in spans:
        for since, until in holes:
            if since < end and until > start:
                if since > start:
                    yield start, since
                start = until
        if start < end:
            yield start, end
