"""Walks a simulated phone through training mode."""

from playwright.sync_api import expect

from phone_motion import doing, feed, wait
from situa_sensors._names import spoken

COUNTDOWN_S = 10
TRAINING_MS = 120_000


def record_step(page, motion):
    """From a step's screen: start, put the phone away, do it (for 20 s or more), and finish."""
    page.get_by_role("button", name="Start recording").click()
    expect(page.get_by_text("Put the phone in its place")).to_be_visible()
    wait(page, COUNTDOWN_S)
    feed(page, motion)
    if (finish := page.get_by_role("button", name="Finish now")).is_visible():
        finish.click()
        page.get_by_role("button", name="Yes, finish").click()


def train_by_phone(page, recording):
    """From the first screen of #train to its report, doing each activity as the one-sensor recording has it."""
    page.get_by_role("button", name="Begin training").click()
    start, send = (page.get_by_role("button", name=name) for name in ("Start recording", "Finish training"))
    while True:
        expect(start.or_(send)).to_be_visible()
        if send.is_visible():
            break
        asked = page.locator("main h1").text_content()
        activity = next((name for name in recording.labels if spoken(name) == asked), recording.labels[0])
        record_step(page, doing(recording, activity))
        page.get_by_role("button", name="Keep it", exact=True).click()
    send.click()
    expect(page.get_by_role("heading", name="How well it knows you")).to_be_visible(timeout=TRAINING_MS)
