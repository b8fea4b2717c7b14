"""The administrator's page, with a real server that sends to the test's own receiver."""

import re

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from receiving import Receiver
from running import Server, window_messages
from simulated import falling


@pytest.fixture
def own(tmp_path):
    running = Server(tmp_path, SITUA_WEBHOOK_NETWORKS="127.0.0.1").start_with_team()
    try:
        running.add("admin", "expert", "--admin")
        yield running
    finally:
        running.stop()
    assert "Traceback" not in running.log.read_text()


def test_an_administrator_adds_a_webhook_tests_it_and_follows_a_fall_in_its_log(own, open_page, files):
    page = open_page("status of 400", own.url)
    page.on("dialog", lambda dialog: dialog.accept())

    def press(name, within=page):
        within.get_by_role("button", name=name, exact=True).click()

    def check():
        for width in (390, 1280):
            page.set_viewport_size({"width": width, "height": 900})
            assert_accessible(page)

    def secret():
        expect(page.locator("#secret pre")).to_contain_text("whsec_")
        shown = page.locator("#secret pre").inner_text()
        press("Done")
        expect(page.locator("body")).not_to_contain_text(shown)
        return shown

    sign_in(page, "admin")
    page.goto("/admin/webhooks/")
    expect(page.get_by_text("No other system is told anything")).to_be_visible()
    with Receiver() as receiver:
        press("Add a webhook")
        page.get_by_label("Name", exact=True).fill(ODD_NAME)
        page.get_by_label("URL").fill(receiver.url.replace("//", "//me:pw@"))
        page.get_by_label("Training finishes").check()
        page.get_by_label("patient", exact=True).check()
        press("Save")
        expect(page.locator("#editor")).to_contain_text("Leave the user name and password out")
        check()
        page.get_by_label("URL").fill(receiver.url)
        press("Save")
        first = secret()
        expect(page.get_by_role("heading", name=ODD_NAME, exact=True)).to_be_visible()

        receiver.status = 302
        press("Send a test")
        expect(page.locator("#webhooks")).to_contain_text("Redirects are not followed")
        expect(page.locator("#webhooks pre")).to_have_text("<b>Noted</b>")
        receiver.status = 200
        press("Send again")
        expect(page.locator("#log tbody")).to_contain_text("Delivered")

        press("Replace secret")
        second = secret()
        own.send(own.trained_prescription(files), window_messages(falling(10)))
        for event in ("training.finished", "alert.raised"):
            expect(page.get_by_role("row").filter(has_text=event).first).to_contain_text("Delivered")
        assert "fall" in [data["kind"] for data in receiver.data("alert.raised")]
        assert receiver.signed_with(first)[:2] + receiver.signed_with(second)[2:] == [True] * len(receiver.heard)
        check()

    expect(page.locator("#log tbody")).not_to_contain_text(re.compile(r":\d\d\s[AP]M", re.IGNORECASE))
    page.get_by_label("Status").select_option("failed")
    expect(page.get_by_text("No delivery matches")).to_be_visible()
    press("Change")
    expect(page.get_by_label("patient", exact=True)).to_be_checked()
    page.get_by_label("All patients").check()
    press("Save")
    expect(page.locator("#webhooks")).to_contain_text("All patients")
    press("Turn off")
    expect(page.get_by_role("button", name="Turn on")).to_be_focused()
    press("Delete")
    expect(page.get_by_text("No other system is told anything")).to_be_visible()
    expect(page.locator("#log")).to_be_hidden()
