"""What webhooks send, when, and to whom. Every receiver is the test's own, on loopback."""

import random
import threading
from datetime import datetime, timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from receiving import Receiver
from running import eventually
from simulated import WORN_ON
from situa.accounts.models import User
from situa.alerts._raising import answer_fall, raise_alert
from situa.audit.models import Entry
from situa.corrections.models import Correction
from situa.privacy.models import Choices
from situa.totals._counting import catch_up
from situa.training.models import TrainedModel, TrainingJob
from situa.training.tasks import train
from situa.webhooks import _sending
from situa.webhooks._announcing import announce_endings
from situa.webhooks._episodes import announce_quiet_episodes
from situa.webhooks.models import Delivery, Event, Untold, Webhook
from storing import SECOND, store


@pytest.fixture
def receiver(settings):
    settings.SITUA_WEBHOOK_NETWORKS = ["127.0.0.1"]
    with Receiver() as own:
        yield own


@pytest.fixture
def admin(clinic, api):
    clinic.admin = User.objects.create_superuser("admin")
    return lambda method, route="", body=None: api("admin", method, f"webhooks/{route}", body)


@pytest.fixture
def fields(receiver):
    return {"name": "Hospital records", "url": receiver.url, "events": Event.values, "all_patients": True}


@pytest.fixture
def hook(admin, fields):
    return admin("post", body=fields).json()


@pytest.fixture
def after(monkeypatch):
    """Moves the clock on, and does what the chores would."""

    def run(**passed):
        later = timezone.now() + timedelta(**passed, seconds=1)
        monkeypatch.setattr(timezone, "now", lambda: later)
        announce_endings()
        announce_quiet_episodes()
        for pk in Webhook.objects.values_list("pk", flat=True):
            for events in _sending._LANES.values():
                _sending.send_due(pk, events)

    return run


@pytest.fixture
def wear(clinic, model):
    """Stores and counts windows of 4 s, each given by its number and activity."""
    own = clinic.prescription
    job = TrainingJob.objects.create(prescription=own, status="done")
    own.model = TrainedModel.objects.create(job=job, document_json=model.to_json(), report={"activities": {}})
    own.save()

    def stored(windows, stream="a"):
        for seq, activity in windows:
            store(own, stream, seq, WORN_ON + 4 * seq * SECOND, activity, steps=2)
        catch_up(clinic.patient)

    return stored


def fall(clinic, cause="1", kind="fall"):
    return raise_alert(clinic.prescription, kind, cause, WORN_ON)


def told(receiver):
    def seq(moment):
        return (datetime.fromisoformat(moment) - WORN_ON) / SECOND / 4

    return [(seq(own["start"]), seq(own["end"]), own["activity"]) for own in receiver.data("episode.ended")]


def test_only_an_administrator_reaches_the_routes_and_the_page(api, admin, hook, client, clinic):
    sent = f"{hook['id']}/deliveries/{Webhook.objects.get().test().pk}/"
    calls = [("get", ""), ("post", ""), ("get", "patients/"), ("get", sent), ("post", f"{sent}resend/")]
    calls += [(method, f"{hook['id']}/") for method in ("get", "patch", "delete")]
    calls += [("post", f"{hook['id']}/{own}/") for own in ("test", "secret")] + [("get", f"{hook['id']}/deliveries/")]
    for who, code in {"expert": 403, "clinician": 403, "patient": 403, None: 401}.items():
        assert {api(who, method, f"webhooks/{route}").status_code for method, route in calls} == {code}
    for who, code in {"admin": 200, "expert": 403, "patient": 302}.items():
        client.force_login(getattr(clinic, who))
        assert client.get("/admin/webhooks/").status_code == code
    clinic.patient.carers.add(clinic.admin)
    wanted = {"name": "Ward", "patients": [clinic.patient.pk], "access": "write"}
    made = api("admin", "post", "service-tokens/", wanted | {"expires_at": timezone.now() + timedelta(days=1)})
    headers = {"Authorization": f"Bearer {made.json()['token']}"}
    assert {client.generic(how, f"/api/v1/webhooks/{route}", headers=headers).status_code for how, route in calls} == {
        403
    }


def test_bad_fields_are_named_and_nothing_is_saved(admin, fields, clinic, settings):
    for name, change in [
        ("events", {"events": []}),
        ("events", {"events": ["fall"]}),
        ("patients", {"all_patients": False}),
        ("patients", {"patients": [clinic.patient.pk]}),
        ("patients", {"all_patients": False, "patients": [clinic.expert.pk]}),
    ]:
        assert list(admin("post", body=fields | change).json()["fields"]) == [name]
    settings.SITUA_WEBHOOK_NETWORKS = []
    assert "SITUA_WEBHOOK_NETWORKS" in admin("post", body=fields).json()["fields"]["url"][0]
    assert not Webhook.objects.exists()


def test_a_test_is_signed_with_the_secret_which_is_shown_once_and_can_be_replaced(admin, hook, receiver, after):
    route = f"{hook['id']}/"
    assert "whsec_" not in admin("get").text + admin("get", route).text + admin("patch", route, {}).text
    admin("post", f"{route}test/")
    after()
    secret, receiver.status = admin("post", f"{route}secret/").json()["secret"], 500
    admin("patch", route, {"active": False})
    admin("post", f"{route}test/")
    after()
    assert (receiver.signed_with(hook["secret"]), receiver.signed_with(secret)) == ([True, False], [False, True])
    log = admin("get", f"{route}deliveries/").json()["results"]
    assert [(own["status"], own["response_status"]) for own in log] == [("failed", 500), ("delivered", 200)]
    assert log[0]["response_body"] == "<b>Noted</b>"


def test_an_alert_is_told_as_it_is_raised_answered_and_closed_and_the_patient_can_see_that(
    clinic, hook, receiver, after
):
    with transaction.atomic():
        fall(clinic, "never stored")
        transaction.set_rollback(True)
    alert = fall(clinic)
    fall(clinic)
    answer_fall(clinic.patient, WORN_ON, "needs_help")
    alert.acknowledge(clinic.expert, "A private note")
    after()
    after()
    (raised,), (answered,), (closed,) = (receiver.data(f"alert.{own}") for own in ("raised", "answered", "closed"))
    assert (raised["alert"], raised["patient"], raised["kind"]) == (alert.pk, clinic.patient.pk, "fall")
    assert (raised["outcome"], answered["answer"], closed["outcome"]) == ("", "needs_help", "acknowledged")
    assert not any(b"private note" in own.body or b"expert" in own.body for own in receiver.heard)
    assert set(Delivery.objects.values_list("response_body", flat=True)) == {""}
    entry = Entry.objects.get(patient=clinic.patient)
    assert (entry.kind, entry.what) == ("export", "your alerts, sent automatically to Hospital records")


def test_an_alert_from_before_the_webhook_is_told_only_as_it_closes(clinic, admin, fields, receiver, after):
    alert = fall(clinic)
    admin("post", body=fields)
    alert.dismiss(clinic.expert)
    after()
    assert (len(receiver.heard), receiver.data("alert.closed")[0]["outcome"]) == (1, "dismissed")


def test_training_is_told_once_whether_it_is_done_or_failed(hook, trained, receiver, after):
    failing = TrainingJob.objects.create(prescription=trained.prescription, replace=True)
    for job in (failing.pk, failing.pk, trained.prescription.model.job_id):
        train(job)
        after()
    outcomes = {own["status"]: own["model"] for own in receiver.data("training.finished")}
    assert (len(receiver.heard), outcomes) == (2, {"done": trained.prescription.model_id, "failed": None})


def test_a_failure_is_retried_for_about_a_day_with_one_id_and_can_be_sent_again(clinic, admin, hook, receiver, after):
    receiver.status, waits = 503, []
    fall(clinic)
    after()
    after()
    assert len(receiver.heard) == 1
    while (delivery := Delivery.objects.get()).due_at:
        waits.append(delivery.due_at - delivery.attempted_at)
        after(minutes=waits[-1] / SECOND / 60)
    assert (waits == sorted(waits), round(sum(waits, timedelta()) / SECOND / 3600)) == (True, 24)
    assert (delivery.status, admin("get", f"{hook['id']}/").json()["failed"]) == ("failed", 1)
    assert admin("post", f"{hook['id']}/deliveries/{delivery.pk}/resend/").status_code == 202
    after()
    receiver.status = 204
    after(minutes=1)
    assert (Delivery.objects.get().status, len(receiver.heard)) == ("delivered", 13)
    assert len({(own.headers["webhook-id"], own.body) for own in receiver.heard}) == 1


def test_one_of_two_senders_wins_a_delivery_and_a_dead_one_gives_it_up(clinic, hook, receiver, after):
    fall(clinic)
    assert [_sending._claim(own) for own in (Delivery.objects.get(), Delivery.objects.get())] == [True, False]
    after()
    assert receiver.heard == []
    after(minutes=2)
    assert len(receiver.heard) == 1


def test_the_address_is_checked_again_at_each_send(clinic, hook, receiver, after, settings):
    fall(clinic)
    settings.SITUA_WEBHOOK_NETWORKS = []
    after()
    assert (receiver.heard, Entry.objects.count()) == ([], 0)
    assert "private or reserved" in Delivery.objects.get().error


def test_only_chosen_patients_and_events_are_sent_as_they_stand_at_the_send(clinic, admin, hook, receiver, after):
    def change(**fields):
        assert admin("patch", f"{hook['id']}/", fields).status_code == 200

    fall(clinic)
    change(all_patients=False, patients=[clinic.other_patient.pk])
    fall(clinic, "2")
    after()
    assert admin("post", f"{hook['id']}/deliveries/{Delivery.objects.get().pk}/resend/").status_code == 409
    clinic.other_patient.delete()
    fall(clinic, "3")
    change(patients=[clinic.patient.pk], events=["alert.closed"])
    fall(clinic, "4")
    change(events=["alert.raised"])
    held = [fall(clinic, "5", "battery").pk, fall(clinic, "6").pk]
    change(active=False)
    fall(clinic, "7")
    after()
    assert receiver.heard == []
    change(active=True)
    after()
    assert [own["alert"] for own in receiver.data("alert.raised")] == held[::-1]  # the fall first


def test_the_log_is_filtered_and_pruned_and_goes_with_its_patient(clinic, admin, hook, after):
    def count(query):
        return len(admin("get", f"{hook['id']}/deliveries/?{query}").json()["results"])

    fall(clinic)
    after()
    admin("post", f"{hook['id']}/test/")
    Delivery.objects.create(webhook_id=hook["id"], patient=clinic.other_patient, event="alert.raised", data={})
    clinic.other_patient.delete()
    queries = ("", "status=waiting", "event=alert.raised", f"patient={clinic.patient.pk}", "end=2020-01-01T00:00Z")
    assert [count(own) for own in queries] == [2, 1, 1, 1, 0]
    assert admin("get", f"{hook['id']}/deliveries/?status=lost").status_code == 400
    for days, left in ((13, 2), (2, 0)):
        after(days=days)
        Delivery.forget_old()
        assert count("") == left


def test_an_episode_is_told_when_it_can_no_longer_grow_and_a_pause_never(clinic, hook, wear, receiver, after):
    wear(enumerate(["sitting"] * 3))
    after(minutes=5)
    assert told(receiver) == []
    wear(enumerate(["sitting", "paused", "paused", "walking"], 3))
    after()
    assert told(receiver) == [(0, 4, "sitting")]
    assert receiver.data("episode.ended")[0]["steps"] == 8
    after(minutes=11)
    wear(enumerate(["standing"] * 7), "the same time again")
    after(minutes=11)
    assert (told(receiver), Untold.objects.count()) == ([(0, 4, "sitting"), (6, 7, "walking")], 0)


@pytest.mark.parametrize("seed", range(2))
def test_each_instant_is_told_once_in_whatever_order_it_arrives(hook, wear, receiver, after, seed):
    chance = random.Random(seed)
    first = 210  # so that they cross the edge of a block
    windows = [(first + n, chance.choice(["sitting"] * 4 + ["walking", "paused", "no_data"])) for n in range(30)]
    batches = [windows[start : start + 5] for start in range(0, 30, 5)]
    for batch in chance.sample(batches, len(batches)):
        wear(batch)
        after(minutes=chance.choice([0, 11]))
    after(minutes=11)
    instants = [(seq, activity) for start, end, activity in told(receiver) for seq in range(int(start), int(end))]
    assert sorted(instants) == [own for own in windows if own[1] in ("sitting", "walking")]


def test_what_was_counted_before_the_webhook_is_not_told_even_if_corrected(
    clinic, admin, fields, wear, receiver, after
):
    wear(enumerate(["sitting", "walking", "sitting"]))
    assert not Untold.objects.exists()
    admin("post", body=fields)
    Correction.make(clinic.prescription, clinic.expert, WORN_ON, WORN_ON + 4 * SECOND, "standing", must_teach=False)
    catch_up(clinic.patient)
    after(minutes=11)
    assert receiver.heard == []


def test_an_unsent_episode_leaves_out_what_has_since_been_made_private(clinic, hook, wear, receiver, after):
    wear(enumerate(["sitting"] * 5 + ["walking", "standing"]))
    Choices.objects.create(patient=clinic.patient, activities=["walking"])
    stretch = WORN_ON + 8 * SECOND, WORN_ON + 12 * SECOND
    Correction.make(clinic.prescription, clinic.patient, *stretch, "walking", must_teach=False)
    after()
    assert told(receiver) == [(0, 2, "sitting"), (3, 5, "sitting")]
    assert Delivery.objects.filter(status="withdrawn").count() == 2
    assert "walking" not in str(list(Delivery.objects.values()))


def test_a_receiver_that_hangs_holds_up_neither_another_nor_its_own_alerts(clinic, admin, hook, fields, monkeypatch):
    other, begun, release = admin("post", body=fields).json(), [], threading.Event()
    Delivery.objects.create(webhook_id=hook["id"], patient=clinic.patient, event="episode.ended", data={})
    monkeypatch.setattr(_sending, "_work", lambda pk, events: (begun.append((pk, events[0])), release.wait()))
    threads = [own for _ in range(5) for own in _sending.start_senders()]
    fall(clinic)
    threads += _sending.start_senders()
    eventually(lambda: len(begun) == len(threads))
    release.set()
    urgent = [(own["id"], "webhook.test") for own in (hook, other)]
    assert sorted(begun) == [(hook["id"], "episode.ended")] * 3 + urgent
    for own in threads:
        own.join()
