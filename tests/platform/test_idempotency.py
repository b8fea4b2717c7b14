"""The Idempotency-Key header."""

from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.test.client import encode_multipart
from django.urls import path
from django.utils import timezone
from rest_framework.response import Response
from rest_framework.views import APIView

from situa import urls
from situa._idempotency import idempotent
from situa.accounts.models import Token, User
from situa.campaigns.models import Session
from situa.care._frame import visible_patient
from situa.idempotency import _claim
from situa.idempotency.chores import CHORES
from situa.idempotency.models import ABANDONED_AFTER, KEPT_FOR, Attempt
from situa.review.models import Review

pytestmark = pytest.mark.urls(__name__)
done, meanwhile = [], []


class Upload(APIView):
    @idempotent
    def post(self, request, patient):
        visible_patient(request, patient)
        answer = meanwhile.pop()() if meanwhile else None
        done.append([file.read() for file in request.FILES.values()])
        return answer or Response({"number": len(done), "at": timezone.now()}, 201, headers={"Location": "/there/"})


urlpatterns = [*(path(f"{name}/<int:patient>/", Upload.as_view()) for name in ("one", "other")), *urls.urlpatterns]


@pytest.fixture
def post(clinic):
    done.clear()

    def sent(body=None, key="k", who=clinic.clinician, route="one", secret=None, kind="application/json"):
        headers = {"Authorization": f"Bearer {secret or Token.issue(who)}", "Idempotency-Key": key}
        address = route if "/" in route else f"/{route}/{clinic.patient.pk}/"
        return Client(raise_request_exception=False).post(address, body or {}, kind, headers=headers)

    return sent


def form(boundary, content=b"t,x,y,z", name="walk.csv"):
    body = encode_multipart(boundary, {"sensor": "waist", "file": SimpleUploadedFile(name, content)})
    return {"body": body, "kind": f"multipart/form-data; boundary={boundary}"}


def test_the_same_request_gets_the_same_answer_and_is_done_once(post):
    first, again = post('{"a": 1, "b": 2}'), post('{"b":2,"a":1}')
    assert (again.status_code, again.content, again["Location"]) == (201, first.content, "/there/")
    assert (first.get("Idempotent-Replayed"), again["Idempotent-Replayed"]) == (None, "true")
    assert [post(key=key).json()["number"] for key in ("new", "", "")] == [2, 3, 4]


def test_a_new_boundary_is_the_same_request_but_another_file_body_or_route_is_not(post, clinic):
    assert post(**form("first")).content == post(**form("second")).content
    others = [form("b", content=b"t,x,y,Z"), form("b", name="run.csv"), {}, form("b") | {"route": "other"}]
    others.append(form("b") | {"route": f"/one/{clinic.patient.pk}/?sensor=wrist"})
    assert [post(**other).status_code for other in others] == [422] * 5
    assert done == [[b"t,x,y,z"]]


def test_a_request_that_still_runs_is_not_run_again(post):
    answers = []
    meanwhile.append(lambda: answers.append(post()))
    assert post().status_code == 201
    assert (answers[0].status_code, answers[0]["Retry-After"], len(done)) == (409, "2", 1)


@pytest.mark.parametrize(("failure", "status"), [(lambda: 1 / 0, 500), (lambda: Response({"detail": "No."}, 400), 400)])
def test_a_failure_leaves_the_key_free(post, failure, status):
    meanwhile.append(failure)
    assert [post({"try": 1}).status_code, post({"try": 2}).status_code] == [status, 201]


def test_the_key_of_a_process_that_died_is_freed_but_not_that_of_a_slow_one(post, monkeypatch):
    post()
    Attempt.objects.update(status=None, alive_at=timezone.now() - ABANDONED_AFTER)
    assert post().json()["number"] == 2

    class Waits(list):
        def wait(self, seconds):
            return self.pop()

    Attempt.objects.update(status=None, alive_at=timezone.now() - ABANDONED_AFTER)
    monkeypatch.setattr(connection, "close", lambda: None)  # it holds the test's transaction
    _claim._keep_alive(Attempt.objects.get().pk, Waits([True, False]))
    assert post().status_code == 409


def test_each_person_and_service_has_keys_of_their_own(post, clinic):
    tomorrow = timezone.now() + timedelta(days=1)
    senders = [{"who": clinic.clinician}, {"who": clinic.expert}]
    senders += [
        {"secret": Token.issue_to_service(clinic.expert, "A", [clinic.patient], "write", tomorrow)[1]} for _ in "ab"
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Upload, "for_services", True, raising=False)
        assert [post(**sender).json()["number"] for sender in senders * 2] == [1, 2, 3, 4] * 2


def test_a_key_has_a_limit_and_is_forgotten_after_a_day(post):
    assert [post(key=key).status_code for key in ("k" * 256, "clé", "k" * 255, "old")] == [400, 400, 201, 201]
    Attempt.objects.filter(pk=Attempt.objects.last().pk).update(made_at=timezone.now() - KEPT_FOR)
    for chore in CHORES:
        chore()
    assert Attempt.objects.count() == 1
    assert [post(key=key).json()["number"] for key in ("k" * 255, "old")] == [1, 3]


def test_an_answer_with_a_secret_is_not_kept(post):
    meanwhile.append(lambda: Response({"token": "situa_secret"}))
    assert post().json() == {"token": "situa_secret"}
    assert not Attempt.objects.exists()


def test_an_answer_goes_with_the_patient_and_is_not_repeated_to_someone_who_lost_them(post, clinic):
    session = Session.objects.create(prescription=clinic.prescription, started_by=clinic.patient)
    rows = "".join(f"{row / 50},0,0,1\n" for row in range(500))
    logger = {"who": clinic.expert, "route": f"/api/v1/reviews/{session.pk}/loggers/"}
    logger |= form("b", f"t,x,y,z\n{rows}".encode())
    assert [post(**sent).status_code for sent in ({}, logger) * 2] == [201] * 4
    assert Review.of(session).files.count() == 1
    assert [own.patient for own in Attempt.objects.all()] == [clinic.patient] * 2
    clinic.patient.carers.clear()
    assert [post(**sent).status_code for sent in ({}, logger)] == [404, 404]
    clinic.patient.carers.add(clinic.expert)
    User.objects.filter(pk=clinic.expert.pk).update(role="clinician")
    assert post(**logger).status_code == 403
