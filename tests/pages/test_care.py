"""The pages in real Chromium, against a real server."""

import json
import re
from datetime import UTC, datetime

from playwright.sync_api import expect

from browsing import ODD_NAME, sign_in
from running import window_messages
from simulated import SCENARIO_YAML, session
from situa_client._messages import Device


def test_results_appear_as_they_arrive_and_fill_todays_timeline(page, server, files, tmp_path):
    (tmp_path / "train.csv").write_bytes((files / "train.csv").read_bytes())
    (tmp_path / "train.jsonl").write_text((files / "train.jsonl").read_text().replace('"home"', json.dumps(ODD_NAME)))
    prescription = server.trained_prescription(tmp_path, SCENARIO_YAML.replace("home:", f"'{ODD_NAME}':"))
    page.set_viewport_size({"width": 360, "height": 740})
    sign_in(page, "patient")
    page.goto("/app/day/")
    expect(page.get_by_text("Trained and ready")).to_be_visible()

    undated = [seen.model_copy(update={"time": None}) for seen in session()[1]]
    messages = window_messages(session()[0], undated, datetime.now(UTC))
    (answer,) = server.send(prescription, messages[:1])
    expect(page.locator("[data-status]")).to_have_text("Live")
    expect(page.locator("[data-activity]")).to_have_text("sitting")
    expect(page.locator("[data-context]")).to_have_text(ODD_NAME)
    expect(page.locator("[data-confidence]")).to_have_text(f"{int(answer.confidence * 100 + 1e-6)}%")
    expect(page.locator("#timeline .episodes")).to_contain_text(ODD_NAME)
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    server.send(prescription, messages[1:])
    expect(page.locator("[data-activity]")).to_have_text("running")
    expect(page.locator("[data-context]")).to_have_text("gym")


def test_an_old_result_is_never_shown_as_live(page, server, files):
    prescription = server.trained_prescription(files)
    server.send(prescription, window_messages(*session()))
    page.clock.install()
    sign_in(page, "expert")
    page.goto(f"/care/prescriptions/{prescription}/")
    page.clock.fast_forward(60_000)
    expect(page.locator("[data-status]")).to_have_text(re.compile("^Last received .*of 5 Mar 2026, 15:02:40$"))
    page.get_by_role("link", name="5 March 2026").click()
    expect(page.locator(".totals").first).to_contain_text("running")
    expect(page.locator(".ribbon").last.locator("path[class^=activity]")).to_have_count(3)


def test_a_patient_pauses_chooses_and_corrects_and_sees_the_votes(page, server, files):
    prescription = server.trained_prescription(files)
    messages = window_messages(*session())
    sign_in(page, "patient")
    page.goto("/app/day/")
    page.get_by_role("button", name="Pause for an hour").click()
    expect(page.get_by_text("Falls are not reported")).to_be_visible()
    server.send(prescription, messages[:10])
    expect(page.locator("[data-activity]")).to_have_text("paused")
    page.get_by_role("button", name="Resume").click()
    server.send(prescription, messages[10:18])
    page.get_by_text("Why this answer?").click()
    expect(page.locator("[data-votes]")).to_contain_text("wifi says home")
    expect(page.locator("[data-explanation]")).to_contain_text("Walking rather than")
    page.get_by_text("Wrong place?").click()
    page.get_by_role("button", name="gym").click()
    expect(page.get_by_role("status")).to_contain_text("takes this place for gym")

    page.get_by_role("link", name="Sensors and battery").click()
    expect(page.get_by_role("row", name=re.compile("^waist"))).to_contain_text("24 h")
    page.get_by_label("Battery (mAh)").fill("105")
    page.get_by_role("button", name="Estimate again").click()
    expect(page.get_by_role("row", name=re.compile("^waist"))).to_contain_text("10 h")

    page.get_by_role("link", name="Privacy").click()
    for chosen in (True, False):
        page.get_by_label("running").set_checked(chosen)
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_label("running")).to_be_checked(checked=chosen)
        assert server.patient.request("GET", "privacy/")["activities"] == ["running"] * chosen


def test_a_lost_sensor_and_the_batteries_are_shown_to_the_care_team(page, server, files):
    prescription = server.trained_prescription(files)
    devices = {"waist": Device(state="streaming", battery_percent=80), "wrist": Device(state="lost")}
    first, *rest = window_messages(*session())
    sign_in(page, "expert")
    page.goto(f"/care/prescriptions/{prescription}/")
    server.send(prescription, [first.model_copy(update={"devices": devices}), *rest[:2]])
    for _ in range(2):
        expect(page.locator(".devices.problem")).to_have_text("waist: on, battery 80% · wrist: not responding")
        page.reload()
