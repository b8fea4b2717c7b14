"""Limits on attempts, two-step sign-in, and resetting a password."""

import json
import re
from base64 import b32decode
from datetime import datetime, timedelta
from functools import partial
from unittest.mock import Mock

import httpx
import pytest
from django.contrib.auth.tokens import default_token_generator
from django.core.management import call_command
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from django_otp.oath import totp

from running import run_here
from situa.accounts.models import Token, User
from situa.prescribing.models import Invitation
from situa.signin import _doors
from situa.signin._limits import Limit, TooMany, attempt, forget_lapsed
from situa.signin._resetting import reset_link, send_reset_emails
from situa.signin.models import Authenticator, Count, ResetRequest

NEW = "a long new phrase"


def token(name, password="pw", address="127.0.0.1", **more):
    return Client(REMOTE_ADDR=address).post("/api/v1/auth/token/", {"username": name, "password": password, **more})


def page(browser, **fields):
    return browser.post("/accounts/login/?next=/care/", fields)


def is_signed_in(browser):
    return browser.get("/api/v1/users/me/").status_code == 200


def code_of(secret, steps=0):
    return f"{totp(b32decode(secret), drift=steps):06}"


@pytest.fixture
def enrolled(api):
    """The clinician's key and recovery codes."""
    secret = api("clinician", "post", "auth/totp/", {"password": "pw"}).json()["secret"]
    assert token("clinician").status_code == 200
    return secret, api("clinician", "post", "auth/totp/confirm/", {"code": code_of(secret)}).json()["recovery_codes"]


@pytest.fixture
def lowered(monkeypatch):
    for name in ("_NAME", "_ADDRESS", "_BAD_LINKS"):
        monkeypatch.setattr(_doors, name, getattr(_doors, name)._replace(failures=3))


@pytest.fixture
def emailing(settings, clinic):
    settings.SITUA_EMAIL_URL, settings.SITUA_URL = "smtp://127.0.0.1", "https://situa.example.org"
    User.objects.filter(username="clinician").update(email="c@example.org")


def test_the_page_and_rest_share_a_limit_that_is_the_same_for_unknown_names_and_lapses(client, clinic):
    refusals = []
    for name in ("patient", "nobody"):
        assert [token(name, "no").status_code for _ in range(3)] == [401] * 3
        assert [page(client, username=name, password="no").status_code for _ in range(2)] == [200] * 2
        for refused in (page(client, username=name, password="pw"), token(name)):
            assert (refused.status_code, 0 < int(refused["Retry-After"]) <= 300) == (429, True)
            assert "Too many attempts. Try again in 5 minutes." in refused.text
        refusals.append(refused.json())
    assert refusals[0] == refusals[1]
    Count.objects.update(until=timezone.now())
    assert token("patient").status_code == 200
    forget_lapsed()
    assert not Count.objects.exists()


def test_strangers_lock_nobody_out_where_they_have_signed_in_nor_stop_a_token(api, lowered):
    assert token("patient", address="192.0.2.1").status_code == 200
    assert [token("patient", "no", f"198.51.100.{n}").status_code for n in range(4)] == [401] * 3 + [429]
    assert token("patient", address="192.0.2.1").status_code == 200
    assert api("patient", "post", "auth/password/", {"old_password": "pw", "new_password": NEW}).status_code == 204


def test_one_network_tries_only_so_many_names_and_successes_do_not_count(clinic, lowered):
    assert {token("patient", address="2001:db8::1").status_code for _ in range(6)} == {200}
    assert [token(f"n{n}", address=f"2001:db8::{n}").status_code for n in range(4)] == [401] * 3 + [429]
    assert token("patient", address="2001:db8::1").status_code == 200


def test_a_right_guess_learns_nothing_once_others_at_the_same_time_have_spent_the_limit(db):
    counters = [Limit("test", 2, minutes=1).of("x")]

    def right_but_overtaken():
        assert [attempt(counters, lambda: False) for _ in range(2)] == [False, False]
        return True

    with pytest.raises(TooMany):
        attempt(counters, right_but_overtaken)


def test_every_door_for_ones_own_password_shares_a_limit(api, client, clinic):
    client.force_login(clinic.patient)

    def knock(typed):
        change = {"old_password": typed, "new_password": NEW, "again": NEW}
        yield api("patient", "post", "auth/password/", change)
        yield api("patient", "post", f"patients/{clinic.patient.pk}/erase/", {"password": typed})
        yield client.post("/accounts/password/", change)
        yield client.post(reverse("erase-own"), {"password": typed})

    assert [own.status_code for own in knock("no")] == [400, 400, 200, 200]
    assert [own.status_code for own in knock("no")] == [400, 429, 429, 429]
    assert {(own.status_code, "Retry-After" in own) for own in knock("pw")} == {(429, True)}
    client.force_login(clinic.expert)
    assert client.post("/admin/password_change/").url == "/accounts/password/"


def test_bad_links_are_limited_but_a_good_one_always_works(api, client, clinic, lowered):
    bad = {"link": "#1.é", "new_password": NEW}
    statuses = [api(None, "post", own, bad).status_code for own in ("auth/password/new/", "auth/invitation/") * 2]
    assert statuses == [400] * 3 + [429]
    assert {client.post(reverse(own), bad).status_code for own in ("welcome", "new-password")} == {429}
    good = Invitation.issue(clinic.patient, clinic.expert).secret
    assert api(None, "post", "auth/invitation/", {"link": good}).status_code == 200


def test_a_token_needs_a_code_and_no_code_works_twice(enrolled):
    secret, recovery = enrolled
    assert (token("clinician").status_code, list(token("clinician").json()["fields"])) == (401, ["code"])
    assert "fields" not in token("clinician", "no", code=recovery[0]).json()
    for code in (code_of(secret, 1), recovery[0].upper()):
        assert [token("clinician", code=code).status_code for _ in range(2)] == [200, 401]
    assert token("clinician", code=code_of(secret, -1)).status_code == 401
    assert recovery[1].replace("-", "") not in str(Authenticator.objects.values().get())


def test_codes_are_limited_from_any_address(enrolled):
    assert [token("clinician", address=f"192.0.2.{n}", code="wrong").status_code for n in range(5)] == [401] * 5
    assert token("clinician", code=enrolled[1][0]).status_code == 429


def test_the_page_signs_in_only_after_both_steps(client, enrolled):
    code, other = enrolled[1][:2]
    assert "password again" in page(client, code=code).text
    assert "authenticator app" in page(client, username="clinician", password="pw").text
    assert "code is wrong" in page(client, code="wrong").text
    assert not is_signed_in(client)
    assert (page(client, code=code).url, is_signed_in(client)) == ("/care/", True)
    page(half_way := Client(), username="clinician", password="pw")
    User.objects.filter(username="clinician").update(password="changed")
    assert "password again" in page(half_way, code=other).text


def test_changing_two_step_sign_in_takes_the_password_and_a_code(api, enrolled):
    def status(route, password, code=""):
        return api("clinician", "post", f"auth/totp/{route}", {"password": password, "code": code}).status_code

    old = enrolled[1]
    assert [status("", "pw"), status("off/", "no", old[0]), status("off/", "pw", "wrong")] == [400] * 3
    new = api("clinician", "post", "auth/totp/recovery-codes/", {"password": "pw", "code": old[0]}).json()
    assert api("clinician", "get", "auth/totp/").json() == {"enabled": True, "recovery_codes_left": 10}
    assert [status("off/", "pw", old[1]), status("off/", "pw", new["recovery_codes"][0])] == [400, 204]
    assert (token("clinician").status_code, status("", "no")) == (200, 400)
    assert api("patient", "post", "auth/totp/", {"password": "pw"}).status_code == 403


def test_only_another_administrator_or_the_command_helps_someone_in(api, clinic, enrolled, monkeypatch):
    clinic.root, route = User.objects.create_superuser("root"), f"accounts/{clinic.clinician.pk}/"
    for method, end in (("delete", "totp/"), ("post", "reset-link/")):
        assert {api(who, method, route + end).status_code for who in ("expert", "clinician", "patient")} == {403}
        assert api("root", method, f"accounts/{clinic.root.pk}/{end}").status_code == 403
    link = api("root", "post", f"{route}reset-link/").json()["link"]
    assert api(None, "post", "auth/password/new/", {"link": link, "new_password": NEW}).status_code == 204
    assert "code" in token("clinician", NEW).json()["fields"]
    api("root", "delete", f"{route}totp/")
    assert token("clinician", NEW).status_code == 200
    Authenticator.objects.create(user=clinic.root, confirmed=True)
    monkeypatch.setattr("situa.signin.management.commands.removetotp.migrate", lambda: None)
    call_command("removetotp", "root")
    assert not Authenticator.objects.exists()


def test_an_invitation_does_not_stand_in_for_a_code(api, clinic):
    Authenticator.objects.create(user=clinic.patient, confirmed=True)
    link = Invitation.issue(clinic.patient, clinic.expert).secret
    assert "two-step" in api(None, "post", "auth/invitation/", {"link": link}).json()["detail"]


def test_an_emailed_link_works_once_and_ends_sessions_and_staff_tokens(client, clinic, emailing, mailoutbox):
    (elsewhere := Client()).force_login(clinic.clinician)
    Token.issue(clinic.clinician)
    assert [token("clinician", "no").status_code for _ in range(6)][-1] == 429
    asked = [client.post("/accounts/password/forgotten/", {"who": who}).text for who in ("C@example.org", "nobody")]
    assert len({re.sub(r"\w{64}", "", text) for text in asked}) == 1
    send_reset_emails()
    (email,) = mailoutbox
    link = re.search(r"https://situa.example.org/accounts/password/new/#\S+", email.body)[0]
    chosen = {"link": link, "new_password": NEW, "again": NEW}
    assert "differ" in client.post("/accounts/password/new/", chosen | {"again": "x"}).text
    assert client.post("/accounts/password/new/", chosen).url == "/accounts/login/"
    assert "does not work" in client.post("/accounts/password/new/", chosen).text
    assert not any([is_signed_in(client), is_signed_in(elsewhere), Token.objects.usable(), ResetRequest.objects.all()])
    assert token("clinician", NEW).status_code == 200


def test_a_link_expires_and_a_patients_sensors_outlive_a_reset(api, clinic, monkeypatch):
    Token.issue(clinic.patient)
    sent = {"link": reset_link(clinic.patient, ""), "new_password": NEW}
    with monkeypatch.context() as later:
        later.setattr(default_token_generator, "_now", lambda: datetime.now() + timedelta(minutes=61))
        assert api(None, "post", "auth/password/new/", sent).status_code == 400
    assert api(None, "post", "auth/password/new/", sent).status_code == 204
    assert Token.objects.usable().count() == 1


def test_asking_is_limited_and_an_email_that_fails_is_tried_again(api, emailing, mailoutbox, monkeypatch):
    for who in ("clinician", "nobody"):
        statuses = [api(None, "post", "auth/password/forgotten/", {"who": who}).status_code for _ in range(4)]
        assert statuses == [202, 202, 202, 429]
    with monkeypatch.context() as down:
        down.setattr("django.core.mail.EmailMessage.send", Mock(side_effect=OSError))
        send_reset_emails()
    assert ResetRequest.objects.update(due_at=timezone.now()) == 3
    send_reset_emails()
    assert len(mailoutbox) == 3


def test_with_no_email_the_page_says_whom_to_ask(api, client):
    assert "ask your administrator" in client.post("/accounts/password/forgotten/", {"who": "expert"}).text
    assert "administrator" in api(None, "post", "auth/password/forgotten/", {"who": "expert"}).json()["detail"]
    assert not ResetRequest.objects.exists()


def test_situa_login_takes_a_code_or_asks_for_it(api, enrolled, tmp_path, monkeypatch):
    def answer(request):
        own = api(None, "post", "auth/token/", json.loads(request.content))
        return httpx.Response(own.status_code, json=own.json())

    monkeypatch.setattr("situa_client._client.Client._http", httpx.Client(transport=httpx.MockTransport(answer)))
    monkeypatch.setenv("SITUA_CONFIG_DIR", str(tmp_path))
    login = partial(run_here, "login", "http://localhost", "--username", "clinician", "--password-stdin", stdin="pw\n")
    assert "--code" in login(code=2).stderr
    assert "code is wrong" in login("--code", "wrong", code=2).stderr
    login("--code", enrolled[1][0])
    monkeypatch.setattr("situa_client._cli._online.sys", Mock())  # whose stdin is a terminal
    monkeypatch.setattr("typer.prompt", lambda *text, **how: enrolled[1][1])
    login()
    assert api("clinician", "get", "auth/totp/").json()["recovery_codes_left"] == 8
