"""Trying a draft, and having a network suggested, in real Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from running import run_here
from simulated import SCENARIO_YAML, TRAINING, session
from situa_sensors._simulation import Bout
from situa_sensors.formats._motion_csv import motion_text

JOB_MS = 180_000


def call(page, method, route, body=None):
    script = "async (a) => (await import('/static/situa/rest.js')).rest(a[0], a[1], a[2] ?? undefined)"
    return page.evaluate(script, [method, route, body])


def open_draft(page, document):
    sign_in(page, "expert")
    page.goto("/care/")
    draft = call(page, "POST", "drafts/", {"document": document})
    page.goto(f"/admin/drafts/{draft['id']}/try/")
    return draft


def run_trial(page):
    page.get_by_role("button", name="Run the trial").click()
    expect(page.locator(".verdict")).to_be_visible(timeout=JOB_MS)


def unfold(page):
    for summary in page.locator(".fold > summary").all():
        summary.click()


def test_the_day_scores_on_the_page_as_situa_evaluate_scores_it(page, data, tmp_path):
    day, model = data / "day", tmp_path / "model.json"
    learn, test = ((data / f"dsads/p1-{side}.csv.gz", day / f"surroundings-{side}.jsonl") for side in ("train", "test"))
    open_draft(page, (day / "scenario.yaml").read_text())
    page.get_by_label("Upload files").check()
    page.get_by_text("Add surroundings").click()
    for ending, (motion, surroundings) in {"to learn from": learn, "to test on": test}.items():
        page.get_by_label(f"Recordings {ending}").set_input_files(motion)
        page.get_by_label(f"Surroundings {ending}").set_input_files(surroundings)
    page.get_by_label("Or a folder of clips").set_input_files(data / "audio-scenes")
    page.get_by_role("button", name="Run the trial").click()

    run_here("train", learn[0], "--surroundings", learn[1], "--scenario", day / "scenario.yaml", "--out", model)
    evaluated = json.loads(run_here("evaluate", model, test[0], "--surroundings", test[1], "--json").stdout)
    expect(page.locator(".verdict")).to_be_visible(timeout=JOB_MS)
    (trial,) = call(page, "GET", f"drafts/{page.url.split('/')[-3]}/trials/")["results"]
    for kind in ("activity", "context"):
        assert trial[f"{kind}_accuracy"] == evaluated[kind]["accuracy"]
        shown = float(page.locator(f"#{kind}-accuracy .figure").inner_text().rstrip("%"))
        assert shown == pytest.approx(100 * evaluated[kind]["accuracy"], abs=0.0501)
    expect(page.locator(".verdict")).not_to_contain_text("without sound")

    page.get_by_text("Activity mistakes").click()
    cells = page.get_by_role("region", name="Activity mistakes of This draft").get_by_role("button")
    assert sorted(map(int, cells.all_inner_texts())) == sorted(
        c["windows"] for c in evaluated["activity"]["confusions"]
    )
    cells.first.click()
    expect(page.get_by_role("dialog").get_by_role("img")).to_have_count(5)


def test_a_mistake_shows_its_signal_beside_the_previous_version_and_odd_names_stay_text(page, files, tmp_path):
    def odd(text):
        return text.replace(",running", ',"' + ODD_NAME.replace('"', '""') + '"')

    mislabelled = motion_text(session([*TRAINING[:1], Bout("home", "walking", 12)])[0]).replace(",walking", ",running")
    (tmp_path / "卧室 & co.csv").write_text(odd((files / "train.csv").read_text()))
    (tmp_path / "test.csv").write_text(odd(mislabelled))
    document = (
        SCENARIO_YAML.replace("running", f"'{ODD_NAME}'").replace("gym:", "__proto__:").replace("Home and", "Odd")
    )
    draft = open_draft(page, document)
    route = f"drafts/{draft['id']}/"
    call(page, "POST", f"{route}publish/", {"revision": draft["revision"]})
    draft = call(page, "PUT", route, {"revision": draft["revision"], "sheet": draft["sheet"] | {"sensors": ["waist"]}})

    page.get_by_label("Upload files").check()
    page.get_by_role("button", name="Run the trial").click()
    expect(page.locator("#trial-problem")).to_contain_text("Choose at least one recording")
    page.get_by_label("Recordings to learn from").set_input_files(tmp_path / "卧室 & co.csv")
    page.get_by_label("Recordings to test on").set_input_files(tmp_path / "test.csv")
    assert_accessible(page)
    run_trial(page)
    expect(page.locator(".verdict")).to_contain_text(f"It often misses {ODD_NAME}")
    expect(page.locator("#activity-accuracy")).to_contain_text("Version 1: ")
    unfold(page)
    expect(page.get_by_role("region", name="Sensors of Version 1")).to_contain_text("wrist")
    expect(page.get_by_role("region", name="Sensors of This draft")).not_to_contain_text("wrist")
    page.get_by_label("Search the features").fill("waist.rhythm")
    expect(page.locator(".features h3")).to_have_text(["Waist: beats a second of the strongest rhythm"])
    page.set_viewport_size({"width": 390, "height": 800})
    assert_accessible(page)

    page.get_by_role("button", name=f"3 times: {ODD_NAME} taken for walking").first.press("Enter")
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="1 min 28 s").click()
    expect(dialog).to_contain_text("4 s of test.csv, from 1 min 28 s")
    expect(dialog.locator(".explanation")).to_contain_text("Walking rather than")
    assert len(dialog.get_by_role("img").locator("polyline").first.get_attribute("points").split()) == 100
    assert_accessible(page)
    assert page.locator("main b, dialog b").count() == 0

    call(page, "PUT", route, {"revision": draft["revision"], "sheet": draft["sheet"] | {"sensors": ["wrist"]}})
    page.reload()
    expect(page.get_by_text("The draft has changed since this trial")).to_be_visible()
    run_trial(page)
    expect(page.locator("#trial-history tbody tr")).to_have_count(2)
    expect(page.get_by_text("The draft has changed since this trial")).to_be_hidden()
    page.once("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Delete 卧室 & co.csv").click()
    expect(page.locator("#trial-history")).to_be_hidden()
    expect(page.locator(".verdict")).to_be_hidden()


def test_a_patients_recordings_are_tried_with_part_held_out(page, server, files):
    server.trained_prescription(files)
    open_draft(page, SCENARIO_YAML)
    page.get_by_label("A patient's training recordings").check()
    page.get_by_label("Patient", exact=True).select_option(label="patient")
    run_trial(page)
    expect(page.locator(".verdict")).to_contain_text("the last 30% of each activity was set aside")


def test_suggest_says_what_is_wrong_then_gives_links_or_nothing_if_cancelled(open_page, files):
    page = open_page(expected="400")
    draft = open_draft(page, SCENARIO_YAML)
    page.goto("/care/")
    ask = "(id) => { window.asked = import('/static/trials/suggest.js').then((own) => own.suggest(id, 'home')); }"
    dialog = page.get_by_role("dialog")
    page.evaluate(ask, draft["id"])
    dialog.get_by_role("button", name="Cancel").click()
    assert page.evaluate("window.asked") is None

    page.evaluate(ask, draft["id"])
    dialog.get_by_label("Upload files").check()
    dialog.get_by_label("Recordings to learn from").set_input_files(files / "scenario.yaml")
    dialog.get_by_role("button", name="Suggest a network").click()
    expect(dialog.get_by_role("alert")).to_contain_text("scenario.yaml")
    assert_accessible(page)
    dialog.get_by_label("Recordings to learn from").set_input_files(files / "train.csv")
    dialog.get_by_role("button", name="Suggest a network").click()
    expect(dialog).to_be_hidden(timeout=JOB_MS)
    features = [child for parent, child in page.evaluate("window.asked")["links"] if parent == "activity"]
    assert len(features) == 7
    assert all(re.match(r"(waist|wrist)\.", name) for name in features)
