"""What the banner says. It names nobody, so it can stand on every page."""

from typing import Any

from django.db.models import Count, Max, Q

from situa.accounts.models import User
from situa.alerts.models import Alert, Answer, Kind


def summary_for(user: User) -> dict[str, Any]:
    alerts = Alert.objects.visible_to(user).open()
    found = alerts.aggregate(
        open=Count("pk"),
        falls=Count("pk", filter=Q(kind=Kind.FALL)),
        needing_help=Count("patient", filter=Q(answer=Answer.NEEDS_HELP), distinct=True),
        changed_at=Max("changed_at"),
    )
    changed_at = found["changed_at"] and found["changed_at"].isoformat()
    text = _calls(found["needing_help"]) + _text(found["open"], found["falls"])
    return {"type": "alerts", **found, "changed_at": changed_at, "text": text}


def _calls(patients: int) -> str:
    return {0: "", 1: "A patient has asked for help. "}.get(patients, f"{patients:,} patients have asked for help. ")


def _text(total: int, falls: int) -> str:
    counts = (falls, "possible fall"), (total - falls, "other alert" if falls else "alert")
    said = " and ".join(f"{number:,} {name}{'s' * (number > 1)}" for number, name in counts if number)
    return said and f"{said} {'needs' if total == 1 else 'need'} an answer."
