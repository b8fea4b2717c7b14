"""Finds, in one query for many sockets, whose right to send may have ended.

It never grants a right. A pass notes what the socket's full check rested on, and if any of that has changed, the full
check is made again.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from django.db import connection
from django.utils import timezone

from situa.monitoring._ledger import placeholders

_CHANGED = """
WITH pass(place, prescription, patient, sender, password, token, session) AS (VALUES {})
SELECT place FROM pass WHERE NOT (
    EXISTS (SELECT 1 FROM scenarios_prescription p
        WHERE p.id = pass.prescription AND (p.model_id IS NOT NULL OR p.ended_at IS NULL))
    AND EXISTS (SELECT 1 FROM accounts_user u WHERE u.id = pass.sender AND u.is_active AND u.password = pass.password)
    AND (EXISTS (SELECT 1 FROM accounts_token t
            WHERE t.id = pass.token AND t.revoked_at IS NULL AND (t.expires_at IS NULL OR t.expires_at > %s))
        OR EXISTS (SELECT 1 FROM django_session s WHERE s.session_key = pass.session AND s.expire_date > %s))
    AND (pass.sender = pass.patient OR (
        EXISTS (SELECT 1 FROM accounts_user u WHERE u.id = pass.patient AND u.is_active AND u.role = 'patient')
        AND EXISTS (SELECT 1 FROM accounts_user u WHERE u.id = pass.sender AND u.role <> 'patient')
        AND EXISTS (SELECT 1 FROM accounts_user_carers c
            WHERE c.from_user_id = pass.patient AND c.to_user_id = pass.sender)
        AND EXISTS (SELECT 1 FROM accounts_token_patients l
            WHERE l.token_id = pass.token AND l.user_id = pass.patient)))
)
"""
_AT_ONCE = 128


class Pass(NamedTuple):
    prescription: int
    patient: int
    sender: int  # the patient, or whoever made the service's token
    password: str  # the sender's, hashed: changing it ends their sessions
    token: int  # 0 for a session
    session: str  # empty for a token


def changed(passes: Sequence[Pass]) -> set[int]:
    """The places of those that must be checked in full."""
    now, found = connection.ops.adapt_datetimefield_value(timezone.now()), set[int]()
    with connection.cursor() as cursor:
        for first in range(0, len(passes), _AT_ONCE):
            rows = [(place, *own) for place, own in enumerate(passes[first : first + _AT_ONCE], first)]
            statement = _CHANGED.format(placeholders(len(rows), len(rows[0])))
            values: list[Any] = [*chain.from_iterable(rows), now, now]
            cursor.execute(statement, values)
            found.update(place for (place,) in cursor.fetchall())
    return found
