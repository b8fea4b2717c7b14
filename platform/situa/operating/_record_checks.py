"""The doctor's checks of what the database holds."""

from datetime import datetime

from django.conf import settings
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from situa._jobs import Status
from situa.accounts.models import User
from situa.operating import _backlog
from situa.operating._backing_up import SAME_KEY, has_another_key
from situa.operating._finding import Finding, advice, fix, ok
from situa.operating._probing import pending_migrations
from situa.server._chores import last_beat
from situa.server.models import Lease
from situa.signin.models import Authenticator

_CLOCK_S = 5  # well inside the 30 s that a TOTP code lasts
_SILENT_S = 60  # the chores beat every few seconds
# A running job beats every few seconds too. A queued one may be behind a long trial.
_STUCK_S: dict[str, int] = {Status.RUNNING: 300, Status.QUEUED: 3600}
_EMAIL_LATE_S = 600
_NAMES_SHOWN = 5


def migrations() -> Finding:
    loader = MigrationLoader(connection)
    if loader.applied_migrations.keys() - loader.disk_migrations.keys():
        return fix("A newer Situa has changed this database. Upgrade this one.")
    if pending := pending_migrations():
        return fix(f"{pending} pending. Back up, then run `situa-server migrate`, or start `situa-server serve`.")
    return ok("Up to date.")


def access_point_key() -> Finding | None:
    return fix(f"The database was used with another access-point key. {SAME_KEY}") if has_another_key() else None


def clock() -> Finding | None:
    if connection.vendor == "sqlite":
        return None
    with connection.cursor() as cursor:
        before = timezone.now()
        cursor.execute("SELECT clock_timestamp()")
        theirs: datetime = cursor.fetchone()[0]
    apart_s = max(before - theirs, theirs - timezone.now()).total_seconds()
    if apart_s > _CLOCK_S:
        return fix(f"It is {apart_s:,.0f} s from the database's. Set both machines' clocks by NTP.")
    return ok("It agrees with the database's.")


def chores() -> Finding:
    if not (beat := last_beat()) or _backlog.age_s(beat) > _SILENT_S:
        command = "scheduler" if settings.SITUA_REDIS_URL else "serve"
        return fix(f"Nothing runs them, so no alert is raised or sent. Run `situa-server {command}`.")
    if not settings.SITUA_REDIS_URL:
        return ok("The server runs them.")
    if Lease.objects.filter(by_scheduler=True).exists():
        return ok("A scheduler runs them.")
    return advice("No scheduler is alive, so a web process runs them. Run `situa-server scheduler`.")


def jobs() -> Finding:
    stuck = [
        f"a {kind} has been {status} for {pile.oldest_s / 60:,.0f} min"
        for (kind, status), pile in _backlog.jobs().items()
        if status in _STUCK_S and pile.oldest_s > _STUCK_S[status]
    ]
    if stuck:
        remedy = "Restart the workers, or add one." if settings.SITUA_REDIS_URL else "Restart the server."
        return fix(f"With no progress, {', and '.join(stuck)}. {remedy}")
    return ok("None is stuck.")


def emails() -> Finding:
    waiting = _backlog.outboxes()["email"]
    if _backlog.failing_emails() or waiting.oldest_s > _EMAIL_LATE_S:
        return fix(f"{waiting.size:,} about alerts are unsent. Check SITUA_EMAIL_URL, and the staff's addresses.")
    return ok("None is late.")


def administrator() -> Finding:
    if User.objects.filter(is_superuser=True, is_active=True).exists():
        return ok("There is one.")
    return fix("There is none. Run `situa-server adduser NAME --role expert --admin`.")


def second_factor() -> Finding:
    protected = Authenticator.objects.filter(confirmed=True).values("user")
    without = User.objects.staff().exclude(pk__in=protected).order_by("username")
    if not (names := list(without.values_list("username", flat=True))):
        return ok("All staff use TOTP.")
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return advice(f"Staff without TOTP: {', '.join(names[:_NAMES_SHOWN])}{more}. Ask them to set it up.")
