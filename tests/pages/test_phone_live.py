"""Live mode on a simulated phone, in Chromium."""

from datetime import datetime
from itertools import count, pairwise
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from browsing import assert_accessible
from phone import OFFLINE, open_phone, pair, ready_for_offline
from phone_motion import feed, simulate_phone, wait
from running import Server, eventually
from simulated import falling, moving, training_session
from situa_sensors.formats._motion_csv import motion_text

SOON = {"timeout": 30_000}
SCENARIO = """\
name: On foot
sensors: [waist]
committee: [time, sound]
contexts:
  home: {activities: [sitting, standing, walking]}
  gym: {activities: [walking, running]}
goals: [{amount: 2, activity: walking}, {amount: 14000, unit: steps, per: week}]
"""
_numbers = count()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its own, since these patients fall."""
    own = Server(tmp_path_factory.mktemp("phones")).start_with_team()
    yield own
    own.stop()
    assert "Traceback" not in own.log.read_text()


@pytest.fixture
def phone(open_page, server):
    """A trained patient, who has pressed Start. The microphone is refused."""
    page = open_phone(open_page, expected=f"{OFFLINE}|WebSocket|401")
    simulate_phone(page, ago_s=300)
    client = pair(page, server, SCENARIO, name=f"Walker {next(_numbers)}")
    prescription = client.own_prescription()["id"]
    recording, surroundings = training_session(sensors=["waist"])
    client.teach(prescription, [("train.csv", motion_text(recording).encode())], surroundings)
    ready_for_offline(page)
    page.reload()
    page.get_by_role("link", name="Live").click()
    start(page)
    results = lambda own=prescription: list(client.each(f"prescriptions/{own}/results/"))  # noqa: E731
    me = client.request("GET", "users/me/")
    return SimpleNamespace(page=page, client=client, prescription=prescription, results=results, **me)


def press(page, *names):
    for name in names:
        if page.locator(".live-cover:not(:has(~ dialog))").count() and name != "Unlock":  # on a slow machine
            press(page, "Unlock", "Yes, unlock")
        page.get_by_role("button", name=name, exact=True).last.click()


def start(page):
    press(page, "Start")
    expect(page.get_by_role("button", name="Stop")).to_be_visible()


def do(page, activity, seconds):
    feed(page, moving(activity, seconds, sensors=["waist"]))


def shows(page, text):
    expect(page.locator("main .live-activity")).to_have_text(text, **SOON)


def kept(page):
    """Once the page's queue of writes is empty. IndexedDB takes transactions in turn, and a write is a few of them."""
    return page.evaluate(
        """async () => {
          const windows = (await import("/static/app/store.js")).store("windows");
          for (let same = 0, newest; same < 5; ) same = newest === (newest = await windows.lastKey()) ? same + 1 : 0;
          return windows.all();
        }"""
    )


def sent(phone):
    eventually(lambda: not kept(phone.page), 30)
    return phone.results()


def times(results):
    return [datetime.fromisoformat(own["start"]).timestamp() for own in results]


def test_the_present_the_day_and_a_correction_in_two_taps(phone):
    page = phone.page
    do(page, "sitting", 20)
    do(page, "walking", 70)
    do(page, "running", 15)
    results = sent(phone)
    shows(page, "Running")
    press(page, "How to allow it")
    expect(page.get_by_role("dialog")).to_contain_text("microphone")
    press(page, "Close")
    assert results[0]["devices"]["waist"]["battery_percent"] == page.evaluate(
        "navigator.getBattery().then((own) => Math.round(own.level * 100))"
    )
    press(page, "That's wrong")
    assert_accessible(page)
    press(page, "Walking")
    expect(page.get_by_text("That is now “Walking”")).to_be_visible(**SOON)
    shows(page, "Walking")
    (correction,) = phone.client.each(f"patients/{phone.id}/corrections/")
    assert (correction["activity"], correction["learnt"]) == ("walking", True)
    assert {own["activity"] for own in correction["original"]} == {"running"}
    expect(page.get_by_text("1 of 2 minutes")).to_be_visible(**SOON)
    expect(page.locator(".live-ribbon .activity-5").first).to_have_css("fill", "rgb(42, 157, 120)")
    for scheme in ("dark", "light"):
        page.emulate_media(color_scheme=scheme)
        assert_accessible(page)
    press(page, "Pause", "Yes, pause", "Resume")
    expect(page.get_by_text("That is now")).to_have_count(0)
    sent(phone)
    page.context.set_offline(True)
    page.reload()
    expect(page.get_by_text("when there is a connection")).to_be_visible()
    page.context.set_offline(False)
    expect(page.get_by_text("1 of 2 minutes")).to_be_visible(timeout=10_000)
    page.get_by_role("button", name="Undo “Walking”").click()
    expect(page.get_by_text("Your corrections today")).to_be_hidden(**SOON)
    assert not list(phone.client.each(f"patients/{phone.id}/corrections/"))
    expect(page.locator(".live-totals")).to_contain_text("Running", **SOON)

    start(page)
    press(page, "Lock for my pocket")
    assert_accessible(page)
    for _ in range(3):  # a pocket presses one spot again and again
        page.touchscreen.tap(195, 740)
    expect(page.get_by_role("heading", name="Locked for your pocket")).to_be_visible()
    press(page, "Yes, unlock", "Stop", "Yes, stop")
    shows(page, "Ready")


def test_offline_then_a_reload_loses_nothing_and_stores_nothing_twice(phone):
    page = phone.page
    do(page, "walking", 10)
    before = sent(phone)
    page.context.set_offline(True)
    do(page, "walking", 100)
    shows(page, "No connection")
    assert_accessible(page)
    page.reload()
    expect(page.get_by_text("when this page was closed")).to_be_visible()
    start(page)
    do(page, "sitting", 11)
    press(page, "Stop", "Yes, stop")
    eventually(lambda: kept(page)[-1][1]["message"]["last"])
    waiting = kept(page)
    assert len(waiting) >= 25 + 3
    page.get_by_role("link", name="Home").click()
    page.context.set_offline(False)
    results = sent(phone)
    numbers = [(own["stream"], own["seq"]) for own in (*before, *(letter["message"] for _, letter in waiting))]
    assert [(own["stream"], own["seq"]) for own in results] == numbers
    assert [later - own for own, later in pairwise(times(results[:27]))] == pytest.approx([4] * 26, abs=0.002)

    # As if the page had died between the server's commit and its answer. A spoilt window holds nothing up.
    waiting[1][1]["message"]["sensors"]["waist"]["x"] = []
    put = "Promise.all(all.map((one) => own.store('windows').put(...one)))"
    page.evaluate(f"(all) => import('/static/app/store.js').then((own) => {put})", waiting)
    page.reload()
    assert sent(phone) == results
    page.get_by_role("link", name="Live").first.click()
    expect(page.get_by_text("Some movement could not be stored")).to_be_visible()


def test_a_fall_is_asked_about_and_the_answer_outlasts_an_outage_and_a_reload(phone, server):
    page = phone.page
    press(page, "Lock for my pocket")
    feed(page, falling(20))
    expect(page.get_by_role("alertdialog", name="Are you all right?")).to_be_visible(**SOON)
    assert_accessible(page)
    alerts = lambda: list(server.expert.each("alerts/", patient=phone.username, kind="fall"))  # noqa: E731
    assert [bool(own["answer"]) for own in alerts()] == [False]
    page.context.set_offline(True)
    page.reload()
    expect(page.get_by_role("alertdialog")).to_be_visible()
    page.keyboard.press("Escape")
    press(page, "I need help")
    expect(page.get_by_text("has not been sent yet")).to_be_visible()
    page.reload()
    expect(page.get_by_text("has not been sent yet")).to_be_visible()
    assert_accessible(page)
    page.context.set_offline(False)
    expect(page.get_by_text("was sent to your care team")).to_be_visible(**SOON)
    assert [own["answer"] for own in alerts()] == ["needs_help"]


def test_stopped_sensors_are_a_gap_and_a_pause_holds_offline(phone):
    page = phone.page
    do(page, "walking", 18)
    shows(page, "Walking")
    wait(page, 70)
    shows(page, "Sensors stopped")
    do(page, "walking", 18)
    expect(page.locator("main").get_by_text("The sensors stopped for 1 min")).to_be_visible()
    results = sent(phone)
    assert results[4]["devices"]["waist"]["state"] == "lost"
    assert times(results)[5] - times(results)[4] == pytest.approx(72, abs=0.5)
    assert_accessible(page)

    page.context.set_offline(True)
    do(page, "walking", 12)
    press(page, "Pause")
    assert_accessible(page)
    press(page, "Yes, pause")
    do(page, "running", 20)
    shows(page, "Paused")
    letters = [letter for _, letter in kept(page)]
    at = next(index for index, letter in enumerate(letters) if letter.get("paused"))
    assert [(own["message"]["sensors"], own["message"]["surroundings"]) for own in letters[at + 1 :]] == [({}, [])] * 4
    page.context.set_offline(False)
    later = [own["activity"] for own in sent(phone)[len(results) :]]
    assert later[:3] == ["walking"] * 3  # what came before the pause is not swallowed by it
    assert later[at:] == ["paused"] * 4
    phone.client.request("DELETE", "privacy/pause/")  # from another device
    for _ in range(2):
        do(page, "sitting", 12)
        sent(phone)
    shows(page, "Sitting")


def test_a_second_tab_a_move_an_ending_and_a_sign_out(phone, server):
    page, other = phone.page, phone.page.context.new_page()
    simulate_phone(other)
    other.goto("/app/#live")
    press(other, "Start")
    expect(other.get_by_text("already recording in another tab")).to_be_visible()
    other.close()

    scenario = server.expert.request("POST", "scenarios/", json={"document": f"{SCENARIO}purpose: Again\n"})["id"]
    moved = server.expert.request("POST", f"prescriptions/{phone.prescription}/move/", json={"scenario": scenario})[
        "id"
    ]
    eventually(lambda: phone.client.request("GET", f"prescriptions/{moved}/")["model"])
    for _ in range(2):
        do(page, "walking", 10)
        before = sent(phone)
    shows(page, "Walking")
    starts = times([*before, *phone.results(moved)])
    assert len(before) <= 3 < len(starts)
    assert sum(later - own for own, later in pairwise(starts)) <= 4 * len(starts)  # no window is missed

    cookies = page.context.cookies()
    page.context.clear_cookies()
    page.context.set_offline(True)
    do(page, "walking", 8)
    page.context.set_offline(False)
    expect(page.get_by_text("You are signed out")).to_be_visible(**SOON)
    shows(page, "Ready")
    assert len(kept(page)) >= 2
    page.context.add_cookies(cookies)
    page.reload()
    sent(phone)
    stored = len(phone.results(moved))
    assert stored >= 3

    wait(page, 600)  # past the server's present
    start(page)
    server.expert.request("DELETE", f"prescriptions/{moved}/")
    do(page, "walking", 14)
    expect(page.get_by_text("has ended this monitoring")).to_be_visible(**SOON)
    shows(page, "Ready")
    assert (sent(phone), len(phone.results(moved))) == (before, stored)
