"""Alerts in real Chromium."""

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from running import Server, run_here

TABLET = {"width": 820, "height": 1100}
SOON = {"timeout": 20_000}


@pytest.fixture
def ward(tmp_path_factory):
    """A server of its own: the falls of other tests must not be on it, nor these on theirs."""
    own = Server(tmp_path_factory.mktemp("ward")).start_with_team()
    yield own
    own.stop()
    assert "Traceback" not in own.log.read_text()


def assert_accessible_light_and_dark(page):
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        assert_accessible(page)


def test_a_real_fall_appears_on_an_open_caseload_with_the_patients_answer_and_is_closed_there(
    open_page, ward, files, data
):
    prescription, page = ward.trained_prescription(files), open_page(url=ward.url, viewport=TABLET)
    sign_in(page, "expert")
    page.goto("/care/")
    page.evaluate("window.neverReloaded = true")
    banner, alert = page.locator("#alert-banner [data-waiting]"), page.locator("[data-alert]")
    expect(banner).to_be_hidden()

    run_here("live", "--replay", data / "sisfall" / "SA01-F01.csv.gz", "--speed", 0, env=ward.config(ward.patient))
    expect(banner).to_have_text("1 possible fall needs an answer.", **SOON)
    expect(alert).to_contain_text("Possible fall", **SOON)
    page.set_viewport_size({"width": 1100, "height": 900})
    assert alert.bounding_box()["height"] < 50  # so that five leave the patients in sight
    page.set_viewport_size(TABLET)
    assert_accessible_light_and_dark(page)
    (at,) = (at for own in ward.results(prescription) for at in own["falls"])
    ward.patient.request("POST", "alerts/answer/", json={"at": at, "answer": "ok"})
    expect(alert).to_contain_text("I am all right", **SOON)
    alert.get_by_role("button", name="Acknowledge").click()
    expect(alert).to_have_count(0, **SOON)
    expect(banner).to_be_hidden(**SOON)
    assert page.evaluate("window.neverReloaded")
    (closed,) = ward.expert.each("alerts/")
    assert (closed["outcome"], closed["closed_by"]) == ("acknowledged", "expert")

    page.goto(f"/care/alerts/{closed['id']}/")
    expect(alert).to_contain_text("Acknowledged by expert")
    ward.patient.request("POST", "alerts/answer/", json={"at": at, "answer": "needs_help"})
    expect(banner).to_contain_text("A patient has asked for help.", **SOON)
    expect(alert).to_have_count(2, **SOON)
    assert_accessible_light_and_dark(page)
    page.get_by_role("button", name="With a note").click()
    page.get_by_label("Note for the care team").fill(ODD_NAME)
    assert_accessible_light_and_dark(page)
    page.get_by_role("dialog").get_by_role("button", name="Dismiss").click()
    expect(alert.filter(has_text="Dismissed by expert")).to_contain_text(ODD_NAME, **SOON)
