"""Uploading a device's file, and setting up Sensor Logger, in real Chromium."""

import io

import httpx
import pytest
from playwright.sync_api import expect

from browsing import assert_accessible, sign_in
from pushing import PHONE_YAML, TEST_BUTTON, pushes, simulated_entries
from running import eventually
from simulated import moving, training_session
from situa_sensors.formats._motion_csv import motion_text

WALK = moving("walking", 20, sensors=["waist"])


@pytest.fixture
def prescription(server):
    own = server.expert.prescribe(PHONE_YAML, "patient")["id"]
    training = motion_text(training_session(sensors=["waist"])[0]).encode()
    server.patient.teach(own, [("train.csv", io.BytesIO(training))], [])
    return own


def test_the_care_team_uploads_a_logger_that_came_back(page, server, prescription):
    sign_in(page, "expert")
    page.goto(f"/care/patients/{server.patient.request('GET', 'users/me/')['id']}/recordings/")
    expect(page.get_by_text("No file yet")).to_be_visible()
    file = {"name": "<b>week.csv", "mimeType": "text/csv", "buffer": motion_text(WALK).encode()}
    page.get_by_label("Device file").set_input_files(file)
    upload = page.get_by_role("button", name="Upload", exact=True)
    upload.click()
    expect(page.get_by_text("<b>week.csv: has no dates")).to_be_visible()
    page.get_by_label("Start, if").fill("2026-03-05T09:00")
    upload.click()
    expect(page.get_by_text("5 windows")).to_be_visible()
    expect(page.get_by_text("Done", exact=True)).to_be_visible()
    upload.click()
    expect(page.get_by_text("uploaded before")).to_be_visible()
    assert [own["start"] for own in server.results(prescription)][::5] == ["2026-03-05T08:00:00Z"]
    assert_accessible(page)
    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.get_by_role("link", name="Uploads")).to_be_in_viewport(ratio=1)
    page.get_by_label("Start, if").fill("2026-03-06T09:00")
    upload.click()
    expect(page.get_by_text("remove the first upload")).to_be_visible()
    remove = page.locator(".job", has_text="Done").get_by_role("button", name="Remove")
    page.once("dialog", lambda dialog: dialog.dismiss())
    remove.click()
    assert len(server.results(prescription)) == 5
    page.once("dialog", lambda dialog: dialog.accept())
    remove.click()
    expect(page.get_by_text("Removed <b>week.csv.")).to_be_visible()
    assert server.results(prescription) == []


def test_a_patient_sets_up_sensor_logger_and_sees_that_it_works(open_page, server, prescription):
    page = open_page(viewport={"width": 390, "height": 800}, permissions=["clipboard-read", "clipboard-write"])
    sign_in(page, "patient")
    page.goto("/app/sensor-logger/")
    expect(page.get_by_text("You have no address yet")).to_be_visible()
    page.get_by_role("button", name="Make my address").click()
    page.get_by_role("button", name="Copy the address").click()
    expect(page.get_by_text("Copied.")).to_be_visible()
    url = page.evaluate("navigator.clipboard.readText()")
    assert httpx.post(url, json=TEST_BUTTON).status_code == 200
    expect(page.get_by_text("The app's test arrived")).to_be_visible()
    for message in reversed(pushes(simulated_entries(WALK.sensors["waist"]))):
        assert httpx.post(url, json=message).status_code == 200
    expect(page.get_by_text("Your movement is arriving now")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Switch it off").click()
    expect(page.get_by_text("You have no address yet")).to_be_visible()
    assert httpx.post(url, json=TEST_BUTTON).status_code == 404
    eventually(lambda: len(server.results(prescription)) == 5)  # the last comes after silence
    assert url.split("/")[-2] not in server.log.read_text()
