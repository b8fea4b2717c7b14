"""Prescribing, inviting, moving, rolling back and ending."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.core.files.base import ContentFile
from django.utils import timezone

from simulated import SCENARIO, WORN_ON, moving, scenario_with, session
from situa.accounts.models import User
from situa.corrections.models import Correction
from situa.monitoring._answering import answer
from situa.prescribing._moving import move
from situa.prescribing._progress import to_train
from situa.prescribing.models import Invitation, Unusable
from situa.privacy.models import Choices
from situa.scenarios.models import Prescription, Scenario
from situa.training._uploads import read_uploads, store_uploads
from situa.training.tasks import train
from situa_client._lessons import Course
from situa_client._messages import WindowMessage
from situa_sensors import cut_windows
from situa_sensors.formats._motion_csv import motion_text

WIDER = {
    "home": {"activities": ["sitting", "lying"]},
    "gym": {"activities": ["running"]},
    "park": {"activities": ["running"]},
}


def version(clinic, **fields):
    return Scenario.publish(scenario_with(**fields), clinic.expert)


def moved(clinic, prescription=None, **fields):
    new = move(prescription or clinic.prescription, version(clinic, **fields), clinic.expert)
    for job in new.training_jobs.all():
        train(job.pk)
    return Prescription.objects.get(pk=new.pk)


def teach(prescription, recording, name="more.csv"):
    job = store_uploads(prescription, [ContentFile(motion_text(recording).encode(), name)], None, replace=False)
    train(job.pk)
    prescription.refresh_from_db()
    return job


def ask(prescription, start):
    message = WindowMessage.of(
        next(cut_windows(moving("sitting", 8, sensors=["waist"]), 4)), f"s{start.microsecond}", 0, start
    )
    return answer(Prescription.objects.get(pk=prescription.pk), message.model_dump_json())


def test_only_the_patients_own_expert_gets_through(trained, client, api):
    own, patient, job = trained.prescription.pk, trained.patient.pk, trained.prescription.model.job_id
    invitation = Invitation.issue(trained.patient, trained.expert).invitation
    newer = version(trained, window_s=2).pk
    routes = [  # what the patient, their clinician, another expert and their own expert get
        ("get", f"prescriptions/{own}/models/", None, [200, 200, 404, 200]),
        ("post", f"prescriptions/{own}/models/", {"job": job}, [403, 403, 404, 200]),
        ("post", f"scenarios/{trained.scenario.pk}/prescribe/", {"patients": ["patient"]}, [403, 403, 404, 200]),
        ("get", "invitations/", None, [403, 403, 200, 200]),
        ("delete", f"invitations/{invitation.pk}/", None, [403, 403, 404, 204]),
        ("post", "invitations/", {"patient": "patient"}, [403, 403, 400, 201]),
        ("post", "invitations/", {"patient": "clinician"}, [403, 403, 400, 400]),
        ("post", f"prescriptions/{own}/move/", {"scenario": newer}, [403, 403, 404, 200]),
    ]
    names = ("patient", "clinician", "other_expert", "expert")
    for method, route, body, expected in routes:
        assert [api(name, method, route, body).status_code for name in (None, *names)] == [401, *expected], route
    assert api("other_expert", "get", "invitations/").json()["results"] == []

    actions = [f"{patient}/invite/", f"{patient}/revoke/"]
    actions += [f"prescriptions/{own}/{action}/" for action in ("move", "end", f"models/{job}")]
    pages = [(client.get, f"{patient}/"), *((client.post, route) for route in actions)]
    lists = [(client.get, route) for route in ("", "prescribe/", "invite/")]
    for name in names[:2]:
        client.force_login(getattr(trained, name))
        assert all("/login/" in call(f"/admin/patients/{route}").url for call, route in pages + lists)
    client.force_login(trained.other_expert)
    assert {call(f"/admin/patients/{route}").status_code for call, route in pages} == {404}
    assert not any("Home and gym" in call(f"/admin/patients/{route}").text for call, route in lists)
    theirs = Scenario.publish(SCENARIO, trained.other_expert)
    refused = client.post("/admin/patients/prescribe/", {"scenario": theirs.pk, "patient": patient})
    assert "not in your care" in refused.text


def test_prescribing_to_several_moves_some_and_can_be_repeated(clinic, api):
    clinic.other_patient.carers.add(clinic.expert)
    route = f"scenarios/{version(clinic, window_s=2).pk}/prescribe/"
    assert api("expert", "post", route, {"patients": ["patient", "nobody"]}).status_code == 400
    first, again = (api("expert", "post", route, {"patients": ["patient", "other_patient"]}).json() for _ in "12")
    assert [own["change"] for own in first + again] == ["moved", "prescribed", "unchanged", "unchanged"]
    assert first[0]["prescription"]["follows"] == clinic.prescription.pk
    assert first[1]["prescription"]["to_train"] == {"activities": [*SCENARIO.activities], "contexts": ["home", "gym"]}
    assert Prescription.objects.count() == 3


def test_a_move_keeps_results_and_reuses_recordings_surroundings_and_corrections(clinic, files, send):
    motion, heard = (ContentFile((files / name).read_bytes(), name) for name in ("day.csv", "day.jsonl"))
    train(store_uploads(clinic.prescription, [motion], heard, replace=False).pk)
    results = send(clinic.prescription, session()[0])
    for first, activity in ((0, "sitting"), (12, "walking")):
        Correction.make(clinic.prescription, clinic.patient, results[first].start, results[first + 3].end, activity)
    clinic.prescription.share_training(True)
    Choices.objects.create(patient=clinic.patient, contexts=["gym"])

    new = move(clinic.prescription, version(clinic, contexts=WIDER), clinic.expert)
    assert to_train(new) == (["lying"], ["park"])
    assert move(clinic.prescription, new.scenario, clinic.expert) == new
    train(new.training_jobs.get().pk)
    new.refresh_from_db()
    assert (set(new.model.activities), to_train(new)) == ({"sitting", "running"}, (["lying"], ["park"]))
    assert [own.activity for own in new.corrections.all()] == ["sitting"]
    assert (clinic.prescription.results.count(), clinic.prescription.corrections.count()) == (len(results), 2)
    assert (new.shared_at, Choices.of(clinic.patient).contexts) == (None, ["gym"])
    new.share_training(False)
    assert not Prescription.objects.exclude(shared_at=None).exists()

    back = moved(clinic, new, window_s=2)
    assert (set(back.model.activities), back.corrections.count()) == ({"sitting", "walking", "running"}, 0)


def test_a_new_sensor_means_recording_again_with_it(trained):
    sensors = ["waist", "wrist", "ankle"]
    new = moved(trained, sensors=sensors)
    assert new.model
    assert to_train(new).activities == [*SCENARIO.activities]
    teach(new, moving("sitting", sensors=sensors))
    assert to_train(new).activities == ["standing", "walking", "running"]


def test_a_recording_from_one_place_on_the_body_is_never_taken_for_another(trained):
    waist = moved(trained, sensors=["waist"])
    unnamed = moving("standing", sensors=["waist"])
    teach(waist, replace(unnamed, sensors={"sensor": unnamed.sensors["waist"]}))
    ankle = moved(trained, waist, sensors=["ankle"])
    assert "No earlier recording" in ankle.training_jobs.get().error
    assert ask(waist, timezone.now()).result.moved_to is None
    assert len(read_uploads(teach(ankle, moving("sitting", sensors=["ankle"])))[0]) == 1
    assert "standing" in moved(trained, ankle, sensors=["waist"], smoothing=False).model.activities


def test_no_window_is_lost_to_a_move_or_an_ending(trained):
    old = trained.prescription
    new = move(old, version(trained, smoothing=False), trained.expert)
    assert ask(old, timezone.now()).result.moved_to is None
    assert set(Prescription.objects.monitored()) == {old, new}
    train(new.training_jobs.get().pk)
    assert ask(old, timezone.now()).result.moved_to == new.pk
    before = timezone.now()
    Prescription.objects.filter(pk=new.pk).end()
    for own in (old, new):
        assert ask(own, before).result.activity == "sitting"
        assert ask(own, timezone.now()).code == "ended"


def test_rolling_back_sets_later_recordings_aside_until_rolled_forward(trained, api):
    own, first = trained.prescription, trained.prescription.model.job
    second = teach(own, moving("standing"), "second.csv")

    def use(job):
        listed = api("expert", "post", f"prescriptions/{own.pk}/models/", {"job": job.pk}).json()
        sent = [upload.name for upload in job.uploads.order_by("pk")]
        assert [(model["job"], model["files"]) for model in listed if model["in_use"]] == [(job.pk, sent)]

    def learnt(job):
        return [upload.name for upload in job.uploads_to_learn()]

    use(first)
    assert ask(own, WORN_ON).result.model == first.model.pk
    assert learnt(teach(own, moving("sitting"), "third.csv")) == ["day.csv", "third.csv"]
    use(second)
    assert learnt(moved(trained, smoothing=False).training_jobs.get()) == ["day.csv", "second.csv"]
    assert "ended" in api("expert", "post", f"prescriptions/{own.pk}/models/", {"job": first.pk}).json()["detail"]


def test_a_link_works_once_and_only_its_hash_is_kept(clinic, api):
    sent = {"name": "卧室", "care_team": ["clinician"], "scenario": clinic.scenario.pk, "time_zone": "Asia/Tokyo"}
    link = api("expert", "post", "invitations/", sent).json()["link"]
    assert link.partition("#")[2] not in repr(Invitation.objects.values().get())
    assert api(None, "post", "auth/invitation/", {"link": link, "password": "123"}).status_code == 400
    meanwhile = Invitation.behind(link)
    accepted = api(None, "post", "auth/invitation/", {"link": link, "password": "a long one 7"}).json()
    with pytest.raises(Unusable, match="already been used"):
        meanwhile.accept("another one 8")
    patient = User.objects.get(username=accepted["username"])
    assert patient.check_password("a long one 7")
    assert (str(patient), patient.time_zone, patient.prescriptions.count()) == ("卧室", "Asia/Tokyo", 1)
    assert set(patient.carers.all()) == {clinic.expert, clinic.clinician}


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda clinic: Invitation.objects.update(expires_at=timezone.now() - timedelta(seconds=1)), "expired"),
        (lambda clinic: Invitation.issue(clinic.patient, clinic.expert), "newer one"),
        (lambda clinic: clinic.patient.carers.remove(clinic.expert), "cancelled"),
        (lambda clinic: User.objects.filter(username="patient").update(role="expert"), "cancelled"),
        (lambda clinic: Invitation.objects.all().delete(), "not complete"),
    ],
)
def test_a_spoilt_link_says_why_and_signs_nobody_in(clinic, client, spoil, why):
    secret = Invitation.issue(clinic.patient, clinic.expert).secret
    spoil(clinic)
    assert why in client.post("/invitation/welcome/", {"link": secret, "accept": "yes"}).text
    assert "_auth_user_id" not in client.session


def test_an_invitation_form_that_is_sent_twice_adds_one_patient(clinic, client):
    client.force_login(clinic.expert)
    for _ in "12":
        client.post("/admin/patients/invite/", {"name": "P 7", "time_zone": "UTC", "key": "k"})
    assert User.objects.filter(first_name="P 7").count() == Invitation.objects.open().count() == 1


def test_guided_training_is_narrowed_to_the_fewest_steps(tmp_path, monkeypatch):
    monkeypatch.setenv("SITUA_CONFIG_DIR", str(tmp_path))
    course = Course("http://127.0.0.1", 1, SCENARIO)
    course.narrow_to(["walking"], ["gym"])
    assert [lesson[1:] for lesson in course.lessons] == [("gym", "walking")]
