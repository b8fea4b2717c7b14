"""Counted repetitions in Chromium: chosen in the workbench, said by the phone, and read by the clinician."""

from dataclasses import replace
from itertools import pairwise

from playwright.sync_api import expect

from browsing import assert_accessible, sign_in
from phone import OFFLINE, open_phone, pair, ready_for_offline
from phone_motion import feed, simulate_phone
from running import eventually
from situa_sensors._simulation import Bout, SimulatedPerson
from situa_sensors.formats._motion_csv import motion_text

SCENARIO = """\
name: Arm raises
sensors: [waist]
contexts:
  home: {activities: [side_raise, forward_raise, rest]}
goals: [{amount: 12, unit: repetitions, activity: side_raise}]
"""
LISTEN = "window.heard = []; speechSynthesis.speak = ({ text }) => text && heard.push(text);"
WAITING = "import('/static/app/store.js').then((own) => own.store('windows').count())"


def sets_of(*sets, seed):
    bouts = [Bout("home", "rest", 16)]
    for activity, count in sets:
        bouts += [Bout("home", activity, 2.5 * count, repetitions=count), Bout("home", "rest", 20)]
    return SimulatedPerson("test", seed).recording(bouts, ["waist"])


def test_an_expert_chooses_counting_the_phone_counts_aloud_and_the_clinician_sees_the_sets(page, open_page, server):
    draft = server.expert.request("POST", "drafts/", json={"document": SCENARIO})
    server.expert.request("POST", f"drafts/{draft['id']}/publish/", json={"revision": draft["revision"]})
    sign_in(page, "expert")
    page.goto(f"/admin/drafts/{draft['id']}/")
    expect(page.get_by_text("Repetitions are not counted here")).to_be_visible()
    page.get_by_label("Count repetitions in home").check()
    expect(page.get_by_text("Each repetition is counted")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("link", name="Review and publish").click()
    expect(page.get_by_text("Counting repetitions in “home”")).to_be_visible()
    page.get_by_role("button", name="Publish version 2").click()
    expect(page.get_by_text("Repetitions counted in")).to_be_visible()
    document = server.expert.request("GET", f"scenarios/{page.url.split('/')[-2]}/")["document"]

    phone = open_phone(open_page, expected=f"{OFFLINE}|WebSocket")
    simulate_phone(phone, ago_s=170)
    phone.add_init_script(LISTEN)
    client = pair(phone, server, document | {"name": "Counted", "committee": ["time"]}, name="Exerciser")
    training = sets_of(*[("side_raise", 12), ("forward_raise", 12)] * 2, seed=0)
    client.teach(client.own_prescription()["id"], [("train.csv", motion_text(training).encode())], [])
    ready_for_offline(phone)
    phone.reload()
    phone.get_by_role("link", name="Live").click()
    phone.get_by_role("button", name="Start", exact=True).click()
    expect(phone.get_by_role("button", name="Stop")).to_be_visible()
    shown = set()

    def exercise(recording, step_s):
        signal = recording.sensors["waist"]
        for edges in pairwise([*range(0, len(signal), round(step_s * signal.rate_hz)), len(signal)]):
            feed(phone, replace(recording, sensors={"waist": signal.take(slice(*edges))}))
            eventually(lambda: not phone.evaluate(WAITING), 30)
            shown.update(phone.locator("main .live-count:visible").all_inner_texts())
        return phone.evaluate("heard.splice(0)")

    heard = list(map(int, exercise(sets_of(("side_raise", 8), seed=1), 4)))
    assert len(heard) > 2
    assert "8 repetitions" in shown
    assert (heard[-1], heard) == (8, sorted(set(heard)))
    phone.context.set_offline(True)
    feed(phone, sets_of(("side_raise", 6), seed=2))
    phone.context.set_offline(False)
    eventually(lambda: not phone.evaluate(WAITING), 30)
    assert phone.evaluate("heard") == []
    phone.get_by_role("button", name="Count silently").click()
    assert exercise(sets_of(("forward_raise", 5), seed=3), 8) == []
    assert_accessible(phone)

    page.goto(f"/care/patients/{client.request('GET', 'users/me/')['id']}/")
    sets = page.get_by_role("region", name="Sets")
    expect(sets).to_contain_text("14 in 2 sets")
    expect(sets).to_contain_text("5 in 1 set")
    expect(page.locator(".goal.met")).to_contain_text("14 of 12")
    expect(page.get_by_text("Latest set: 5 × forward raise")).to_be_visible()
    assert_accessible(page)
    page.set_viewport_size({"width": 390, "height": 800})
    assert_accessible(page)
    page.get_by_role("link", name="Trends").click()
    expect(page.get_by_role("region", name="Repetitions")).to_contain_text("side raise")
