"""Puts results in the database without a model, for tests of what is counted from them."""

from datetime import timedelta

SECOND, DAY = timedelta(seconds=1), timedelta(days=1)


def in_zone(clinic, zone):
    clinic.patient.time_zone = zone
    clinic.patient.save()
    return clinic.patient


def store(prescription, stream, seq, start, activity, context="home", **fields):
    own, _ = prescription.streams.get_or_create(name=stream, defaults={"started_at": start})
    fields |= {"start": start, "end": start + 4 * SECOND, "activity": activity, "context": context, "confidence": 1}
    prescription.results.get_or_create(stream=own, seq=seq, defaults=fields | {"model_id": prescription.model_id})
