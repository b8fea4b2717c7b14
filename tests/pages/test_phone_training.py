"""Training mode in Chromium at phone size, with a real person's motion."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible
from phone import OFFLINE, open_phone, pair
from phone_motion import doing, feed, simulate_phone, wait
from phone_training import COUNTDOWN_S, TRAINING_MS, record_step, train_by_phone
from running import eventually
from situa_sensors import Signal, read_recording

TABLE = Signal(np.arange(1200) / 50, np.random.default_rng(0).normal([0, 0, 1], 0.003, (1200, 3)))


@pytest.fixture(scope="module")
def person(data):
    return read_recording(data / "hapt" / "user01-run1.csv.gz")


def training(open_page, server, contexts, phone="android", expected="$^", **scenario):
    page = open_phone(open_page, expected=expected)
    simulate_phone(page, phone)
    document = {"name": f"Phone training {phone}", "sensors": ["waist"], "contexts": contexts, **scenario}
    patient = pair(page, server, json.dumps(document))
    page.goto("/app/#train")
    return page, patient


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def sees(page, text, **options):
    expect(page.get_by_text(text).first).to_be_visible(**options)
    assert_accessible(page)


def last_report(patient):
    (prescription,) = patient.each("prescriptions/")
    return max(patient.each(f"prescriptions/{prescription['id']}/training/"), key=lambda job: job["id"])["report"]


def test_training_survives_mistakes_a_reload_and_an_outage_and_a_redo_replaces_the_recording(open_page, server, person):
    contexts = {"home": {"activities": ["walking", ODD_NAME, "lying"]}}
    page, patient = training(open_page, server, contexts, "iphone", OFFLINE, instructions={"walking": "Use the hall."})
    sees(page, "There are 3 steps to record.")
    press(page, "Begin training")
    sees(page, "Use the hall.")
    record_step(page, TABLE)
    sees(page, "as if on a table")
    press(page, "Record it again")
    press(page, "Start recording")
    sees(page, "Put the phone in its place")
    expect(page.get_by_role("button", name="Finish now")).to_be_disabled()
    spot = page.get_by_role("button", name="Cancel").bounding_box()
    for _ in range(4):  # a pocket presses one spot again and again
        page.touchscreen.tap(spot["x"] + spot["width"] / 2, spot["y"] + spot["height"] / 2)
    sees(page, "Put the phone in its place")
    wait(page, COUNTDOWN_S + 16)
    sees(page, "too little motion")
    press(page, "Record it again")
    record_step(page, doing(person, "walking"))
    sees(page, "Well done")

    page.reload()
    sees(page, "Step 2 of 3")
    expect(page.get_by_role("heading", name=ODD_NAME)).to_be_visible()
    record_step(page, doing(person, "walking"))  # the wrong thing
    press(page, "Keep it")
    press(page, "Skip this step")
    sees(page, "Ready to learn")
    page.context.set_offline(True)
    press(page, "Finish training")
    sees(page, "Your recordings are safe on this phone")
    page.context.set_offline(False)
    page.reload()
    sees(page, "Sometimes taken for", timeout=TRAINING_MS)
    assert last_report(patient)["no_data"] == ["lying"]

    press(page, f"Redo: {ODD_NAME}")
    sitting = doing(person, "sitting")
    record_step(page, sitting)
    press(page, "Keep it")
    press(page, "Finish training")
    sees(page, "How well it knows you", timeout=TRAINING_MS)
    report = last_report(patient)
    assert 12 <= report["activities"][ODD_NAME]["seconds"] <= sitting.t[-1]
    assert report["activities"]["walking"]["accuracy"] > 0.9
    press(page, "Record these")
    sees(page, "Step 1 of")


def test_each_place_is_visited_and_training_goes_on_without_a_microphone(open_page, server, person):
    contexts = {"home": {"activities": ["sitting", "walking"]}, "park": {"activities": ["walking"]}}
    page, patient = training(open_page, server, contexts)
    press(page, "Begin training")
    press(page, "Start recording")
    sees(page, "Carry on without it")
    press(page, "Carry on without it")
    press(page, "Start recording")
    sees(page, "Put the phone in its place")
    wait(page, COUNTDOWN_S)
    sitting = doing(person, "sitting").acceleration_g
    feed(page, Signal(np.arange(9200) / 50, np.resize(sitting, (9200, 3))))
    press(page, "Keep it")  # it ended by itself
    sees(page, "Where: park")
    record_step(page, doing(person, "walking"))
    press(page, "Keep it")
    press(page, "Finish training")
    sees(page, "How well it knows you", timeout=TRAINING_MS)
    assert all(own["observations"] for own in last_report(patient)["contexts"].values())
    assert next(patient.each("prescriptions/"))["to_train"] == {"activities": [], "contexts": []}

    assert last_report(patient)["contexts"]["home"]["observations"] > 12
    press(page, "Redo: home")
    press(page, "Start recording")
    sees(page, "Put the phone in its place")
    wait(page, COUNTDOWN_S + 60)
    press(page, "Keep it")
    press(page, "Finish training")
    sees(page, "How well it knows you", timeout=TRAINING_MS)
    assert 0 < last_report(patient)["contexts"]["home"]["observations"] <= 12


def test_once_another_patient_shares_their_training_a_new_one_can_start_at_once(open_page, server, person):
    contexts = {"home": {"activities": ["sitting", "walking"]}}
    page, first = training(open_page, server, contexts, "ipad")
    train_by_phone(page, person)
    first.request("PUT", f"prescriptions/{next(first.each('prescriptions/'))['id']}/sharing/")
    page, second = training(open_page, server, contexts, "ipad")
    eventually(lambda: next(second.each("prescriptions/"))["model"])
    page.reload()
    sees(page, "You can use live mode already")
    expect(page.get_by_role("link", name="Go to live mode")).to_be_visible()
