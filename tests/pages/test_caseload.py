"""The caseload in real Chromium."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from running import window_messages
from simulated import moving


def test_the_present_appears_without_a_reload_and_is_not_shown_as_live_once_cut_off(open_page, server, files):
    prescription = server.trained_prescription(files)
    server.expert.request("POST", "invitations/", json={"name": ODD_NAME})
    page = open_page(expected="DISCONNECTED", viewport={"width": 820, "height": 1100})
    sign_in(page, "expert")
    page.goto("/care/")
    page.get_by_label("Search").fill("卧室")
    expect(page.get_by_role("article").first.get_by_role("heading")).to_have_text(ODD_NAME)
    expect(
        own := page.get_by_role("article").filter(has=page.get_by_role("link", name="patient", exact=True))
    ).to_be_hidden()
    page.get_by_label("Search").fill("")
    assert_accessible(page)

    server.send(prescription, window_messages(moving("running", 8), (), datetime.now(UTC) + timedelta(seconds=45)))
    expect(own.locator(".live")).to_contain_text("running", timeout=20_000)
    expect(page.get_by_label("Search")).to_be_focused()
    page.context.set_offline(True)
    expect(page.locator("#cut-off")).to_contain_text("cannot be reached", timeout=20_000)
    expect(own.get_by_text("Live")).to_be_hidden()


def test_an_old_spool_does_not_replace_the_present_on_the_now_card(open_page, server, files):
    prescription, now = server.trained_prescription(files), datetime.now(UTC)
    server.send(prescription, window_messages(moving("running", 8), (), now - timedelta(hours=2)))
    page = open_page()
    sign_in(page, "expert")
    page.goto(f"/care/prescriptions/{prescription}/")
    with page.expect_request("**/timeline/*"):  # the page has had a result
        server.send(prescription, window_messages(moving("walking", 8), (), now - timedelta(days=7)))
    expect(page.locator("[data-activity]")).to_have_text("running")
