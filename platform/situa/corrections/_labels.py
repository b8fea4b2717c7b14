"""A stored result's label, as people have corrected it."""

from collections.abc import Iterable
from datetime import datetime

from situa.corrections.models import Correction
from situa_classifiers._scenario import NO_DATA, PAUSED


class CorrectedLabels:
    """For these prescriptions' results between two times. It makes one query."""

    def __init__(self, prescriptions: Iterable[int], start: datetime, end: datetime) -> None:
        told = Correction.objects.filter(prescription__in=prescriptions, start__lt=end, end__gt=start, private=False)
        self._told = list(told.order_by("pk").values_list("prescription", "start", "end", "context", "activity"))

    def of(self, prescription: int, start: datetime, end: datetime, context: str, activity: str) -> tuple[str, str]:
        """The context and activity, after each correction that holds the result's middle, the newest last."""
        if activity in ("", PAUSED, NO_DATA):
            return context, activity
        for own, since, until, said_context, said_activity in self._told:
            if own == prescription and since <= start + (end - start) / 2 <= until:
                context, activity = said_context or context, said_activity or activity
        return context, activity
