"""Getting to the phone page, agreeing, opening it offline and signing out, in real Chromium."""

import time

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible
from phone import ANDROID, IPHONE, OFFLINE, open_phone, pair, ready_for_offline
from running import eventually

SCENARIO = "{name: Pocket, sensors: [waist, thigh], contexts: {home: {activities: [sitting, walking]}}}"
TWO_PLACES = """{name: Out, sensors: [waist, thigh], committee: [time, location],
  contexts: {home: {activities: [sitting]}, park: {activities: [walking]}}}"""
KEEP_A_TAKE = "import('/static/app/store.js').then(({store}) => store('training').put('take', {seconds: 60}))"
CACHED_TEXT = """async () => {
  const cache = await caches.open((await caches.keys())[0]);
  return Promise.all((await cache.keys()).map(async (own) => own.url + await (await cache.match(own)).text()));
}"""


def tap(page, name, role="link"):
    page.get_by_role(role, name=name).first.click()


def at(page, heading):
    expect(page.get_by_role("heading", name=heading)).to_be_visible(timeout=15_000)


def test_nothing_can_be_sensed_before_agreeing_or_after_withdrawing(open_page, server):
    page = open_phone(open_page, service_workers="block")
    patient = pair(page, server, SCENARIO, ODD_NAME, agree=False)
    consent = f"prescriptions/{patient.own_prescription()['id']}/consent/"
    (session,) = (own for own in page.context.cookies() if own["name"] == "sessionid")
    assert session["expires"] > time.time() + 170 * 86400
    page.goto("/app/#train")
    expect(page.get_by_text("What you are doing: sitting and walking.")).to_be_visible()
    expect(page.get_by_role("term")).to_have_text(["Movement", "Time", "Labels"])
    expect(page.get_by_text("does not listen to your surroundings")).to_be_visible()
    assert_accessible(page)
    tap(page, "I agree", "button")
    at(page, "Where will you wear the phone?")
    assert patient.request("GET", consent)["agreed"]
    assert_accessible(page)
    tap(page, "thigh", "button")
    tap(page, "Home")
    at(page, f"Hello, {ODD_NAME}")
    expect(page.get_by_text("Phone worn at: thigh")).to_be_visible()
    assert_accessible(page)

    tap(page, "Privacy")
    page.get_by_label("sitting").check()
    expect(page.get_by_label("Use my location")).to_have_count(0)
    page.get_by_label("walking").check()
    tap(page, "Pause until I resume", "button")
    at(page, "Paused until you resume")
    assert_accessible(page)
    eventually(lambda: len((own := patient.request("GET", "privacy/"))["activities"]) == 2 and own["paused"], 15)
    chosen = patient.request("GET", "privacy/")
    assert (chosen["use_location"], chosen["activities"], chosen["paused"]) == (False, ["sitting", "walking"], True)
    tap(page, "What you agreed to")
    tap(page, "Withdraw my agreement", "button")
    expect(page.get_by_role("button", name="I agree")).to_be_visible()
    page.goto("/app/#live")
    at(page, "What Situa collects")
    assert not patient.request("GET", consent)["agreed"]


def test_a_second_prescription_is_chosen_and_agreed_to_separately(open_page, server):
    page = open_phone(open_page, color_scheme="dark", service_workers="block")
    username = pair(page, server, SCENARIO).own_prescription()["patient"]
    document = SCENARIO.replace("Pocket", "Second")
    server.expert.request("POST", "prescriptions/", json={"patient": username, "document": document})
    page.reload()
    at(page, "Choose a scenario")
    assert_accessible(page)
    tap(page, "Second", "button")
    at(page, "What Situa collects")
    tap(page, "Change scenario")
    tap(page, "Pocket", "button")
    for link in ("Your day", "Your goals", "Who has seen your data"):
        tap(page, link)
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        tap(page, "Home")
    at(page, "Hello")


def test_it_opens_offline_and_signing_out_warns_and_then_leaves_nothing(open_page, server):
    page = open_phone(open_page, expected=f"{OFFLINE}|401")
    patient = pair(page, server, TWO_PLACES, "Zyxwv")
    ready_for_offline(page)
    tap(page, "Your day")
    at(page, "Zyxwv")
    page.goto("/app/?day=2026-01-01")
    page.context.set_offline(True)
    page.goto("/app/")
    at(page, "Hello, Zyxwv")
    assert [text for text in page.evaluate(CACHED_TEXT) if "zyxwv" in text.lower()] == []
    page.evaluate(KEEP_A_TAKE)
    tap(page, "Privacy")
    page.get_by_label("Use my location").click()
    expect(page.get_by_text("Nothing was changed")).to_be_visible()
    expect(page.get_by_label("Use my location")).not_to_be_checked()
    page.goto("/app/#sign-out")
    tap(page, "Delete what is unsent", "button")
    expect(page.get_by_text("Nothing was changed")).to_be_visible()

    page.context.set_offline(False)
    page.goto("/app/#privacy")
    page.get_by_label("Use my location").check()
    expect(page.get_by_text("Saved.")).to_be_visible()
    assert patient.request("GET", "privacy/")["use_location"]
    page.goto("/app/day/")
    tap(page, "Sign out", "button")
    expect(page.get_by_text("Some training has not been sent")).to_be_visible()
    assert_accessible(page)
    tap(page, "Delete what is unsent", "button")
    at(page, "Sign in")
    assert page.evaluate("indexedDB.databases()") == []
    assert page.evaluate("localStorage.length") == 0


def test_the_next_patient_on_a_phone_does_not_get_what_the_last_left_unsent(open_page, server):
    page = open_phone(open_page, service_workers="block")
    pair(page, server, SCENARIO, "First")
    page.evaluate(KEEP_A_TAKE)
    pair(page, server, SCENARIO, "Next")
    at(page, "Hello, Next")
    assert page.evaluate("import('/static/app/store.js').then(({store}) => store('training').count())") == 0
    assert len(page.evaluate("indexedDB.databases()")) == 2


@pytest.mark.parametrize(("agent", "browser_name"), [(IPHONE, "Safari"), (ANDROID, "Chrome")], ids=["ios", "android"])
def test_each_refusal_has_a_screen_of_its_own(open_page, agent, browser_name):
    page = open_phone(open_page, agent)
    page.goto("/accounts/login/")
    show = """([what, why]) => import('/static/app/refused.js').then(({refusedScreen}) =>
      document.querySelector('main').replaceChildren(refusedScreen({what, why}, () => document.title = what + why)))"""
    texts = {}
    for what in ("motion", "microphone", "location"):
        for why in ("denied", "absent"):
            page.evaluate(show, [what, why])
            texts[what, why] = page.get_by_role("alert").inner_text()
            tap(page, "Try again", "button")
            expect(page).to_have_title(what + why)
    assert len(set(texts.values())) == 6
    assert browser_name in texts["motion", "denied"]
    assert_accessible(page)


def test_plain_http_says_how_to_get_a_secure_address(open_page, server):
    page = open_phone(open_page, service_workers="block")
    page.add_init_script("Object.defineProperty(window, 'isSecureContext', {value: false})")
    pair(page, server, SCENARIO.replace(", thigh", ""))
    page.goto("/app/#train")
    expect(page.get_by_role("link", name="Home")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("serve --lan")
    assert_accessible(page)
