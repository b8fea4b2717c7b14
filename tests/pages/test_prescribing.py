"""Inviting, prescribing, moving, rolling back and ending, in real Chromium and with the real commands."""

import os
import signal
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from running import BIN, PASSWORD, eventually, run_here, window_messages
from simulated import SCENARIO, SCENARIO_YAML, moving
from situa_client._client import Client
from situa_client._spool import Label, Spool
from situa_sensors import read_surroundings
from situa_sensors.serial._simulator import SimulatedDevice

PHONE = {"width": 390, "height": 800}


def publish(server, name, change=("", "")):
    document = SCENARIO_YAML.replace("Home and gym", f"'{name}'").replace(*change)
    return server.expert.request("POST", "scenarios/", json={"document": document})["id"]


def invited(server, name, **fields):
    link = server.expert.request("POST", "invitations/", json={"name": name, **fields})["link"]
    return Client(server.url, Client(server.url).request("POST", "auth/invitation/", json={"link": link})["token"])


def teach(patient, files, name="train"):
    prescription = patient.own_prescription()["id"]
    with (files / f"{name}.csv").open("rb") as motion:
        patient.teach(prescription, [(f"{name}.csv", motion)], read_surroundings(files / f"{name}.jsonl"))
    return prescription


def test_an_invited_patient_signs_in_once_with_the_link(open_page, server):
    scenario = publish(server, "By invitation")
    page = open_page(timezone_id="Asia/Tokyo", permissions=["clipboard-read", "clipboard-write"])
    sign_in(page, "expert")
    page.goto(f"/admin/patients/prescribe/?scenario={scenario}")
    page.get_by_role("link", name="Invite a new patient").click()
    expect(page.get_by_label("Time zone")).to_have_value("Asia/Tokyo")
    page.get_by_label("Name").fill(ODD_NAME)
    assert_accessible(page)
    page.get_by_role("button", name="Create invitation").click()
    expect(page.get_by_role("img", name="QR code").locator("svg")).to_be_visible()
    expect(page.get_by_text("a phone cannot use it")).to_be_visible()
    page.get_by_role("button", name="Copy link").click()
    expect(page.get_by_text("Copied.")).to_be_visible()
    link = page.evaluate("navigator.clipboard.readText()")
    assert_accessible(page)

    phone, other = open_page(viewport=PHONE), open_page(viewport=PHONE)
    for own in (other, phone):
        own.goto(link)
        expect(own.get_by_role("heading")).to_have_text(f"Welcome, {ODD_NAME}")
    username = phone.get_by_label("Your username").input_value()
    phone.get_by_label("Choose a password").fill("123")
    phone.get_by_role("button", name="Accept invitation").click()
    expect(phone.get_by_role("alert")).to_contain_text("too short")
    assert_accessible(phone)
    phone.get_by_label("Choose a password").fill(PASSWORD)
    phone.get_by_role("button", name="Accept invitation").click()
    expect(phone).to_have_url("/app/")
    assert server.sign_in(username).own_prescription()["scenario"]["id"] == scenario
    other.get_by_role("button", name="Accept invitation").click()
    expect(other.get_by_text("already been used")).to_be_visible()
    assert_accessible(other)

    page.get_by_role("link", name="Done").click()
    expect(page.get_by_text("Joined")).to_be_visible()
    page.get_by_role("button", name="Make a new link").click()
    second = page.locator("#link").inner_text()
    page.get_by_role("link", name="Done").click()
    page.get_by_role("button", name="Cancel the link").click()
    expect(page.get_by_text("The link no longer works.")).to_be_visible()
    other.goto(second)
    expect(other.get_by_text("was cancelled")).to_be_visible()
    page.get_by_role("link", name="Signed-in devices").click()
    expect(page.locator("#result_list tbody tr")).to_have_count(1)
    assert link.partition("#")[2] not in server.log.read_text()


def test_an_expert_prescribes_to_several_then_rolls_back_moves_and_ends(page, server, files):
    name = f"Ward 9 {ODD_NAME}"
    patient, _ = invited(server, name), invited(server, "Ward 9 __proto__")
    scenario = publish(server, f"Several {ODD_NAME}")
    sign_in(page, "expert")
    page.goto(f"/admin/patients/prescribe/?scenario={scenario}")
    page.get_by_label("Search").fill("ward 9")
    page.get_by_role("button", name="Tick all").click()
    expect(page.get_by_label(name)).to_be_checked()
    assert_accessible(page)
    page.get_by_role("button", name="Prescribe").dblclick()
    expect(page).to_have_url("/admin/patients/")
    expect(page.get_by_role("link", name=f"Several {ODD_NAME} (version 1)")).to_have_count(2)
    expect(page.get_by_role("listitem").filter(has_text=name)).to_contain_text("sitting, standing, walking, running")
    assert_accessible(page)

    teach(patient, files)
    first = patient.own_prescription()["model"]
    teach(patient, files, "day")
    publish(server, f"Several {ODD_NAME}", ("running]", "running, 卧室]"))
    page.get_by_role("link", name=name).click()
    page.get_by_role("button", name="Roll back to this").click()
    expect(page.get_by_role("button", name="Use this again")).to_be_visible()
    assert patient.own_prescription()["model"] == first
    assert_accessible(page)

    page.get_by_role("button", name="Move to version 2").click()
    assert_accessible(page)
    page.get_by_role("button", name="Move", exact=True).click()
    expect(page.get_by_text("Partly trained")).to_be_visible(timeout=60_000)
    expect(page.locator(".part", has_text="Still to train").locator(".badge")).to_have_text(["卧室"])
    page.set_viewport_size(PHONE)
    assert_accessible(page)
    page.get_by_role("button", name="End prescription").click()
    page.get_by_role("button", name="End it").click()
    expect(page.get_by_text("Nothing is prescribed at present")).to_be_visible()
    expect(page.get_by_role("link", name="Results of")).to_have_count(2)


def test_monitoring_carries_on_through_moves_and_teaching_asks_only_for_what_is_new(server, files):
    quick = "window_s: 1\ncontexts:"
    patient = invited(server, "On the move", scenario=publish(server, "Carried on", ("contexts:", quick)))
    prescriptions, env = [teach(patient, files)], server.config(patient)
    signals = moving("sitting", 120).sensors

    def results(prescription):
        return list(patient.each(f"prescriptions/{prescription}/results/"))

    with ExitStack() as stack:
        ports = ["--no-wifi", "--no-sound"]
        for name in SCENARIO.sensors:
            g = signals[name].acceleration_g
            device = stack.enter_context(SimulatedDevice(lambda t, g=g: g[(np.asarray(t) * 25).astype(int) % 3000]))
            ports += ["--sensor", f"{name}={device.url}"]
        live = stack.enter_context(subprocess.Popen([BIN / "situa", "live", *ports], env=os.environ | env))
        stack.callback(live.kill)
        added = "window_s: 2\ninstructions: {lying: Lie on your back.}\ncontexts:\n  bed: {activities: [lying]}"
        for change in (f"smoothing: false\n{quick}", added):
            eventually(lambda: results(prescriptions[-1]), every_s=0.3)
            body = {"scenario": publish(server, "Carried on", ("contexts:", change))}
            moved = server.expert.request("POST", f"prescriptions/{prescriptions[-1]}/move/", json=body)
            prescriptions.append(moved["id"])
        eventually(lambda: results(prescriptions[-1]), every_s=0.3)
        live.send_signal(signal.SIGINT)
        assert live.wait(60) == 0
        told = run_here("teach", *ports, env=env, stdin="q\n").stderr
    assert all(own["end"] == after["start"] for own, after in pairwise(sum(map(results, prescriptions[:2]), [])))
    assert "Step 1 of 1: lying, in bed." in told
    assert "Lie on your back." in told


def test_windows_spooled_before_the_end_are_stored_after_it(server, files, monkeypatch):
    patient = invited(server, "Offline", scenario=publish(server, "Ended"))
    prescription, env = teach(patient, files), server.config(patient)
    monkeypatch.setenv("SITUA_CONFIG_DIR", env["SITUA_CONFIG_DIR"])
    username = patient.request("GET", "users/me/")["username"]
    patient.request("DELETE", f"prescriptions/{prescription}/")
    now = datetime.now(UTC)
    spool = Spool.create(Label(url=server.url, patient=username, prescription=prescription, stream="s", started_at=now))
    before, after = window_messages(moving("sitting", 80)), window_messages(moving("sitting", 80), started_at=now)
    for message in before + after:
        spool.put(message.model_dump_json())
    spool.close()
    done = run_here("spool", "--send", env=env)
    assert len(list(patient.each(f"prescriptions/{prescription}/results/"))) == len(before)
    assert f"0 waiting, {len(after)} set aside" in done.stdout
