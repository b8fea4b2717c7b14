"""Labelling on the phone, in Chromium."""

import shutil

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible
from phone import OFFLINE, open_phone, pair, ready_for_offline
from running import eventually
from speech import said

SCENARIO = {
    "name": "Campaign",
    "sensors": ["waist"],
    "contexts": {"home": {"activities": ["sitting", "stairs_up", "walking"]}, ODD_NAME: {"activities": ["sitting"]}},
}
# A microphone that gives whatever `speak` is given.
MICROPHONE = """navigator.mediaDevices.getUserMedia = async () => {
  const context = new AudioContext(), out = context.createMediaStreamDestination();
  window.speak = ([samples, rate]) => new Promise((onended) => {
    const buffer = context.createBuffer(1, samples.length, rate), source = context.createBufferSource();
    buffer.copyToChannel(Float32Array.from(samples), 0);
    Object.assign(source, { buffer, onended: () => onended() }).connect(out);
    source.start();
  });
  return out.stream;
}"""


def _begin(page, server):
    patient = pair(page, server, SCENARIO)
    page.get_by_role("link", name="Label").click()
    expect(page.get_by_role("button", name="Start a session")).to_be_visible(timeout=20_000)
    assert_accessible(page)
    page.get_by_role("button", name="Start a session").click()
    return lambda: list(patient.each(f"prescriptions/{patient.own_prescription()['id']}/sessions/"))


def _tap(page, name, pressed=True):
    page.get_by_role("button", name=name).click()
    expect(page.get_by_role("button", name=name)).to_have_attribute("aria-pressed", str(pressed).lower())


def test_labels_outlive_an_outage_and_a_reload_and_arrive_once(open_page, server):
    page = open_phone(open_page, expected=OFFLINE)
    sessions = _begin(page, server)
    _tap(page, "Sync")
    _tap(page, "Sync", False)
    _tap(page, "Café")
    expect(page.get_by_role("button", name="Café")).to_contain_text("Tap only", timeout=20_000)
    ready_for_offline(page)
    page.context.set_offline(True)
    _tap(page, "Sitting")
    _tap(page, "Walking")
    page.reload()
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_role("button", name="Sitting", pressed=True)).not_to_contain_text("0:00")
    expect(page.get_by_text("Saved on this phone")).to_be_visible()
    _tap(page, "Stairs up")
    expect(page.get_by_text(f"Now: Stairs up, in {ODD_NAME}")).to_be_visible()
    expect(page.get_by_role("heading", name="Where are you?")).to_be_in_viewport()
    assert_accessible(page)
    page.get_by_role("button", name="End session").click()
    page.get_by_role("button", name="End now").click()
    expect(page.get_by_role("button", name="Start a session")).to_be_visible()
    page.get_by_role("link", name="Home").click()
    expect(page.get_by_text("Some labels have not been sent")).to_be_visible()
    page.context.set_offline(False)
    (stored,) = eventually(lambda: [own for own in sessions() if own["ended_at"]], 30, 0.3)
    assert [own["name"] for own in stored["marks"]] == ["", ODD_NAME, "sitting", "stairs_up"]
    assert stored["marks"][2]["end"] == stored["marks"][3]["start"]
    expect(page.get_by_text("Some labels have not been sent")).to_have_count(0)
    page.get_by_role("link", name="Label").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert len(download.value.path().read_text().splitlines()) == 5


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_a_spoken_label_starts_and_another_word_does_not(open_page, server):
    def speak(text):
        samples, rate_hz = said(text)
        page.evaluate("(clip) => void (window.clip = JSON.parse(clip))", f"[{samples.tolist()}, {rate_hz}]")
        page.get_by_role("button", name="Hold to speak").hover(timeout=20_000)
        page.mouse.down()
        page.evaluate("speak(clip)")
        page.mouse.up()

    page = open_phone(open_page)
    page.add_init_script(MICROPHONE)
    _begin(page, server)
    page.get_by_role("button", name="Label by voice").click()
    speak("stairs up")
    expect(page.get_by_role("button", name="Stairs up", pressed=True)).to_be_visible(timeout=20_000)
    speak("good afternoon")
    expect(page.get_by_text("not one of the labels")).to_be_visible(timeout=20_000)
    assert_accessible(page)
    page.route("**/voice/", lambda route: route.fulfill(json={"available": False}))
    page.reload()
    expect(page.get_by_text("This server cannot recognise speech")).to_be_visible()
