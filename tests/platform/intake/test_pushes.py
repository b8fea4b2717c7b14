"""Sensor Logger's pushes."""

import json
import random
import shutil
from dataclasses import replace
from datetime import timedelta
from unittest.mock import patch

import pytest
from django.utils import timezone

from pushing import TEST_BUTTON, exported_entries, pushes, simulated_entries
from simulated import WORN_ON, moving
from situa.intake._advancing import advance_all
from situa.intake._messages import unpacked
from situa.intake.models import PushMessage, PushSession, PushUrl
from situa.operating._log_lines import PlainLines
from situa.privacy.models import Pause
from situa.scenarios.models import Prescription
from situa_sensors.formats._motion_csv import motion_text
from taking_in import WALK, activities, prescribed, results

EXPORTS = (
    "android_2023-03-17",
    "android_2023-11-24_07-25-54.zip",
    "ios_2022-06-14_03-15-05.json",
    "ios_2022-09-09_13-14-55.zip",
)


@pytest.fixture
def url(api, phone):
    return api("patient", "post", f"prescriptions/{phone.pk}/push-url/", {}).json()["url"]


@pytest.fixture
def push(client):
    def sent(url, messages, status=200):
        for message in messages:
            answer = client.post(url, json.dumps(message), content_type="application/json")
            assert answer.status_code == status, answer.content
        return answer.content.decode()

    return sent


def after(**wait):
    """Runs the chore as it would be run so much later."""
    with patch("django.utils.timezone.now", return_value=timezone.now() + timedelta(**wait)):
        advance_all()


@pytest.mark.parametrize("export", EXPORTS)
def test_a_real_export_sent_as_shuffled_pushes_gives_the_results_of_uploading_it(
    export, data, api, clinic, phone, upload, push, tmp_path
):
    path = data / "devices" / "sensor-logger" / export
    file = tmp_path / shutil.make_archive(tmp_path / "export", "zip", path) if path.is_dir() else path
    assert upload(file.read_bytes(), file.name)["status"] == "done"
    assert all(own[-1] for own in results(phone))  # the features, which a wrong sign or sample would change
    for seed, (first, reach) in enumerate([(0, 1000), (1, 1000), (0, 3)]):
        chance, own = random.Random(seed), prescribed(clinic)
        messages = pushes(exported_entries(path), first=first, period_s=4 if path.is_dir() else 0.7)
        messages = sorted(messages + messages[2:4], key=lambda one: one["messageId"] + chance.uniform(0, reach))
        messages.sort(key=lambda one: seed == 0 and one["messageId"] == 0)
        push(api("patient", "post", f"prescriptions/{own.pk}/push-url/", {}).json()["url"], messages)
        after(seconds=11)
        assert results(own) == results(phone)


def test_pushes_give_results_as_they_come_and_leave_no_samples(phone, url, push):
    entries = [own | {"time": str(own["time"])} for own in simulated_entries(WALK)]
    place = {"name": "location", "time": entries[0]["time"], "values": {"latitude": 48.8, "x": 1, "y": 2, "z": 3}}
    messages = [
        {"messageId": number, "sessionId": "a", "payload": [*entries[25 * number : 25 * number + 25], place]}
        for number in range(20)
    ]
    push(url, [TEST_BUTTON, messages[0]])
    assert len(unpacked([PushMessage.objects.get().samples])) == 25
    push(url, messages[1:])
    assert activities(phone) == ["walking"] * 4
    assert PushMessage.objects.count() <= 5
    after(seconds=11)
    after(minutes=6)
    push(url.removesuffix("/"), messages[:2])
    assert (activities(phone), PushMessage.objects.count()) == (["walking"] * 5, 0)


@pytest.mark.parametrize("late", [[5], range(3, 13), [0, 1, 2, 3], [19]], ids=["one", "many", "first", "last"])
def test_messages_that_come_after_they_were_given_up_on_count_once(late, clinic, phone, upload, url, push):
    messages, whole = pushes(simulated_entries(WALK)), prescribed(clinic)
    upload(motion_text(moving("walking", 20, sensors=["waist"])).encode(), to=whole, start=WORN_ON.isoformat())
    push(url, [own for own in messages if own["messageId"] not in late])
    after(seconds=11)
    assert [own[-1] for own in results(phone)] != [own[-1] for own in results(whole)]
    push(url, [messages[number] for number in [*late, *late]])
    after(seconds=11)
    assert [(own[0], own[3], own[-1]) for own in results(phone)] == [
        (own[0], own[3], own[-1]) for own in results(whole)
    ]


def test_a_very_late_message_fills_empty_windows_and_spoils_no_other(phone, url, push):
    messages = pushes(simulated_entries(WALK))
    push(url, messages[:7] + messages[13:])
    after(minutes=6)
    before = results(phone)
    assert before[2][3] == "no_data"
    push(url, messages[7:13])
    assert activities(phone)[2] == "walking"
    assert results(phone)[:2] + results(phone)[3:] == before[:2] + before[3:]


def test_a_lost_message_holds_a_running_recording_up_only_for_a_while(phone, url, push):
    messages = pushes(simulated_entries(WALK))
    push(url, messages[:2] + messages[3:19])
    assert results(phone) == []
    with patch("django.utils.timezone.now", return_value=timezone.now() + timedelta(seconds=11)):
        push(url, messages[19:])
    assert len(results(phone)) == 4


@pytest.mark.parametrize(
    ("per_g", "raw_per_g", "stated", "assumed"),
    [
        (-9.80665, None, {}, True),
        (-9.80665, -1, {"platform": "android"}, False),
        (9.80665, 9.80665, {}, False),
        (9.80665, None, {"platform": "ios-standardised"}, False),
    ],
)
def test_signs_come_from_the_samples_else_from_the_url_else_are_said_to_be_assumed(
    per_g, raw_per_g, stated, assumed, api, phone, push
):
    route, sitting = f"prescriptions/{phone.pk}/push-url/", moving("sitting", 8, sensors=["waist"]).sensors["waist"]
    entries = simulated_entries(sitting, "gravity", per_g) + simulated_entries(sitting, "accelerometer", 0)
    entries += simulated_entries(sitting, "accelerometeruncalibrated", raw_per_g) if raw_per_g else []
    push(api("patient", "post", route, stated).json()["url"], pushes(entries))
    assert activities(phone) == ["sitting"]
    assert api("patient", "get", route).json()["assumes_iphone"] is assumed


def test_android_is_known_by_its_numbers_without_its_total(data, url, push):
    entries = exported_entries(data / "devices" / "sensor-logger" / EXPORTS[0])
    push(url, pushes([own for own in entries if own["name"] != "totalacceleration"])[:6])
    assert PushSession.objects.values_list("ios_signs", "assumed").get() == (False, False)


def test_two_recordings_at_once_stay_apart_and_paused_time_stores_nothing(clinic, phone, url, push):
    later = WORN_ON + timedelta(hours=1)
    Pause.objects.create(patient=clinic.patient, start=later, end=later + timedelta(hours=1))
    worn, paused = pushes(simulated_entries(WALK)), pushes(simulated_entries(WALK, start=later), "two")
    push(url, [own for pair in zip(worn, paused, strict=True) for own in pair])
    held = unpacked(PushMessage.objects.filter(first_s__gte=later.timestamp()).values_list("samples", flat=True))
    assert len(held)
    assert not held[:, 2:].any()
    after(seconds=11)
    assert activities(phone) == ["walking"] * 5 + ["paused"] * 5


def test_a_url_follows_a_move_once_that_is_trained_and_stops_at_the_end(clinic, api, phone, url, push):
    messages = pushes(simulated_entries(WALK))
    push(url, messages[:8])
    Prescription.objects.filter(pk=phone.pk).end()
    moved = prescribed(clinic, follows=phone)
    push(url, messages[6:])
    after(seconds=11)
    assert (len(results(phone)), len(results(moved))) == (2, 3)
    assert api("patient", "get", f"prescriptions/{moved.pk}/push-url/").json()["exists"]
    Prescription.objects.filter(pk=moved.pk).update(ended_at=WORN_ON)
    assert "has ended" in push(url, [TEST_BUTTON, *pushes(simulated_entries(WALK), "two")[:1]], 499)


def test_the_patient_is_told_what_to_put_right(clinic, api, phone, url, push):
    still = replace(WALK, acceleration_g=WALK.acceleration_g - WALK.acceleration_g.mean(axis=0))
    messages = pushes(simulated_entries(still, "accelerometer"))
    push(url, messages[:4])
    assert "Gravity" in push(url, messages[4:6], 499)
    assert "Gravity" in api("patient", "get", f"prescriptions/{phone.pk}/push-url/").json()["problem"]
    assert not PushMessage.objects.exists()
    future = simulated_entries(WALK, start=timezone.now() + timedelta(days=400))
    assert "date" in push(url, pushes(future, "two")[:1], 499)
    untrained = api("patient", "post", f"prescriptions/{prescribed(clinic, False).pk}/push-url/", {}).json()["url"]
    assert "not trained" in push(untrained, [TEST_BUTTON], 499)
    no_sample = {"name": "gravity", "time": 10**18 * 2, "values": {"x": "NaN", "y": [], "z": 10**400}}
    push(url, [[], {}, {"payload": [1]}, {"payload": [], "messageId": -1}, messages[0] | {"payload": [no_sample]}], 400)


def test_a_url_only_writes_and_can_be_replaced_revoked_or_outlived(clinic, client, api, phone, url, push):
    route, secret = f"prescriptions/{phone.pk}/push-url/", url.split("/")[-2]
    assert secret not in str(PushUrl.objects.values().get()) + api("patient", "get", route).content.decode()
    assert client.get(url).status_code == 405
    assert client.get(f"/api/v1/{route}", headers={"Authorization": f"Bearer {secret}"}).status_code == 401
    assert api("other_patient", "post", route, {}).status_code == 404
    carers = api("clinician", "post", route, {}).json()["url"]
    push(url, [TEST_BUTTON], 404)
    push(carers, [TEST_BUTTON])
    clinic.patient.carers.remove(clinic.clinician)
    push(carers, [TEST_BUTTON], 404)
    own = api("patient", "post", route, {}).json()["url"]
    assert api("patient", "delete", route).status_code == 204
    push(own, [TEST_BUTTON], 404)
    assert api("patient", "get", route).json()["exists"] is False
    several = api("patient", "post", f"prescriptions/{clinic.prescription.pk}/push-url/", {})
    assert "waist, wrist" in several.json()["detail"]


def test_the_secret_stays_out_of_logs(client, url, push, caplog):
    caplog.set_level("DEBUG", "django")
    client.raise_request_exception = False
    push(url, [{}], 400)
    assert client.post(url, headers={"Host": "elsewhere.invalid"}).status_code == 400
    with patch("situa.intake._push_api.read_push", side_effect=RuntimeError(url)):
        push(url, [{}], 500)
    log = "\n".join(map(PlainLines().format, caplog.records))
    assert all(own in log for own in ("status 400", "status 500", "RuntimeError"))
    assert url.split("/")[-2] not in log
