"""A fall's alert: raising it, emailing it, answering it and closing it."""

from datetime import timedelta

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.utils import timezone

from mail import Inbox
from running import window_messages
from simulated import WORN_ON, falling
from situa.alerts import _emailing
from situa.alerts._email_settings import email_settings
from situa.alerts._emailing import email_problem, repeat_falls, send_emails
from situa.alerts._summary import summary_for
from situa.alerts.models import Alert
from situa.audit.models import Entry
from situa.goals.models import Adjustment
from situa.monitoring._answering import answer
from situa.monitoring.models import Result

SITE = "https://situa.example.org"
WHO = ("patient", "clinician", "expert", "other_patient", "other_clinician", None)


def fall(clinic, started_at=WORN_ON, messages=None):
    """Its time, as the result message gives it."""
    messages = messages or window_messages(falling(10), (), started_at)
    results = [answer(clinic.prescription, own.model_dump_json()).result for own in messages]
    (at,) = (at for own in results for at in own.model_dump(mode="json")["falls"])
    return at


@pytest.fixture
def inbox(settings, clinic):
    own = Inbox()
    chosen = {"SITUA_EMAIL_URL": own.url, "SITUA_URL": SITE, **email_settings(own.url, "situa@example.org", SITE)}
    for name, value in (chosen | {"EMAIL_BACKEND": "django.core.mail.backends.smtp.EmailBackend"}).items():
        setattr(settings, name, value)
    for name in WHO[:-1]:
        getattr(clinic, name).email = f"{name}@example.org"
        getattr(clinic, name).save()
    return own


@pytest.fixture
def chores_after(monkeypatch):
    def run(minutes):
        later = timezone.now() + timedelta(minutes=minutes, seconds=1)
        monkeypatch.setattr(timezone, "now", lambda: later)
        for chore in (repeat_falls, send_emails) * 2:
            chore()

    return run


def test_a_fall_is_stored_with_its_window_or_neither_is(trained, monkeypatch):
    messages = window_messages(falling(10))
    with monkeypatch.context() as broken:
        broken.setattr("situa.alerts._raising.queue_emails", lambda alert: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            fall(trained, messages=messages)
    assert (Alert.objects.count(), Result.objects.filter(falls__isnull=False).count()) == (0, 0)
    fall(trained, messages=messages)
    assert (Alert.objects.count(), Result.objects.filter(falls__isnull=False).count()) == (1, 1)


def test_a_fall_that_is_sent_again_or_seen_twice_is_one_alert_and_the_next_is_another(trained):
    messages = window_messages(falling(10))
    assert fall(trained, messages=messages) == fall(trained, messages=messages)
    Alert.objects.get().dismiss(trained.clinician)
    fall(trained, WORN_ON + timedelta(seconds=0.4))
    assert Alert.objects.count() == 1
    fall(trained, WORN_ON + timedelta(minutes=1))
    assert Alert.objects.count() == 2


def test_a_fall_from_a_spool_says_when_it_happened_in_the_patients_time(trained):
    trained.patient.time_zone = "Asia/Kathmandu"
    trained.patient.save()
    fall(trained, timezone.now() - timedelta(seconds=40))
    fall(trained, began := timezone.now() - timedelta(hours=3, seconds=30))
    prompt, late = Alert.objects.order_by("pk")
    assert "late" not in prompt.detail
    assert (late.happened_at - began).total_seconds() == pytest.approx(10, abs=0.3)
    assert late.detail.startswith(f"At {late.happened_at + timedelta(hours=5.75):%H:%M} on")
    assert "It arrived 3 h late" in late.detail


def test_an_email_names_nobody_and_an_open_fall_is_repeated_to_the_whole_team(trained, inbox, chores_after, client):
    fall(trained)
    alert = Alert.objects.get()
    with inbox.serving():
        chores_after(9)
        assert inbox.names == ["clinician"]
        chores_after(1)
        assert inbox.names == ["clinician", "clinician", "expert"]
        chores_after(19)
        assert len(inbox.names) == 3
        chores_after(1)
        assert len(inbox.names) == 5
        alert.acknowledge(trained.expert)
        chores_after(600)
        assert len(inbox.names) == 5
    link = f"/care/alerts/{alert.pk}/"
    assert {own.get_content().partition(". ")[2].replace("\r", "") for own in inbox.messages} == {
        f"Sign in to see it:\n\n{SITE}{link}\n\nTo protect the patient, this email says no more.\n"
    }
    assert not any("fall" in str(own).lower() for own in inbox.messages)
    client.force_login(trained.clinician)
    assert "Acknowledged by expert" in client.get(link, follow=True).text


def test_an_email_waits_out_a_server_that_is_down_or_refuses_and_arrives_once(trained, inbox, chores_after):
    trained.patient.carers.add(trained.other_clinician)
    fall(trained)
    chores_after(0)
    assert "could not be sent" in email_problem(trained.clinician)
    with inbox.serving():
        inbox.refusing = {trained.clinician.email}
        chores_after(1)
        assert inbox.names == ["other_clinician"]
        inbox.refusing = set()
        chores_after(1)
        chores_after(6)
    assert inbox.names == ["clinician", "other_clinician"]
    assert email_problem(trained.clinician) == ""


def test_an_email_whose_sender_died_is_taken_up_by_another(trained, inbox, chores_after, monkeypatch):
    fall(trained)
    with monkeypatch.context() as dying:
        dying.setattr(_emailing, "_send", lambda email, connection: None)
        send_emails()
    with inbox.serving():
        chores_after(4)
        assert inbox.names == []
        chores_after(1)
        assert inbox.names == ["clinician"]


@pytest.mark.parametrize(
    ("given", "fix"),
    [
        (("mail.example.org", "a@example.org", SITE), "must look like"),
        (("smtp://host:port", "a@example.org", SITE), "must look like"),
        (("smtps://host", "", SITE), "SITUA_EMAIL_FROM"),
        (("smtps://host", "a@example.org", ""), "set SITUA_URL"),
    ],
)
def test_bad_email_settings_name_their_fix(given, fix):
    with pytest.raises(ImproperlyConfigured, match=fix):
        email_settings(*given)


def test_only_the_care_team_sees_and_closes_an_alert_and_only_the_patient_answers(trained, api, client):
    at, pk, patient = fall(trained), Alert.objects.get().pk, trained.patient.pk

    def status(who, method, route):
        client.force_login(getattr(trained, who)) if who and method == "page" else client.logout()
        with transaction.atomic():
            body = {"at": at, "answer": "ok"}
            response = client.get(route) if method == "page" else api(who, method, route, body)
            transaction.set_rollback(True)
        return response.status_code

    expected = {
        ("get", f"alerts/{pk}/"): (403, 200, 200, 403, 404, 401),
        ("post", f"alerts/{pk}/acknowledge/"): (403, 200, 200, 403, 404, 401),
        ("post", f"alerts/{pk}/dismiss/"): (403, 200, 200, 403, 404, 401),
        ("post", "alerts/answer/"): (200, 403, 403, 404, 403, 401),
        ("page", "/care/alerts/"): (403, 200, 200, 403, 200, 302),
        ("page", f"/care/alerts/{pk}/"): (403, 302, 302, 403, 404, 302),
        ("page", f"/care/patients/{patient}/alerts/"): (403, 200, 200, 404, 404, 302),
    }
    assert {call: tuple(status(who, *call) for who in WHO) for call in expected} == expected
    assert [len(api(who, "get", "alerts/").json()["results"]) for who in ("expert", "other_expert")] == [1, 0]
    assert [summary_for(own)["open"] for own in (trained.expert, trained.other_expert)] == [1, 0]
    assert Entry.objects.count() == 1


def test_the_first_to_close_an_alert_is_named_and_the_second_is_told(trained, api):
    fall(trained)
    route = f"alerts/{Alert.objects.get().pk}/"
    assert api("clinician", "post", f"{route}dismiss/", {"note": "x" * 1001}).status_code == 400
    closed = api("clinician", "post", f"{route}dismiss/", {"note": "Dropped it"}).json()
    assert (closed["outcome"], closed["closed_by"], closed["note"]) == ("dismissed", "clinician", "Dropped it")
    second = api("expert", "post", f"{route}acknowledge/", {})
    assert (second.status_code, "Dismissed by clinician" in second.json()["detail"]) == (409, True)
    assert api("expert", "get", "alerts/?open=true").json()["results"] == []
    assert api("expert", "get", "alerts/?open=false&kind=fall&patient=patient").json()["results"] == [closed]


def test_an_answer_leaves_the_alert_open_and_a_call_for_help_goes_to_everyone(trained, api, inbox, chores_after):
    at = fall(trained)

    def say(answer):
        assert api("patient", "post", "alerts/answer/", {"at": at, "answer": answer}).json()["answer"] == answer
        chores_after(0)
        (alert,) = api("expert", "get", "alerts/?open=true").json()["results"]
        return alert

    with inbox.serving():
        assert ("I am all right" in say("ok")["detail"], inbox.names) == (True, ["clinician"])
        assert say("needs_help") == say("needs_help")
        assert summary_for(trained.expert)["text"].startswith("A patient has asked for help.")
        assert inbox.names == ["clinician", "clinician", "expert"]
        assert "after first asking for help" in say("ok")["detail"]


def test_a_call_for_help_after_the_alert_was_closed_raises_it_again_once(trained, api):
    at = fall(trained)
    for answer_, raised in (("ok", 0), ("needs_help", 1), ("needs_help", 0)):
        for alert in Alert.objects.open():
            alert.dismiss(trained.clinician)
        assert api("patient", "post", "alerts/answer/", {"at": at, "answer": answer_}).status_code == 200
        assert [own.title for own in Alert.objects.open()] == ["Fall, needs help"] * raised
    assert [own.answer for own in Alert.objects.order_by("pk")] == ["ok", "needs_help"]


def test_an_answer_that_reaches_nobody_says_so(trained, api):
    Adjustment.make(trained.prescription, trained.clinician, {"alerts": {"fall": False}})
    at = fall(trained)
    refused = api("patient", "post", "alerts/answer/", {"at": at, "answer": "needs_help"})
    assert (refused.status_code, "call for it another way" in refused.json()["detail"]) == (404, True)
    for body in ({"at": at, "answer": "fine"}, {"answer": "ok"}, {"at": "0001-01-01T00:00:00Z", "answer": "ok"}):
        assert api("patient", "post", "alerts/answer/", body).status_code == 400
