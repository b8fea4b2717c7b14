"""Explanations, corrections, events and population models on the server."""

import pytest
from django.core.files.base import ContentFile

from simulated import falling, moving
from situa import _queue
from situa.scenarios.models import Prescription
from situa.training._uploads import store_uploads
from situa.training.models import Population
from situa.training.tasks import train
from situa_sensors.formats._motion_csv import motion_text


def teach(prescription, *recordings, replace=False):
    files = [ContentFile(motion_text(own).encode(), f"{index}.csv") for index, own in enumerate(recordings)]
    train(store_uploads(prescription, files, None, replace=replace).pk)
    prescription.refresh_from_db()


def answers(results):
    return {result.activity for result in results}


@pytest.fixture
def newcomer(trained, monkeypatch, django_capture_on_commit_callbacks, api):
    """Calls the REST routes with training run at once, and gives another team's patient the same scenario."""
    monkeypatch.setattr(_queue, "_send", lambda task, job_id: train(job_id))

    def call(*arguments):
        with django_capture_on_commit_callbacks(execute=True):
            return api(*arguments)

    fields = {"patient": trained.other_patient, "scenario": trained.scenario, "prescribed_by": trained.other_expert}
    return call, Prescription.objects.create(**fields)


def test_a_stored_result_is_explained(trained, send, api):
    result = send(trained.prescription, moving("running"))[-1]
    why = api("clinician", "get", f"prescriptions/{trained.prescription.pk}/results/{result.id}/explanation/").json()
    assert why["text"].startswith(f"Running rather than {result.runner_up}")
    assert len(why["reasons"]) == 3


def test_a_result_cannot_be_explained_through_another_prescription(trained, send, newcomer):
    call, theirs = newcomer
    result = send(trained.prescription, moving("running"))[-1]
    assert (
        call("other_patient", "get", f"prescriptions/{theirs.pk}/results/{result.id}/explanation/").status_code == 404
    )


def test_a_correction_is_learnt_at_once_outlives_training_and_can_be_withdrawn(trained, send, api):
    own = trained.prescription
    route, before = f"prescriptions/{own.pk}/corrections/", send(own, moving("rowing"))
    assert answers(before) == {"unknown"}
    body = {"start": before[0].start.isoformat(), "end": before[4].end.isoformat(), "activity": "Standing"}
    made = api("patient", "post", route, body).json()
    assert (made["windows"], made["activity"], made["by"]) == (5, "standing", "patient")
    assert api("clinician", "post", route, body).json() == made
    after = send(own, moving("rowing", seed=6))
    assert answers(after) == {"standing"}
    assert after[0].model != before[0].model
    assert (own.training_jobs.count(), own.results.filter(activity="unknown").count()) == (1, 10)

    teach(own, moving("sitting"))
    assert answers(send(own, moving("rowing", seed=6))) == {"standing"}
    assert api("patient", "delete", f"{route}{made['id']}/").status_code == 204
    assert answers(send(own, moving("rowing", seed=6))) == {"unknown"}


def test_a_newer_correction_of_a_stretch_undoes_a_mistaken_one(trained, send, api):
    own = trained.prescription
    route, before = f"prescriptions/{own.pk}/corrections/", send(own, moving("running"))
    for activity in ("sitting", "running"):
        api("patient", "post", route, {"start": before[0].start, "end": before[-1].end, "activity": activity})
        assert answers(send(own, moving("running"))) == {activity}
    assert [found["activity"] for found in api("patient", "get", route).json()["results"]] == ["running"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "No motion was classified"),
        ({"activity": "flying"}, "no activity"),
        ({"end": "2026-03-05T12:00Z"}, "within an hour"),
        ({"start": "0001-01-01T00:00Z", "end": "0001-01-01T00:01Z"}, "No motion was classified"),
    ],
)
def test_a_correction_that_cannot_be_learnt_says_why(trained, api, send, change, message):
    send(trained.prescription, moving("sitting", 4))
    body = {"start": "2026-03-05T09:00Z", "end": "2026-03-05T09:01Z", "activity": "sitting"} | change
    response = api("patient", "post", f"prescriptions/{trained.prescription.pk}/corrections/", body)
    assert (response.status_code, message in response.json()["detail"]) == (400, True)


def test_nobodys_training_helps_others_until_they_agree_or_after_they_stop(trained, newcomer):
    call, theirs = newcomer
    sharing = f"prescriptions/{trained.prescription.pk}/sharing/"
    for method, people, known in ((None, 0, 1), ("put", 1, 4), ("delete", 0, 1)):
        if method:
            call("patient", method, sharing)
        teach(theirs, moving("standing"))
        assert (theirs.model.report["prior_people"], len(theirs.model.activities)) == (people, known)
        assert Population.objects.count() == people


def test_a_new_patient_starts_from_the_population_with_no_training(trained, newcomer, send):
    call, waiting = newcomer
    call("patient", "put", f"prescriptions/{trained.prescription.pk}/sharing/")
    body = {"patient": "other_patient", "scenario": trained.scenario.pk}
    later = Prescription.objects.get(pk=call("other_expert", "post", "prescriptions/", body).json()["id"])
    for own in (waiting, later):
        assert answers(send(own, moving("running"))) == {"running"}


def test_steps_and_a_fall_at_the_very_end_are_stored_and_shown(client, trained, send):
    results = send(trained.prescription, falling(37.6))
    ((fall,),) = [result.falls for result in results if result.falls]
    assert (fall - results[0].start).total_seconds() == pytest.approx(37.6, abs=0.3)
    client.force_login(trained.patient)
    shown = client.get(f"/app/?day={fall.date()}")
    assert shown.context["totals"].steps == sum(result.steps for result in results) > 40
    assert f"Possible fall at {fall.astimezone(trained.patient.zone):%H:%M:%S}" in shown.text
