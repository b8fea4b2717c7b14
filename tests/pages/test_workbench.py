"""Building and publishing a scenario, in real Chromium."""

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from simulated import SCENARIO_YAML
from situa_classifiers import read_scenario

BEDROOM = "卧室"


def add(page, what, name):
    page.get_by_role("textbox", name=f"Add {what}").fill(name)
    page.keyboard.press("Enter")


def saved(page):
    expect(page.locator("#draft-status")).to_have_text("All changes saved")


def exported(page, folder):
    with page.expect_download() as download:
        page.get_by_role("link", name="Export as YAML").click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


@pytest.fixture
def draft(server, request):
    """The address of a new one."""
    document = SCENARIO_YAML.replace("Home and gym", request.node.name[:100])
    return f"/admin/drafts/{server.expert.request('POST', 'drafts/', json={'document': document})['id']}/"


def test_an_expert_goes_from_blank_to_prescribed_and_odd_names_come_through(page, server, tmp_path):
    name = f"From blank {ODD_NAME}"
    sign_in(page, "expert")
    page.get_by_role("link", name="New scenario").click()
    expect(page.get_by_text("Follow a patient's mobility on the ward")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Start from blank").click()
    expect(page.get_by_role("link", name="Give the scenario a name.")).to_be_visible()
    page.get_by_label("Name", exact=True).fill(name)
    add(page, "a context", BEDROOM)
    page.get_by_role("button", name="Add sitting").click()
    add(page, "an activity", ODD_NAME)
    add(page, "an activity", "SITTING")
    expect(page.get_by_text("“sitting” is already here.")).to_be_visible()
    add(page, "a context", "101")
    expect(page.get_by_role("link", name='Tick an activity for "101"')).to_be_visible()
    page.get_by_label("sitting in 101").check()
    page.get_by_role("button", name="Waist", exact=True).click()
    page.get_by_role("button", name="Left wrist").press("Space")
    page.get_by_label(f"Instruction for {ODD_NAME}").fill("Order <i>one</i> & sit")
    page.get_by_label("Time of day").uncheck()
    assert_accessible(page)
    page.get_by_role("link", name="Review and publish").click()
    expect(page.get_by_role("columnheader", name=ODD_NAME)).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Publish version 1").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    assert_accessible(page)
    file = exported(page, tmp_path)
    page.get_by_role("link", name="Prescribe", exact=True).click()
    page.get_by_role("checkbox", name="patient", exact=True).check()
    page.get_by_role("button", name="Prescribe").click()
    expect(page.locator(".notice").first).to_contain_text(name)

    scenario = read_scenario(file)
    assert scenario.model_dump(mode="json") == server.patient.own_prescription()["scenario"]["document"]
    assert [(name, own.activities) for name, own in scenario.contexts.items()] == [
        (BEDROOM, ("sitting", ODD_NAME)),
        ("101", ("sitting",)),
    ]
    assert (scenario.name, scenario.sensors, scenario.committee) == (name, ("waist", "left_wrist"), ("wifi", "sound"))
    assert scenario.instructions[ODD_NAME] == "Order <i>one</i> & sit"

    page.get_by_role("link", name="Scenarios").click()
    expect(page.get_by_role("article").filter(has_text=name)).to_contain_text("1 patient")
    assert_accessible(page)
    page.goto("/admin/drafts/new/")
    page.get_by_label("Scenario file").set_input_files(file)
    page.get_by_role("button", name="Upload it").click()
    page.get_by_text("Import, export, or edit as text").click()
    (tmp_path / "again").mkdir()
    assert exported(page, tmp_path / "again").read_bytes() == file.read_bytes()


def test_on_a_phone_an_example_is_edited_undone_and_published_twice_with_a_diff(open_page):
    page = open_page(viewport={"width": 375, "height": 740}, color_scheme="dark", has_touch=True)
    sign_in(page, "expert")
    page.goto("/admin/drafts/new/")
    page.get_by_role("button", name="Start from this: Personal training").tap()
    page.get_by_role("link", name="Review and publish").tap()
    page.get_by_role("button", name="Publish version 1").tap()
    page.get_by_role("button", name="Edit").tap()
    page.get_by_role("button", name="office: rename or remove").tap()
    assert_accessible(page)
    page.get_by_role("button", name="Remove it").tap()
    page.get_by_role("button", name="Undo").tap()
    page.get_by_role("button", name="running: rename or remove").tap()
    page.get_by_role("dialog").get_by_label("Name").fill("jogging")
    page.get_by_role("button", name="Save").tap()
    page.get_by_text("More settings").tap()
    page.get_by_label("Seconds per result").fill("2")
    assert_accessible(page)
    page.get_by_role("link", name="Publish", exact=True).tap()
    expect(page.locator(".changes li")).to_have_text(
        [
            "addedActivity “jogging” in “gym”",
            "removedActivity “running” in “gym”",
            "addedThe instruction for “jogging”: “Run at your training pace.”",
            "addedGoal “90 minutes of jogging a week, in gym”",
            "removedGoal “90 minutes of running a week, in gym”",
            "changedSeconds per result, from 4 to 2",
        ]
    )
    expect(page.get_by_text("will have to record jogging.")).to_be_visible()
    assert_accessible(page)


@pytest.mark.parametrize(
    ("choice", "purpose", "sensors", "copies"),
    [
        ("Use theirs", "First", 2, 0),
        ("Use mine", "", 3, 0),
        ("Keep both", "First", 2, 1),
        ("Combine them", "First", 3, 0),
    ],
)
def test_the_second_to_save_is_asked_what_to_keep(open_page, server, draft, choice, purpose, sensors, copies):
    page = open_page(expected="409")
    sign_in(page, "expert")
    page.goto(draft)
    route, before = draft.removeprefix("/admin/"), len(list(server.expert.each("drafts/")))
    theirs = server.expert.request("GET", route)
    server.expert.request("PUT", route, json={"revision": 1, "sheet": theirs["sheet"] | {"purpose": "First"}})
    page.get_by_role("button", name="Left ankle").click()
    expect(page.get_by_role("dialog")).to_contain_text("The purpose: “First”")
    page.keyboard.press("Escape")
    assert_accessible(page)
    page.get_by_role("button", name=choice).click()
    saved(page)
    stored = server.expert.request("GET", route)["sheet"]
    assert (stored["purpose"], len(stored["sensors"])) == (purpose, sensors)
    expect(page.get_by_label("Purpose")).to_have_value(purpose)
    assert len(list(server.expert.each("drafts/"))) - before == copies


def test_an_edit_made_offline_is_marked_and_then_saved_and_bad_text_names_its_line(open_page, draft):
    page = open_page(expected="DISCONNECTED|400")
    sign_in(page, "expert")
    page.goto(draft)
    page.context.set_offline(True)
    page.get_by_label("Purpose").fill("Written on a train")
    expect(page.locator("#draft-unsaved")).to_contain_text("not saved")
    page.context.set_offline(False)
    page.get_by_label("running in home").check()
    saved(page)
    page.reload()
    page.get_by_text("Import, export, or edit as text").click()
    text = page.get_by_label("The scenario as YAML")
    page.wait_for_function("() => document.querySelector('#file textarea').value.includes('Written on a train')")
    text.fill(text.input_value().replace("sensors:", "sensor:"))
    page.get_by_role("button", name="Apply this text").click()
    expect(page.locator("#file .problem")).to_contain_text("line 3: sensor: unknown key")
    text.fill(text.input_value().replace("sensor: [", "sensors: [chest, "))
    page.get_by_role("button", name="Apply this text").click()
    expect(page.get_by_role("button", name="Chest", exact=True)).to_have_attribute("aria-pressed", "true")
