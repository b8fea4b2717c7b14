"""Opens every page in Chromium. A breach of the content security policy is a console error, which fails the test."""

import re

import pytest
from django.contrib.admindocs.views import extract_views_from_urlpatterns, simplify_regex

from browsing import sign_in
from running import window_messages
from simulated import SCENARIO_YAML, WORN_ON, moving
from situa import urls
from stocking import good_session

# These show no page of their own here: they take what no other route does, redirect, or need `--lan`.
NO_PAGE = ("/api/./", "/admin/<url>", "/admin/r/", "/care/alerts/<", "/connect/")


@pytest.fixture
def ids(server, files):
    """By the word that comes before each in an address."""
    server.add("policy-admin", "expert", "--admin")
    admin, prescription = server.sign_in("policy-admin"), server.trained_prescription(files)
    server.send(prescription, window_messages(moving("sitting", 8)))
    patient = server.patient.request("GET", "users/me/")["id"]
    drafted = server.expert.request("POST", "drafts/", json={"document": SCENARIO_YAML})
    yield {
        **dict.fromkeys(("patients", "user", "accounts"), patient),
        "prescriptions": prescription,
        "scenarios": server.expert.request("GET", f"prescriptions/{prescription}/")["scenario"]["id"],
        "drafts": drafted["id"],
        "sessions": server.patient.request("POST", f"prescriptions/{prescription}/sessions/", **good_session())["id"],
        "token": next(server.patient.each("tokens/"))["id"],
        "admin": "accounts",
    }
    admin.request("PATCH", f"accounts/{admin.request('GET', 'users/me/')['id']}/", json={"is_active": False})
    server.expert.request("DELETE", f"drafts/{drafted['id']}/")
    server.expert.request("DELETE", f"prescriptions/{prescription}/")


def test_no_page_of_any_role_breaks_the_policy(open_page, ids):
    found = extract_views_from_urlpatterns(urls.urlpatterns)
    shapes = {simplify_regex(pattern) for view, pattern, *_ in found if not hasattr(view, "cls")}
    shapes = {own for own in shapes if not own.startswith(NO_PAGE)}
    reached, shown = set(), set()
    for role in (None, "patient", "expert", "policy-admin"):  # an expert opens all that a clinician does
        page = open_page()
        if role:
            sign_in(page, role)
            page.wait_for_url(lambda url: "/login/" not in url)
        for shape in sorted(shapes - shown if role == "policy-admin" else shapes):
            address = re.sub(r"([\w-]+)/<[^>]+>", lambda own: f"{own[1]}/{ids.get(own[1], 1)}", shape)
            answer = page.request.get(address, max_redirects=0)
            if answer.status != 404 and "/login/" not in answer.headers.get("location", ""):
                reached.add(shape)
            if answer.status == 200 and "<html" in answer.body()[:200].decode(errors="replace"):
                page.goto(f"{address}?date={WORN_ON.date()}" if "/care/" in address else address)
                page.wait_for_load_state("networkidle")
                shown.add(shape)
    assert (shapes - reached, len(shown) > 40) == (set(), True)


def test_the_browser_runs_no_script_that_is_put_into_a_page(open_page):
    page = open_page(expected="Content Security Policy")
    page.goto("/accounts/login/")
    with page.expect_console_message(lambda own: "script-src" in own.text):
        page.evaluate("document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran=1'}))")
    assert page.evaluate("window.ran") is None
