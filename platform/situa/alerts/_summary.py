"""What the banner says. It names nobody, so it can stand on every page."""

from typing import Any

from django.db.models import Count, Max, Q

from situa.accounts.models import User
from situa.alerts.models import Alert, Kind


def summary_for(user: User) -> dict[str, Any]:
    counts = {"open": Count("pk"), "falls": Count("pk", filter=Q(kind=Kind.FALL)), "changed_at": Max("changed_at")}
    found = Alert.objects.visible_to(user).open().aggregate(**counts)
    changed_at = found["changed_at"] and found["changed_at"].isoformat()
    return {"type": "alerts", **found, "changed_at": changed_at, "text": _text(found["open"], found["falls"])}


def _text(total: int, falls: int) -> str:
    counts = (falls, "possible fall"), (total - falls, "other alert" if falls else "alert")
    said = " and ".join(f"{number:,} {name}{'s' * (number > 1)}" for number, name in counts if number)
    return said and f"{said} {'needs' if total == 1 else 'need'} an answer."
