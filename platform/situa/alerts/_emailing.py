"""Tells the care team by email that there is an alert. A message names no patient and no cause."""

import logging
import time
from contextlib import suppress
from datetime import timedelta
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db import InterfaceError, OperationalError, connections, transaction
from django.db.models import Case, F, When
from django.utils import timezone

from situa.accounts.models import Role, User
from situa.alerts.models import Alert, Email, Kind
from situa.goals._progress import rules_of

_log = logging.getLogger(__name__)
# A sender that has died gives its message up after this long. A living one times out far sooner.
_CLAIM = timedelta(minutes=5)
_FIRST_RETRY_S, _LONGEST_RETRY_S = 15, 600
# Each repeat waits twice as long as the one before, up to this, so that a night does not fill an inbox.
_LONGEST_REPEAT_MIN = 240
# Short, so that a sender whose database is back notes its message before another can take it.
_NOTE_AGAIN_S = 0.5


def queue_emails(alert: Alert) -> None:
    """The first goes to the team's clinicians, if any can be reached. A repeat goes to the whole team."""
    if not settings.SITUA_EMAIL_URL:
        return
    team = list(User.objects.staff().filter(patients=alert.patient_id).exclude(email=""))
    first = [] if alert.repeats else [own for own in team if own.role == Role.CLINICIAN]
    Email.objects.bulk_create(Email(alert=alert, to=own, repeat=alert.repeats) for own in first or team)


def repeat_falls() -> None:
    now = timezone.now()
    for alert in Alert.objects.open().filter(repeat_at__lte=now).select_related("prescription__scenario"):
        first_min = rules_of(alert.prescription).fall_repeat_min
        wait_min = min(first_min * 2 ** min(alert.repeats + 1, 10), max(first_min, _LONGEST_REPEAT_MIN))
        with transaction.atomic():
            unrepeated = Alert.objects.open().filter(pk=alert.pk, repeats=alert.repeats)
            alert.repeats += 1
            if unrepeated.update(repeats=alert.repeats, repeat_at=now + timedelta(minutes=wait_min), changed_at=now):
                queue_emails(alert)


def send_emails() -> None:
    """Falls go first, however many others are waiting."""
    if not settings.SITUA_EMAIL_URL:
        return
    connection = get_connection()
    try:
        while email := _next_due():
            if not _needed(email):
                Email.objects.filter(pk=email.pk).update(due_at=None)
            elif _claim(email):  # last, so that no failure of the database can come between it and the sending
                _send(email, connection)
    finally:
        _hang_up(connection)


def email_problem(user: User) -> str:
    """Why this person is not getting their emails. Empty if they are."""
    if not settings.SITUA_EMAIL_URL:
        return "Email is not set up on this server, so alerts show only on these pages."
    if not user.email:
        return "Your account has no email address, so you see alerts only on these pages."
    if Email.objects.filter(to=user, failed=True, due_at__isnull=False).exists():
        return "An email to you could not be sent. Situa keeps trying. Tell whoever runs this server."
    return ""


def _next_due() -> Email | None:
    due = Email.objects.filter(due_at__lte=timezone.now()).select_related("to", "alert")
    return due.order_by(Case(When(alert__kind=Kind.FALL, then=0), default=1), "due_at", "pk").first()


def _needed(email: Email) -> bool:
    return bool(email.to.email) and Alert.objects.visible_to(email.to).open().filter(pk=email.alert_id).exists()


def _claim(email: Email) -> bool:
    unclaimed = Email.objects.filter(pk=email.pk, due_at=email.due_at, attempts=email.attempts)
    return bool(unclaimed.update(due_at=timezone.now() + _CLAIM, attempts=F("attempts") + 1))


def _send(email: Email, connection: BaseEmailBackend) -> None:
    try:
        connection.open()
        connection.send_messages([_message(email)])
    except (OSError, ValueError) as error:  # smtplib's errors are among the first, and a bad address the second
        _log.warning("%s could not be sent, and will be tried again: %s", email, error)
        _hang_up(connection)
        wait_s = min(_FIRST_RETRY_S * 2 ** min(email.attempts, 10), _LONGEST_RETRY_S)
        _note(email, failed=True, due_at=timezone.now() + timedelta(seconds=wait_s))
    else:
        _note(email, failed=False, due_at=None, sent_at=timezone.now())


def _note(email: Email, **outcome: object) -> None:
    """Waits out a database that is away or full: a message that was sent but not noted would be sent again."""
    while True:
        try:
            Email.objects.filter(pk=email.pk).update(**outcome)
            return
        except (OperationalError, InterfaceError):
            connections.close_all()
            time.sleep(_NOTE_AGAIN_S)


def _hang_up(connection: BaseEmailBackend) -> None:
    with suppress(OSError):
        connection.close()


def _message(email: Email) -> EmailMessage:
    subject = "An alert is still waiting for an answer" if email.repeat else "An alert needs your attention"
    body = (
        f"{subject}. Sign in to see it:\n\n{settings.SITUA_URL}/care/alerts/{email.alert_id}/\n\n"
        "To protect the patient, this email says no more.\n"
    )
    # The same on every attempt, so that a mailbox can drop one that was taken but never confirmed.
    name = f"<situa.{email.pk}.{email.alert.created_at:%Y%m%d%H%M%S%f}@{urlsplit(settings.SITUA_URL).hostname}>"
    headers = {"Message-ID": name, "Auto-Submitted": "auto-generated"}
    return EmailMessage(f"Situa: {subject.lower()}", body, to=[email.to.email], headers=headers)
