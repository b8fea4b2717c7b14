import io
from datetime import UTC, datetime

import pytest
from django.core.files.base import ContentFile

from loggers import CLOCKS_S, PHONE_S, SHAKES, logged, marks
from situa.audit.models import Entry
from situa.campaigns.models import Session
from situa.review.tasks import run_alignment, run_approval
from situa.training.models import TrainingJob
from situa.training.tasks import train
from situa_sensors import read_recording
from situa_sensors._recording import labelled_bouts
from situa_sensors.formats._motion_csv import motion_text


@pytest.fixture
def session(clinic):
    session = Session.objects.create(prescription=clinic.prescription, started_by=clinic.patient)
    for start, end, kind, name in marks():
        start, end = (datetime.fromtimestamp(t, UTC) for t in (start, end))
        session.marks.create(start=start, end=end, kind=kind, name=name)
    return session


@pytest.fixture
def ask(api, session):
    return lambda method, route="", body=None, **more: api(
        "expert", method, f"reviews/{session.pk}/{route}", body, **more
    )


def upload(ask, shakes=SHAKES):
    for name, own in logged(shakes).items():
        body = {"file": ContentFile(motion_text(own).encode(), own.name), "sensor": name}
        assert ask("post", "loggers/", body, form=True).status_code == 201
    return aligned(ask)


def aligned(ask):
    run_alignment(ask("post", "alignment/").json()["alignment"]["id"])
    return ask("get").json()


def approved(ask, review):
    run_approval(ask("post", "approval/", {"revision": review["revision"]}).json()["approval"]["id"])
    return TrainingJob.objects.get(pk=ask("get").json()["approval"]["training"]["id"])


def test_approved_labels_train_the_patients_model_and_are_exported(ask, api, clinic):
    review = upload(ask)
    assert ask("get", "motion/").status_code == 400
    train(approved(ask, review).pk)
    clinic.prescription.refresh_from_db()
    assert set(clinic.prescription.model.activities) == {"sitting", "walking", "running", "standing"}
    exported = read_recording(io.BytesIO(ask("get", "motion/").getvalue()))
    assert [start - PHONE_S for _, start, _ in labelled_bouts(exported)] == pytest.approx([15, 60, 100, 140], abs=0.05)
    assert '"context":"gym"' in ask("get", "contexts/").text
    assert [own["stage"] for own in api("expert", "get", "reviews/").json()["results"]] == ["approved"]
    assert set(Entry.objects.filter(patient=clinic.patient).values_list("kind", flat=True)) == {"view", "export"}


def test_approving_again_replaces_what_training_was_given(ask):
    review = upload(ask)
    approved(ask, review)
    review = ask("put", "labels/", review | {"labels": review["labels"][1:]}).json()
    assert (review["approval"], ask("get", "motion/").status_code) == (None, 400)
    job = approved(ask, review)
    assert {own.job for own in job.uploads_to_learn()} == {job}


def test_an_edit_or_approval_of_an_outdated_review_is_refused(ask):
    review = upload(ask)
    assert ask("put", "labels/", review | {"labels": review["labels"][:2]}).status_code == 200
    assert [ask(*call, review).status_code for call in (("put", "labels/"), ("post", "approval/"))] == [409, 409]
    assert aligned(ask)["labels"] == review["labels"][:2]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"end": PHONE_S + 70}, "overlap"),
        ({"end": 0}, "end after"),
        ({"name": "x"}, "Choose"),
        ({"end": "nan"}, "number"),
    ],
)
def test_bad_labels_are_refused(ask, change, problem):
    first, *others = ask("get").json()["phone_labels"]
    assert problem in ask("put", "labels/", {"revision": 0, "labels": [first | change, *others]}).json()["detail"]


def test_with_no_shake_it_says_so_and_takes_offsets(ask):
    review = upload(ask, shakes=())
    assert "waist.csv: no shake was found" in review["alignment"]["error"]
    for file in review["files"]:
        ask("patch", f"loggers/{file['id']}/", {"offset_s": PHONE_S - CLOCKS_S[file["sensor"]]})
    assert [own["start"] for own in aligned(ask)["alignment"]["sensors"]] == pytest.approx([PHONE_S] * 2, abs=0.001)
    for sensor in ask("get", f"signal/?start={PHONE_S}&end={PHONE_S + 200}&columns=50").json():
        assert 50 <= len(sensor["stretches"][0]) <= 52
    assert ask("delete", f"loggers/{review['files'][0]['id']}/").json()["alignment"] is None


def test_only_the_patients_experts_reach_a_review(api, client, clinic, session):
    routes = {"get": ("", "signal/", "motion/", "contexts/"), "post": ("loggers/", "alignment/", "approval/")}
    routes |= {"put": ("labels/",), "patch": ("loggers/1/",), "delete": ("loggers/1/",)}
    for who, code in {"patient": 403, "clinician": 403, "other_expert": 404, None: 401}.items():
        calls = ((method, f"reviews/{session.pk}/{route}") for method, own in routes.items() for route in own)
        assert {api(who, *call).status_code for call in calls} == {code}
    page = f"/admin/sessions/{session.pk}/"
    for expert, code in ((clinic.expert, 200), (clinic.other_expert, 404)):
        client.force_login(expert)
        assert (client.get(page).status_code, page in client.get("/admin/sessions/").text) == (code, code == 200)
