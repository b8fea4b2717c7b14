"""One patient's day and trends in real Chromium."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from running import window_messages
from simulated import falling, moving, session

START = datetime(2025, 6, 2, 8, tzinfo=UTC)  # ten in Madrid, on a day that no other test uses
TABLET = {"viewport": {"width": 820, "height": 1100}, "has_touch": True}


@pytest.fixture(scope="module")
def patient(server, files):
    """The address of their page. They sit, walk and run, then row after a gap, then fall."""
    prescription = server.trained_prescription(files)
    for minutes, recording in ((0, session()[0]), (4, moving("rowing")), (6, falling(10))):
        server.send(prescription, window_messages(recording, (), START + timedelta(minutes=minutes)))
    return f"/care/patients/{server.patient.request('GET', 'users/me/')['id']}/"


def day_of(page, patient):
    sign_in(page, "expert")
    page.goto(f"{patient}?day={START.date()}")
    expect(page.locator("#in-view")).to_contain_text("10:0")
    return page.locator("#ribbons")


def seconds_in_view(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    start, end = (datetime.strptime(own, "%H:%M:%S") for own in page.locator("#in-view").inner_text().split(" to "))
    return (end - start).total_seconds()


def test_the_keyboard_reaches_one_window_and_its_explanation(page, patient):
    ribbons = day_of(page, patient)
    ribbons.press("ArrowRight")
    expect(page.locator("#episode")).to_contain_text("sitting")
    ribbons.press("Shift+ArrowRight")
    expect(page.locator("#window")).to_contain_text("10:00:04 to 10:00:08")
    expect(page.locator("#window")).to_contain_text("Sitting rather than")
    for _ in range(6):
        ribbons.press("+")
    assert seconds_in_view(page) == 20
    expect(page.locator(".confidence")).to_have_attribute("d", re.compile("^(M[^M]+){4,6}$"))
    ribbons.press("ArrowLeft")
    expect(page.locator("#episode")).to_contain_text("Nothing was measured. This is not counted as rest.")
    expect(page.locator("#correct")).to_be_hidden()
    ribbons.press("0")
    expect(page.locator("#in-view")).to_have_text("00:00 to 24:00")
    page.get_by_role("button", name="Possible fall at 10:06").click()
    expect(page.locator("#window")).to_contain_text("10:06:08 to 10:06:12")
    page.get_by_label("Day", exact=True).fill("2025-06-03")
    expect(page.get_by_role("link", name="2 June 2025")).to_be_visible()


def test_a_wheel_and_two_fingers_zoom_and_a_tap_chooses(open_page, patient):
    page = open_page(color_scheme="dark", **TABLET)
    ribbons = day_of(page, patient)
    ribbons.hover()
    at_first, box = seconds_in_view(page), ribbons.bounding_box()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Control")
    expect(page.locator("#in-view")).not_to_contain_text("09:59")
    assert seconds_in_view(page) == pytest.approx(at_first / 2, abs=2)
    screen = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 50), ("touchMove", 75), ("touchMove", 100), ("touchEnd", 0)):
        fingers = [{"x": 400 + side * apart, "y": box["y"] + 80} for side in (-1, 1) if apart]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert seconds_in_view(page) == pytest.approx(at_first / 4, abs=2)
    ribbons.tap(position={"x": 5, "y": 80})
    expect(page.locator("#episode")).to_contain_text("running")
    assert_accessible(page)


def test_a_label_is_corrected_and_undone_and_a_note_is_written(page, patient):
    ribbons = day_of(page, patient)
    page.on("dialog", lambda dialog: dialog.accept())
    ribbons.press("ArrowRight")
    page.locator("#correct").get_by_label("Activity").select_option("standing")
    page.get_by_role("button", name="Correct", exact=True).click()
    expect(page.locator("#corrected")).to_contain_text("the model has learnt")
    expect(page.locator("#episode")).to_contain_text("Situa had said sitting")
    expect(page.locator(".totals").first).to_contain_text("standing")

    page.get_by_label("Note", exact=True).fill(ODD_NAME)
    page.get_by_role("button", name="Save note").dblclick()
    expect(page.locator("#notes .written")).to_have_text([ODD_NAME])
    assert_accessible(page)
    page.get_by_role("button", name="Edit").click()
    page.get_by_label("The patient can read it").check()
    page.get_by_role("button", name="Save note").click()
    expect(page.locator("#notes")).to_contain_text("edited · the patient can read it")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#episode .said")).to_contain_text("sitting")
    expect(page.locator("#corrected")).to_have_text("The correction was undone.")
    expect(page.locator("#window")).to_contain_text("Compared with usual")
    expect(page.locator("#window")).not_to_contain_text(re.compile(r"\(\w+\.\w+\)"))
    page.get_by_label("Note", exact=True).fill("  ")
    page.get_by_role("button", name="Save note").click()
    expect(page.locator("#note").get_by_role("alert")).to_contain_text("The note is empty")


@pytest.mark.parametrize("options", [{"color_scheme": "light"}, {"color_scheme": "dark", **TABLET}])
def test_trends_lead_to_a_fall(open_page, patient, options):
    page = open_page(**options)
    sign_in(page, "patient")
    page.goto(f"{patient}trends/?first=2025-05-30&last=2025-06-05")
    expect(page.get_by_role("heading", name="Too few days to tell")).to_be_visible()
    page.get_by_text("Each day in numbers").click()
    expect(page.get_by_role("row", name=re.compile("^Tue 3 Jun"))).to_contain_text("worn 0%")
    assert_accessible(page)
    page.get_by_role("link", name="2 Jun, 10:06").click()
    expect(page.locator("#window")).to_contain_text("10:06:08 to 10:06:12")
