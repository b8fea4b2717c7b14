"""Checks the days and times that a page or a program asks about."""

from datetime import date, timedelta
from typing import Any

from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers

from situa.accounts.models import User
from situa.totals._clock import FIRST_DAY, LAST_DAY
from situa.totals._reading import today_of
from situa_sensors import InputError

PATIENT_ID = OpenApiParameter("patient", int, OpenApiParameter.PATH)
_YEARS = f"from {FIRST_DAY.year} to {LAST_DAY.year}"


def chosen_day(patient: User, text: str | None) -> date:
    """Their today, if none is given."""
    try:
        day = date.fromisoformat(text) if text else today_of(patient)
    except ValueError:
        raise InputError("The day must look like 2026-03-05.") from None
    if not FIRST_DAY <= day <= LAST_DAY:
        raise InputError(f"The day must be {_YEARS}.")
    return day


def check_span(fields: dict[str, Any], longest: timedelta, in_words: str) -> dict[str, Any]:
    if not FIRST_DAY <= fields["start"].date() <= LAST_DAY:
        raise serializers.ValidationError({"start": f"Give a time {_YEARS}."})
    if not timedelta(0) < fields["end"] - fields["start"] <= longest:
        raise serializers.ValidationError({"end": f"Give a time after `start`, and within {in_words} of it."})
    return fields
