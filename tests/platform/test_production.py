"""CSRF, socket origins, the security headers, production mode, the secret key, and keeping the demo apart."""

import os
import re
import runpy
import stat
from functools import partial
from unittest.mock import patch

import httpx
import pytest
from django.contrib.admindocs.views import extract_views_from_urlpatterns, simplify_regex
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import is_valid_path, resolve
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from running import PASSWORD, run
from simulated import SCENARIO_YAML
from situa import urls
from situa._data_folder import kept_secret
from situa.accounts.models import User
from situa.server._demo_folder import refuse_demo_data
from situa.settings import _security
from situa.signin._origin import is_own_page

HOST = "situa.example.org"
SITE = f"https://{HOST}"


def settings_with(**environment):
    with patch.dict(os.environ, environment):
        return runpy.run_path(_security.__file__) | {"uvicorn": os.environ["FORWARDED_ALLOW_IPS"]}


@pytest.fixture
def production(settings):
    for name, value in settings_with(SITUA_URL=SITE).items():
        if re.fullmatch("[A-Z][A-Z_]+", name):
            setattr(settings, name, value)


def addresses():
    for _, pattern, *_ in extract_views_from_urlpatterns(urls.urlpatterns):
        route = simplify_regex(re.sub(r"\(\?P<\w+>([\w-]+)(?:\|[\w-]+)+\)", r"\1", pattern))
        yield re.sub("<[^>]+>", "1", route.replace("<app_label>", "accounts"))


def test_no_route_takes_a_change_with_a_session_but_no_csrf_token(db):
    browser, refused, wrong = Client(enforce_csrf_checks=True), 0, []
    browser.force_login(User.objects.create_superuser("root"))
    for address in filter(is_valid_path, addresses()):
        view = resolve(address).func
        ways_in = [own.__name__ for own in getattr(getattr(view, "cls", None), "authentication_classes", ())]
        if address == "/api/docs/":  # exempt, since it takes no change at all
            assert browser.post(address).status_code == 405
            continue
        if hasattr(view, "cls") and "SessionAuthentication" not in ways_in:
            continue  # it never reads the session
        answer = browser.post(address)  # the token is checked before the method is
        refused += 1
        if not (answer.status_code == 403 and "CSRF" in answer.text):
            wrong.append(address)
    assert (wrong, refused > 150) == ([], True)


@pytest.mark.parametrize("path", ["/accounts/login/", "/static/situa/dom.js", "/nowhere/", "/api/v1/users/me/"])
def test_every_kind_of_answer_has_a_strict_policy(client, db, path):
    answer = client.get(path, headers={"Host": "localhost:8000"})
    policy = dict(own.split(" ", 1) for own in answer["Content-Security-Policy"].split("; "))
    assert set(" ".join(policy.values()).split()) == {"'self'", "'none'", "data:", "ws://localhost:8000"}
    assert {policy[name] for name in ("default-src", "object-src", "base-uri", "frame-ancestors")} == {"'none'"}
    assert (policy["script-src"], answer["Referrer-Policy"]) == ("'self'", "same-origin")
    assert "microphone=(self)" in answer["Permissions-Policy"]


def test_production_redirects_all_but_the_probes_and_this_machine(client, db, production):
    outside, inside = {"Host": HOST}, {"Host": "127.0.0.1:8000"}
    assert client.get("/care/?a=1", headers=outside).url == f"{SITE}/care/?a=1"
    assert client.post("/api/v1/auth/token/", headers=outside).status_code == 308
    assert 301 not in {client.get(own, headers=outside).status_code for own in ("/healthz", "/readyz", "/metrics")}
    proxied = client.get("/accounts/login/", headers=outside | {"X-Forwarded-Proto": "https"})
    assert (proxied.cookies["csrftoken"]["secure"], "max-age" in proxied["Strict-Transport-Security"]) == (True, True)
    local = client.get("/accounts/login/", headers=inside)
    assert (local.status_code, bool(local.cookies["csrftoken"]["secure"])) == (200, False)


def test_behind_tls_only_our_https_pages_open_a_socket(production):
    origins = (SITE, f"http://{HOST}", f"{SITE}:1", "https://other.example.org", "null", "")
    for scheme in ("wss", "ws"):  # the second, from a proxy that does not say
        assert [own for own in origins if is_own_page(scheme, {"host": HOST, "origin": own})] == [SITE]


def test_on_all_four_sockets_a_cookie_counts_only_from_our_own_scheme_host_and_port(server):
    prescription = server.expert.prescribe(SCENARIO_YAML, "patient")["id"]
    library = server.patient.request("POST", "libraries/", json={"name": "Origins"})["id"]
    routes = {
        "expert": (f"prescriptions/{prescription}/watch/", "alerts/"),
        "patient": (f"prescriptions/{prescription}/stream/", f"libraries/{library}/"),
    }
    server.patient.request("PUT", f"prescriptions/{prescription}/consent/", json={"text_version": 1})
    for name, own in routes.items():
        with httpx.Client(base_url=server.url) as web:
            web.get("/accounts/login/")
            form = {"username": name, "password": PASSWORD, "csrfmiddlewaretoken": web.cookies["csrftoken"]}
            cookie = {"Cookie": f"sessionid={web.post('/accounts/login/', data=form).cookies['sessionid']}"}
        for route in own:
            opened = partial(connect, f"ws{server.url[4:]}/ws/v1/{route}", additional_headers=cookie)
            with opened(origin=server.url):
                pass
            for origin in (f"https{server.url[4:]}", "http://127.0.0.1:1", "http://elsewhere.invalid", "null", None):
                with pytest.raises(InvalidStatus, match="403"), opened(origin=origin):
                    pass
    server.patient.request("DELETE", f"libraries/{library}/")
    server.expert.request("DELETE", f"prescriptions/{prescription}/")


def test_the_address_and_the_proxies_come_from_the_environment():
    found = settings_with(SITUA_URL="https://Situa.Example.org:443/", SITUA_TRUSTED_PROXIES="192.0.2.0/24, ::1")
    assert (found["CSRF_TRUSTED_ORIGINS"], found["uvicorn"]) == ([SITE], "192.0.2.0/24,::1")
    with pytest.raises(ImproperlyConfigured, match="SITUA_URL"):
        settings_with(SITUA_URL="https://host:port")


@pytest.mark.faults
def test_the_deployment_check_is_clean_in_production_only(tmp_path):
    check, env = ("situa-server", "check", "--deploy", "--fail-level", "WARNING"), {"SITUA_DATA_DIR": str(tmp_path)}
    assert "no issues (0 silenced)" in run(*check, env=env | {"SITUA_URL": SITE}).stdout
    assert "security.W" in run(*check, "--tag", "security", env=env | {"SITUA_URL": ""}, code=1).stderr


def test_each_installation_makes_a_private_secret_key_of_its_own(tmp_path, monkeypatch, settings):
    assert (settings.SITUA_DATA_DIR / "secret-key").read_text().strip() == settings.SECRET_KEY
    monkeypatch.setenv("SITUA_DATA_DIR", str(folder := tmp_path / "data"))
    assert kept_secret("secret-key") == kept_secret("secret-key") != settings.SECRET_KEY
    assert len(kept_secret("secret-key")) >= 50
    assert [stat.S_IMODE(own.stat().st_mode) for own in (folder, folder / "secret-key")] == [0o700, 0o600]


def test_a_demo_is_told_by_its_folder_or_by_its_accounts(db, settings, tmp_path):
    settings.SITUA_DATA_DIR = tmp_path / "demo-2"
    User.objects.create_user("expert", first_name="Demo expert")
    refuse_demo_data()
    with pytest.raises(CommandError, match="database of its own"):
        call_command("demo")
    (settings.SITUA_DATA_DIR / "clients").mkdir(parents=True)
    with pytest.raises(CommandError, match="a demo's folder"):
        refuse_demo_data()
    settings.SITUA_DATA_DIR = tmp_path
    User.objects.create_user("clinician", first_name="Demo clinician")
    with pytest.raises(CommandError, match="database is a demo's"):
        refuse_demo_data()
