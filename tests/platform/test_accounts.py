"""Accounts over REST, with the admin's permissions."""

import io

import pytest
from django.core.management import CommandError, call_command
from django.test import Client

from situa.accounts.management.commands import adduser
from situa.accounts.models import Token, User
from situa.audit.models import Entry

PASSWORD = "a long enough phrase"


@pytest.fixture
def administered(clinic):
    clinic.admin = User.objects.create_superuser("admin")


def signs_in(api, username, password=PASSWORD):
    return api(None, "post", "auth/token/", {"username": username, "password": password}).status_code == 200


def test_an_expert_adds_a_patient_edits_them_and_hands_them_over(api):
    made = api("expert", "post", "accounts/", {"username": "new", "password": PASSWORD}, form=True).json()
    assert (made["role"], made["care_team"], "password" in made) == ("patient", ["expert"], False)
    assert signs_in(api, "new")
    assert len(api("expert", "get", "staff/").json()["results"]) == 4
    route = f"accounts/{made['id']}/"
    change = {"first_name": "A", "time_zone": "Asia/Tokyo", "is_active": False, "care_team": ["other_expert"]}
    assert api("expert", "patch", route, change).json() == made | change
    assert (api("expert", "get", route).status_code, signs_in(api, "new")) == (404, False)
    assert api("other_expert", "patch", route, {"last_name": "B"}).json()["is_active"] is False


def test_only_an_administrator_manages_staff_and_every_patient(api, clinic, administered):
    names = ("admin", "expert", "other_expert", "clinician", "patient")

    def statuses(method, route, body=None):
        return [api(name, method, route, body).status_code for name in reversed(names)][::-1]

    assert statuses("get", f"accounts/{clinic.patient.pk}/") == [200, 200, 404, 403, 403]
    assert Entry.objects.filter(viewer=clinic.admin, patient=clinic.patient).exists()
    assert statuses("patch", f"accounts/{clinic.expert.pk}/", {"email": "e@example.org"}) == [200, 404, 404, 403, 403]
    assert statuses("post", "accounts/", {"username": "new", "role": "expert"}) == [201, 403, 403, 403, 403]
    assert statuses("get", "staff/") == [200, 200, 200, 403, 403]
    assert statuses("patch", f"accounts/{clinic.patient.pk}/", {"role": "expert"}) == [200, 403, 404, 403, 403]
    assert User.objects.get(username="patient").is_staff
    assert not api("admin", "post", "accounts/", {"username": "x", "administrator": True}).json()["administrator"]


def test_a_bad_account_is_refused_by_its_field(api):
    for change in (
        *({"username": name} for name in ("PATIENT", "\N{FULLWIDTH LATIN SMALL LETTER P}atient", "a b", "")),
        *({"care_team": team} for team in ([], ["patient"], ["nobody"], "expert")),
        *({"password": "12345678"}, {"time_zone": "Mars"}, {"email": "p@example.org"}, {"email": "p"}),
    ):
        assert api("expert", "post", "accounts/", {"username": "new"} | change).json()["fields"].keys() == change.keys()


def test_an_expert_revokes_a_patients_token_and_nobody_elses(api, clinic):
    Token.issue(clinic.patient)
    Token.issue(clinic.other_patient)
    route = f"patients/{clinic.patient.pk}/tokens/"
    (own,) = api("expert", "get", route).json()["results"]
    asked = [("clinician", own["id"]), ("other_expert", own["id"]), ("expert", own["id"] + 1), ("expert", own["id"])]
    assert [api(name, "delete", f"{route}{pk}/").status_code for name, pk in asked] == [403, 404, 404, 204]
    assert not clinic.patient.tokens.usable().exists()


def test_a_new_password_needs_the_old_one_and_signs_other_browsers_out(api, clinic):
    here, there = Client(), Client()
    for browser in (here, there):
        browser.force_login(clinic.patient)
    changes = [("wrong", PASSWORD), ("pw", "short"), ("pw", PASSWORD)]
    assert [
        here.post("/api/v1/auth/password/", {"old_password": old, "new_password": new}).status_code
        for old, new in changes
    ] == [400, 400, 204]
    assert [browser.get("/api/v1/users/me/").status_code for browser in (here, there)] == [200, 401]
    assert (signs_in(api, "patient"), signs_in(api, "patient", "pw")) == (True, False)


def test_adduser_makes_an_administrator(db, monkeypatch):
    monkeypatch.setattr(adduser, "migrate", lambda: None)
    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD))
    for options, why in ([], "--role"), (["--admin", "--role", "patient"], "always an expert"):
        with pytest.raises(CommandError, match=why):
            call_command("adduser", "chief", *options)
    call_command("adduser", "chief", "--admin", "--password-stdin")
    assert User.objects.values_list("role", "is_superuser", "is_staff").get() == ("expert", True, True)
