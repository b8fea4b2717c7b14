"""The gesture pages in Chromium, with real letters as a phone's motion."""

import re

import numpy as np
from playwright.sync_api import expect

from air_letters import RATE_HZ, letters, motion, with_rests
from browsing import ODD_NAME, assert_accessible, sign_in
from phone import open_phone, pair
from phone_motion import feed, simulate_phone
from simulated import SCENARIO_YAML
from situa_sensors import Signal

PATIENCE = {"timeout": 30_000}


def write(page, gestures):
    samples = with_rests(gestures, rest_s=2)
    signal = Signal(np.arange(len(samples)) / RATE_HZ, samples)
    page.get_by_role("button", name="Start").click()
    feed(page, signal, 0, 0.5)
    expect(page.get_by_role("button", name="Stop")).to_be_enabled()
    feed(page, signal, 0.5)


def test_a_patient_writes_in_the_air_corrects_records_compares_and_removes(open_page, server, data):
    written = letters(data)
    desk = open_page()
    sign_in(desk, "expert")
    desk.get_by_role("link", name="Gestures").click()
    desk.get_by_label("Name").fill(ODD_NAME)
    desk.get_by_role("button", name="Make library").click()
    expect(desk.get_by_text("Everyone who uses this library")).to_be_visible(**PATIENCE)
    route = f"libraries/{re.search(r'#gestures/([0-9]+)', desk.url)[1]}/"
    for label in "ACEHLOT":
        examples = motion(with_rests(written[label][:4]), label=label, split=True)
        server.expert.request("POST", f"{route}templates/", json=examples)

    page = open_phone(open_page, service_workers="block")
    simulate_phone(page)
    patient = pair(page, server, SCENARIO_YAML)
    page.get_by_role("link", name="Gestures").click()
    expect(page.get_by_role("link", name=ODD_NAME)).to_be_visible()
    assert_accessible(page)
    page.get_by_role("link", name=ODD_NAME).click()
    write(page, [written[label][6] for label in "HELLZ"])
    text = page.get_by_role("log")
    expect(text).to_have_text(re.compile("^HELL.$"), **PATIENCE)  # before Stop is pressed
    page.get_by_role("button", name="Stop").click()
    text.get_by_role("button").last.click()
    assert_accessible(page)
    page.get_by_label("Another name").fill("Z")
    page.get_by_role("button", name="Save").click()
    expect(text).to_have_text("HELLZ")
    text.get_by_role("button", name="H").click()
    page.get_by_role("dialog").get_by_role("button", name="A", exact=True).click()
    expect(text).to_have_text("AELLZ")
    assert_accessible(page)
    assert patient.request("GET", route)["personal_templates"] == 2

    page.get_by_role("link", name="Record").click()
    page.get_by_label("Name of the gesture").fill("W")
    write(page, written["W"][:3])
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_text("3 examples of W were added")).to_be_visible(**PATIENCE)
    assert_accessible(page)

    page.get_by_role("link", name="Templates").click()
    group = page.locator("details", has=page.get_by_text("W", exact=True))
    group.get_by_text("3 templates").click()
    group.get_by_role("button", name="Remove").first.click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(group.get_by_text("2 templates")).to_be_visible()
    for box in group.get_by_label("Compare").all():
        box.check()
    assert_accessible(page)
    page.get_by_role("link", name="Compare these two").click()
    expect(page.get_by_role("heading", name=re.compile("Distance [0-9]"))).to_be_visible(**PATIENCE)
    assert_accessible(page)

    desk.get_by_role("link", name="Templates").click()
    expect(desk.locator("details.gesture strong")).to_have_text(list("ACEHLOT"))
    desk.goto(f"/care/patients/{patient.request('GET', 'users/me/')['id']}/gestures/")
    desk.get_by_role("link", name="4 personal templates").click()
    expect(desk.get_by_text("Corrected")).to_have_count(2)
    assert_accessible(desk)
