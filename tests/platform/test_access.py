"""What each role may do within its own care team. test_strangers.py holds everyone else out."""

import numpy as np
import pytest
from django.db import transaction

from simulated import SCENARIO_YAML, moving
from situa.accounts.models import Token
from situa.corrections.models import Correction
from situa.gestures.models import Library, Recognition

WHO = ("patient", "clinician", "expert")
OTHERS = ("other_patient", "other_clinician", "other_expert")
PRESCRIBE = {"patient": "patient", "document": SCENARIO_YAML}
EXAMPLE = {"label": "A", "acceleration_g": np.eye(3).tolist(), "rate_hz": 10}
REST = [
    ("get", "users/", None, (403, 200, 200)),
    ("get", "users/me/", None, (200, 200, 200)),
    ("get", "scenarios/{scenario}/", None, (200, 200, 200)),
    ("post", "scenarios/", {"document": SCENARIO_YAML}, (403, 403, 201)),
    ("put", "scenarios/{scenario}/", {}, (405, 405, 405)),
    ("post", "prescriptions/", PRESCRIBE, (403, 403, 201)),
    ("get", "prescriptions/{id}/", None, (200, 200, 200)),
    ("delete", "prescriptions/{id}/", None, (204, 403, 204)),
    ("get", "prescriptions/{id}/results/", None, (200, 200, 200)),
    ("get", "prescriptions/{id}/training/", None, (200, 200, 200)),
    ("get", "prescriptions/{id}/training/{job}/", None, (200, 200, 200)),
    ("post", "prescriptions/{id}/training/", {}, (415, 403, 403)),
    ("get", "prescriptions/{id}/results/{result}/explanation/", None, (200, 200, 200)),
    ("get", "prescriptions/{id}/corrections/", None, (200, 200, 200)),
    ("post", "prescriptions/{id}/corrections/", {}, (400, 400, 400)),
    ("delete", "prescriptions/{id}/corrections/{correction}/", None, (204, 204, 204)),
    ("put", "prescriptions/{id}/sharing/", None, (204, 403, 403)),
    ("delete", "prescriptions/{id}/sharing/", None, (204, 403, 403)),
    ("get", "prescriptions/{id}/battery/", None, (200, 200, 200)),
    ("get", "prescriptions/{id}/model/", None, (200, 403, 403)),
    ("get", "prescriptions/{id}/consent/", None, (200, 200, 200)),
    ("put", "prescriptions/{id}/consent/", {"text_version": 1}, (200, 403, 403)),
    ("delete", "prescriptions/{id}/consent/", None, (200, 403, 403)),
    ("get", "privacy/", None, (200, 403, 403)),
    ("patch", "privacy/", {}, (200, 403, 403)),
    ("put", "privacy/pause/", {}, (200, 403, 403)),
    ("delete", "privacy/pause/", None, (200, 403, 403)),
    ("get", "libraries/?patient=patient", None, (200, 200, 200)),
    ("post", "libraries/", {"name": "Ours", "shared": True}, (403, 403, 201)),
    ("post", "libraries/", {"name": "Mine"}, (201, 201, 201)),
    ("get", "libraries/{shared}/", None, (200, 200, 200)),
    ("patch", "libraries/{shared}/", {"name": "Ours"}, (403, 403, 200)),
    ("delete", "libraries/{shared}/", None, (403, 403, 204)),
    ("get", "libraries/{personal}/", None, (200, 200, 200)),
    ("delete", "libraries/{personal}/", None, (204, 403, 403)),
    ("get", "libraries/{personal}/templates/", None, (200, 200, 200)),
    ("post", "libraries/{personal}/templates/", EXAMPLE, (201, 403, 403)),
    ("post", "libraries/{personal}/recognitions/", {}, (400, 403, 403)),
    ("post", "libraries/{shared}/templates/", EXAMPLE, (201, 201, 201)),
    ("post", "libraries/{shared}/templates/", EXAMPLE | {"shared": True}, (403, 403, 201)),
    ("get", "libraries/{shared}/templates/?patient=patient", None, (200, 200, 200)),
    ("delete", "libraries/{shared}/templates/{ours}/", None, (403, 403, 204)),
    ("get", "libraries/{shared}/templates/{mine}/", None, (200, 200, 200)),
    ("delete", "libraries/{shared}/templates/{mine}/", None, (204, 403, 403)),
    ("get", "libraries/{shared}/templates/{ours}/compare/{mine}/", None, (200, 200, 200)),
    ("get", "libraries/{shared}/templates/{mine}/compare/{ours}/", None, (200, 200, 200)),
    ("get", "libraries/{shared}/recognitions/{answer}/", None, (200, 200, 200)),
    ("delete", "libraries/{shared}/recognitions/{answer}/", None, (204, 403, 403)),
    ("put", "libraries/{shared}/recognitions/{answer}/feedback/", {}, (400, 403, 403)),
    ("delete", "tokens/{token}/", None, (204, 404, 404)),
]
# The admin answers a role that may not enter with a redirect.
PAGES = [
    ("/care/", (302, 200, 200)),
    ("/app/", (200, 302, 302)),
    ("/app/day/", (200, 302, 302)),
    ("/care/prescriptions/{id}/", (200, 200, 200)),
    ("/care/prescriptions/{id}/timeline/", (200, 200, 200)),
    ("/care/prescriptions/{id}/sensors/", (200, 200, 200)),
    ("/app/privacy/", (200, 403, 403)),
    ("/care/patients/{patient}/gestures/", (200, 200, 200)),
    ("/admin/gestures/", (302, 302, 200)),
    ("/admin/", (302, 302, 200)),
    ("/admin/accounts/user/{patient}/change/", (302, 302, 200)),
    ("/admin/accounts/user/{patient}/password/", (302, 302, 200)),
    ("/admin/accounts/user/{clinician}/password/", (302, 302, 404)),
    ("/admin/accounts/token/{token}/change/", (302, 302, 200)),
]


@pytest.fixture
def ids(trained, send):
    Token.issue(trained.patient)
    own = trained.prescription
    people = {"patient": trained.patient.pk, "clinician": trained.clinician.pk}
    (result,) = send(own, moving("sitting", 4))
    shared = Library.make(trained.expert, "Letters", shared=True)
    answer = {"owner": trained.patient, "confidence": 1, "neighbours": [], "start_s": 0, "end_s": 1}
    return {
        "shared": shared.pk,
        "personal": Library.make(trained.patient, "Mine", shared=False).pk,
        "ours": shared.add(None, "A", [np.eye(3)])[0].pk,
        "mine": shared.add(trained.patient, "A", [np.eye(3)])[0].pk,
        "answer": Recognition.objects.create(library=shared, **answer).pk,
        "result": result.id,
        "correction": Correction.make(own, trained.patient, result.start, result.end, "standing").pk,
        "id": own.pk,
        "scenario": own.scenario_id,
        "job": own.model.job_id,
        "token": Token.objects.get().pk,
        **people,
    }


def test_each_rest_route_answers_each_role_as_it_should(api, ids):
    def status(who, method, route, body):
        with transaction.atomic():
            code = api(who, method, route.format(**ids), body).status_code
            transaction.set_rollback(True)
        return code

    assert [(*call, tuple(status(who, *call) for who in WHO)) for *call, _ in REST] == REST


def test_each_page_answers_each_role_as_it_should(client, clinic, ids):
    def status(who, page):
        client.force_login(getattr(clinic, who))
        return client.get(page.format(**ids)).status_code

    assert [(page, tuple(status(who, page) for who in WHO)) for page, _ in PAGES] == PAGES


@pytest.mark.parametrize(
    "route", ["scenarios/", "prescriptions/", "scenarios/?patient=patient", "prescriptions/?patient=patient"]
)
def test_lists_hold_only_what_is_in_your_care(api, route):
    assert [len(api(who, "get", route).json()["results"]) for who in WHO + OTHERS] == [1, 1, 1, 0, 0, 0]


def test_no_list_or_form_names_another_teams_patient_or_scenario(api, client, clinic):
    clinic.patient.first_name = "Hidden"
    clinic.patient.save()
    Token.issue(clinic.patient)
    assert [own["username"] for own in api("other_expert", "get", "users/").json()["results"]] == ["other_patient"]
    pages = ("", "patients/", "patients/prescribe/", "accounts/user/", "accounts/token/")
    scenario_pages = ("", "drafts/new/", "patients/prescribe/")
    for expert, sees in ((clinic.expert, True), (clinic.other_expert, False)):
        client.force_login(expert)
        assert ["Hidden" in client.get(f"/admin/{page}").text for page in pages] == [sees] * 5
        assert ("Hidden" in client.get("/care/").text) == sees
        assert ["Home and gym" in client.get(f"/admin/{page}").text for page in scenario_pages] == [sees] * 3


def test_only_its_maker_changes_a_library_that_everyone_uses(api, ids):
    library = f"libraries/{ids['shared']}/"
    changes = [("patch", library, {"name": "Ours"}), ("post", f"{library}templates/", EXAMPLE | {"shared": True})]
    changes += [("delete", library), ("delete", f"{library}templates/{ids['ours']}/")]
    assert {api(who, *change).status_code for who in OTHERS for change in changes} == {403}


def test_leaving_the_care_team_ends_access(api, clinic):
    clinic.patient.carers.remove(clinic.expert)
    assert api("expert", "get", f"prescriptions/{clinic.prescription.pk}/").status_code == 404


@pytest.mark.parametrize(("who", "home"), [("expert", "/admin/"), ("clinician", "/care/"), ("patient", "/app/")])
def test_signing_in_leads_to_the_roles_home_which_is_never_cached(client, clinic, who, home):
    response = client.post("/accounts/login/", {"username": who, "password": "pw"}, follow=True)
    assert response.redirect_chain[-1][0] == home
    assert "no-store" in response.headers["Cache-Control"]


def test_only_the_patient_can_use_the_buttons_on_their_page(client, clinic, ids):
    def statuses(who):
        client.force_login(getattr(clinic, who))
        here = client.post(f"/app/prescriptions/{ids['id']}/here/", {"context": "gym"})
        return here.status_code, client.post("/app/pause/", {"length": "resume"}).status_code

    assert [statuses(who) for who in ("patient", "clinician", "other_patient")] == [(302, 302), (404, 403), (404, 302)]


def test_a_static_file_comes_whole_in_part_or_not_again(client):
    whole = client.get("/static/situa/base.css")
    assert (whole["Content-Type"][:8], whole.content[:2]) == ("text/css", b"/*")
    assert client.get("/static/situa/base.css", headers={"Range": "bytes=3-9"}).content == whole.content[3:10]
    assert client.get("/static/situa/base.css", headers={"If-None-Match": whole["ETag"]}).status_code == 304
