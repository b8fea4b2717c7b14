"""Aligning, correcting and approving a session, in real Chromium."""

import uuid
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from browsing import assert_accessible, sign_in
from loggers import PHONE_S, marks, write_loggers
from simulated import SCENARIO_YAML

JOB_MS = 120_000


def labelled_session(server):
    prescription = server.expert.prescribe(SCENARIO_YAML, "patient")["id"]
    rows = [
        own._asdict() | {edge: datetime.fromtimestamp(getattr(own, edge), UTC).isoformat() for edge in ("start", "end")}
        for own in marks()
    ]
    session = {"key": str(uuid.uuid4()), "revision": 1, "started_at": rows[0]["start"], "marks": rows}
    return server.patient.request("POST", f"prescriptions/{prescription}/sessions/", json=session)["id"]


def test_an_expert_aligns_corrects_and_approves_a_session(open_page, server, tmp_path):
    session = labelled_session(server)
    page, route = (
        open_page(expected="409", has_touch=True, viewport={"width": 1280, "height": 1300}),
        f"reviews/{session}/",
    )

    def saved():
        expect(page.locator("#saved")).to_have_text("All changes saved")
        labels = server.expert.request("GET", route)["labels"]
        return [(own["name"], own["start"] - PHONE_S) for own in labels if own["kind"] == "activity"]

    sign_in(page, "expert")
    page.get_by_role("link", name="Sessions", exact=True).click()
    assert_accessible(page)
    page.locator(f"a[href='/admin/sessions/{session}/']").click()
    page.get_by_label("Add files").set_input_files(write_loggers(tmp_path))
    page.get_by_role("button", name="Align the files").click()
    expect(page.get_by_text("2 shakes found")).to_have_count(2, timeout=JOB_MS)

    box = page.locator("#surface").bounding_box()
    second_px, y = box["width"] / 200, box["y"] + 85
    page.touchscreen.tap(box["x"] + 80 * second_px, y)
    page.mouse.move(box["x"] + 60 * second_px - 4, y)
    page.mouse.down()
    page.mouse.move(box["x"] + 50 * second_px - 4, y, steps=3)
    page.mouse.up()
    assert saved()[1] == ("walking", pytest.approx(50, abs=0.3))
    page.get_by_role("slider", name="Start of the label").press("Shift+ArrowRight")
    page.locator("#name").select_option("running")
    corrected = saved()
    assert corrected[1] == ("running", pytest.approx(51, abs=0.3))
    page.locator("#surface").press("Delete")
    assert len(saved()) == 3
    page.keyboard.press("Control+z")
    assert saved() == corrected

    theirs = server.expert.request("GET", route)
    server.expert.request("PUT", f"{route}labels/", json=theirs | {"labels": theirs["phone_labels"]})
    page.get_by_role("button", name="Add activity").click()
    page.get_by_role("button", name="Take their labels").click()
    assert saved() == [("sitting", 15), ("walking", 60), ("running", 100), ("standing", 140)]

    page.get_by_role("button", name="Approve and train").click()
    expect(page.get_by_text("model has learnt from it")).to_be_visible(timeout=JOB_MS)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download motion CSV").click()
    assert download.value.path().stat().st_size > 10_000
    page.locator("#label").select_option("1")
    page.get_by_role("button", name="Zoom to it").click()
    assert_accessible(page)
    page.set_viewport_size({"width": 390, "height": 800})
    page.emulate_media(color_scheme="dark")
    assert_accessible(page)
