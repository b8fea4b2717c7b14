"""Which finished days and weeks count as missed. They are those that the `missed_goal` alert would tell of."""

from collections.abc import Callable
from datetime import datetime

from django.db.models import OuterRef, Subquery

from situa.accounts.models import User
from situa.goals._moves import moved_from
from situa.goals._progress import Progress, trained_goals
from situa.monitoring.models import Result
from situa.totals._clock import day_span
from situa.totals._reading import today_of
from situa_classifiers.totals._causes import missed


def judge_of(patient: User) -> Callable[[Progress], bool]:
    """Tells whether a present goal of theirs was missed. One that is neither met nor missed is not judged."""
    first = Result.objects.filter(prescription=OuterRef("pk")).order_by("start").values("start")[:1]
    prescriptions = patient.prescriptions.annotate(since=Subquery(first))
    rows = list(prescriptions.values_list("pk", "follows", "since"))
    follows, since = {pk: own for pk, own, _ in rows}, {pk: own for pk, _, own in rows}
    starts: list[datetime | None] = []
    trained = set()
    in_use = patient.prescriptions.active().filter(pk__in=follows).select_related("scenario", "adjustment", "model")
    for own in in_use.defer("model__document_json"):
        trained.update(trained_goals(own))
        starts += (since[pk] for pk in moved_from(own.pk, follows))  # a move does not begin the monitoring again
    began, today = min(filter(None, starts), default=None), today_of(patient)

    def was_missed(progress: Progress) -> bool:
        whole = began is not None and began <= day_span(progress.first, patient.zone)[0] and progress.last < today
        return whole and progress.goal in trained and missed(progress.goal, progress.totals)

    return was_missed
