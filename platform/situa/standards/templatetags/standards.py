from typing import NamedTuple

from django import template
from django.utils.http import urlencode

from situa.accounts.models import User
from situa.reports._period import Period, used_in
from situa.scenarios.models import Prescription

register = template.Library()


class Download(NamedTuple):
    prescription: Prescription
    query: str


@register.simple_tag
def standard_downloads(patient: User, period: Period) -> list[Download]:
    """One for each prescription with results in the period. An export takes in those that it was moved from."""
    start, end = period.span(patient)
    query = f"?{urlencode({'start': start.isoformat(), 'end': end.isoformat()})}"
    return [
        Download(own, query) for own in dict.fromkeys(own.prescription.latest() for own in used_in(patient, period))
    ]
