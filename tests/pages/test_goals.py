"""Goals and alert rules in real Chromium: written in the workbench, and adjusted for one patient."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from running import window_messages
from simulated import SCENARIO_YAML, moving

GOALS = """
goals:
  - {amount: 10, activity: sitting}
  - {amount: 5, activity: running, context: gym}
  - {amount: 500, unit: steps, context: home}
"""


def edit_name(page, name, new=None):
    page.get_by_role("button", name=f"{name}: rename or remove").click()
    if new:
        page.get_by_role("dialog").get_by_label("Name").fill(new)
    else:
        expect(page.get_by_role("dialog")).to_contain_text("its goal goes too")
    page.get_by_role("button", name="Save" if new else "Remove it").click()


def test_goals_and_postures_follow_their_names_and_are_published_in_words(page, server):
    document = SCENARIO_YAML.replace("Home and gym", "With goals") + GOALS
    draft = server.expert.request("POST", "drafts/", json={"document": document})
    server.expert.request("POST", f"drafts/{draft['id']}/publish/", json={"revision": draft["revision"]})
    sign_in(page, "expert")
    page.goto(f"/admin/drafts/{draft['id']}/")
    edit_name(page, "sitting", ODD_NAME)
    expect(page.get_by_label(f"Posture of {ODD_NAME}")).to_have_value("sitting")
    edit_name(page, "gym", "club")
    page.get_by_label("running in club").uncheck()
    page.get_by_label("running in home").check()
    expect(page.get_by_role("link", name="Goal 2, activity: choose from")).to_be_visible()
    page.get_by_label("running in club").check()
    page.get_by_label(f"{ODD_NAME} in club").check()
    page.get_by_label("standing in club").check()
    edit_name(page, "home")
    page.get_by_role("button", name="Add a goal").click()
    page.get_by_label("Goal 3: of what").select_option("sit-to-stands")
    page.get_by_label("Goal 3: how many").fill("12")
    page.get_by_label("Goal 3: how often").select_option("a week")
    page.get_by_label("Posture of running").select_option("None of these")
    page.get_by_role("checkbox", name="No data for").uncheck()
    page.get_by_label("Sitting or lying for, in minutes").fill("")
    expect(page.get_by_role("link", name='The alert rule "Sitting or lying for"')).to_be_visible()
    page.get_by_label("Sitting or lying for, in minutes").press_sequentially("90")
    assert_accessible(page)
    page.get_by_role("link", name="Review and publish").click()
    for change in (
        "Goal “12 sit-to-stands a week”",
        "The alert rule “No data for”, from 720 minutes to off",
        "The posture of “running”, from on the feet to none of these",
    ):
        expect(page.get_by_text(change)).to_be_visible()
    page.get_by_role("button", name="Publish version 2").click()
    expect(page.get_by_text(f"10 minutes of {ODD_NAME} a day", exact=True)).to_be_visible()
    assert_accessible(page)

    published = server.expert.request("GET", f"scenarios/{page.url.split('/')[-2]}/")["document"]
    assert [tuple(own.values()) for own in published["goals"]] == [
        (10, "minutes", ODD_NAME, None, "day"),
        (5, "minutes", "running", "club", "day"),
        (12, "sit_to_stands", None, None, "week"),
    ]
    assert published["postures"] == {ODD_NAME: "sitting", "running": "other"}
    assert (published["alerts"]["immobile_min"], published["alerts"]["silent_min"]) == (90, None)


def test_a_goal_set_for_one_patient_is_what_they_see_on_their_phone(page, open_page, server, files):
    prescription = server.trained_prescription(files)
    server.send(prescription, window_messages(moving("running", 80), (), datetime.now(UTC) - timedelta(seconds=80)))
    patient = next(own["id"] for own in server.expert.each("users/") if own["username"] == "patient")
    address, words = f"/care/patients/{patient}/goals/", "45 minutes of running a day"
    sign_in(page, "expert")
    page.goto(address)
    form = page.locator(f"form[data-prescription='{prescription}']")
    form.get_by_role("button", name="Add a goal").click()
    form.get_by_label("Goal 1: activity").select_option("of running")
    form.get_by_label("Goal 1: how many").fill("45")
    form.get_by_label("Sitting or lying for, in minutes").fill("77")
    form.get_by_role("button", name="Save changes").click()
    expect(goal := page.locator(".goal", has_text=words)).to_contain_text("of 45")
    assert_accessible(page)

    phone = open_page(viewport={"width": 390, "height": 800}, color_scheme="dark")
    sign_in(phone, "patient")
    phone.goto(address)
    expect(phone.locator(".goal", has_text=words).locator(".figure")).to_have_text(goal.locator(".figure").inner_text())
    expect(phone.get_by_text("Sitting or lying for 77 minutes")).to_be_visible()
    expect(phone.get_by_role("button", name="Save changes")).to_be_hidden()
    assert_accessible(phone)

    page.on("dialog", lambda dialog: dialog.accept())
    form.get_by_role("button", name="Go back to the scenario’s").click()
    expect(form.get_by_label("Sitting or lying for, in minutes")).to_have_value("240")
    expect(goal).to_be_hidden()
