"""What must hold after any fault, read from outside as a carer, a mailbox and a webhook's receiver see it."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

import pytest

from faults.rigs import DEADLINE_S
from faults.seeding import CARERS
from faults.wearers import ACTS
from running import eventually


@dataclass
class Outcome:
    due: dict  # by prescription: the windows as an undisturbed run with no server classifies them
    answers: dict  # by prescription: the results that its client was given
    stored: dict
    jobs: list  # their statuses
    alerts: list  # of falls
    emails: list  # (alert, to, Message-ID)
    webhooks: list  # (alert, webhook-id, body)


def outcome_of(ward):
    """Once the rest is recorded and everything has come to rest."""
    rig = ward.rig
    ward.finish()
    eventually(lambda: {rig.status_of(own) for own in ward.jobs} <= {"done", "failed"}, DEADLINE_S, 0.5)
    alerts = [own for own in rig.carer.each("alerts/", kind="fall") if own["id"] not in ward.earlier_alerts]
    ids = {own["id"] for own in alerts}
    eventually(lambda: len({own[:2] for own in _emails(rig, ids)}) >= len(ids) * len(CARERS), DEADLINE_S, 0.2)
    eventually(lambda: {own[0] for own in _webhooks(rig, ids)} == ids, DEADLINE_S, 0.2)
    for own in rig.processes:
        own.assert_alive()
    return Outcome(
        due={own.prescription: _due(own) for own in ward.wearers},
        answers={own.prescription: [one.model_dump(mode="json") for one in own.answers] for own in ward.wearers},
        stored={own.prescription: _stored(rig, own) for own in ward.wearers},
        jobs=[rig.status_of(own) for own in ward.jobs],
        alerts=alerts,
        emails=_emails(rig, ids),
        webhooks=_webhooks(rig, ids),
    )


def assert_kept(outcome, *, senders_killed=0):
    """A sender that is killed may have had one message accepted that it could not note."""
    for prescription, due in outcome.due.items():
        stored, answers = outcome.stored[prescription], outcome.answers[prescription]
        assert [own["seq"] for own in stored] == list(range(len(due))), "each window is stored once, in order"
        told = [{name: own[name] for name in stored[0]} for own in answers]
        assert told == stored, "what was answered is what is stored"
        assert list(map(_essence, stored)) == due, "the results are those of an undisturbed run"
        falls = sum(len(own["falls"]) for own in stored)
        alerts = sum(own["prescription"] == prescription for own in outcome.alerts)
        assert alerts == falls == ACTS, "each fall has one alert"
    assert set(outcome.jobs) <= {"done"}, "every job is done"
    wanted = Counter((own["id"], f"{name}@example.org") for own in outcome.alerts for name in CARERS)
    assert Counter(own[:2] for own in set(outcome.emails)) == wanted, "each carer has one email for each fall"
    assert len(outcome.emails) - len(wanted) <= senders_killed, "no email is sent twice"
    announced = Counter(own[0] for own in set(outcome.webhooks))
    assert announced == Counter(own["id"] for own in outcome.alerts), "a webhook repeats only as a retry"


def _due(wearer):
    return [
        (start, own.activity, round(own.confidence, 4), own.events.steps, _since(own.start, own.events.falls))
        for start, own in zip(wearer.starts, wearer.offline(), strict=True)
    ]


def _essence(result):
    start = datetime.fromisoformat(result["start"])
    falls = [(datetime.fromisoformat(own) - start) / timedelta(seconds=1) for own in result["falls"]]
    return start, result["activity"], round(result["confidence"], 4), result["steps"], falls


def _since(start_s, falls_s):
    return pytest.approx([own - start_s for own in falls_s], abs=0.001)


def _stored(rig, wearer):
    results = rig.carer.each(f"prescriptions/{wearer.prescription}/results/", limit="1000")
    return sorted((own for own in results if own["stream"] == wearer.stream), key=lambda own: own["id"])


def _emails(rig, alerts):
    """Reminders aside, which a slow run lasts long enough to be sent."""
    first = [own for own in list(rig.inbox.messages) if "still waiting" not in own["Subject"]]
    found = [(int(re.search(r"/alerts/(\d+)/", own.get_content())[1]), own["To"], own["Message-ID"]) for own in first]
    return [(alert, str(to), str(name)) for alert, to, name in found if alert in alerts]


def _webhooks(rig, alerts):
    found = [(json.loads(own.body)["data"]["alert"], own.headers["webhook-id"], own.body) for own in rig.receiver.heard]
    return [own for own in found if own[0] in alerts]
