"""Draws networks in real Chromium, by mouse, keyboard and touch, and looks for them in the trained model."""

import itertools
import re

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible
from running import PASSWORD, eventually
from simulated import SCENARIO
from situa_classifiers.features._catalogue import FEATURES
from situa_sensors import read_surroundings

ACTIVITY, BOUNCE, SWAY, RHYTHM = "activity", "waist.bounce", "waist.sway", "wrist.rhythm"
STAR = [[ACTIVITY, BOUNCE], [ACTIVITY, SWAY], [ACTIVITY, RHYTHM]]
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
_numbers = itertools.count()


@pytest.fixture(scope="module")
def wearer(server):
    """A patient of this file's own, so that the shared one's prescriptions stay as they are."""
    server.add("drawn-for", "patient", "--carer", "expert")
    return server.sign_in("drawn-for")


@pytest.fixture
def page(open_page):
    return open_page(viewport={"width": 1280, "height": 1000})


def new_draft(server, links=None, **fields):
    document = SCENARIO.model_dump(mode="json", exclude_defaults=True) | {"name": f"Drawn {next(_numbers)}"} | fields
    if links:
        next(iter(document["contexts"].values()))["model"] = {"links": links}
    return server.expert.request("POST", "drafts/", json={"document": document})


def opened(page, draft, query=""):
    page.goto(f"/admin/drafts/{draft['id']}/networks/{query}")
    page.get_by_label("Username").fill("expert")
    page.get_by_label("Password").fill(PASSWORD)
    button(page, "Sign in").click()
    page.wait_for_url(re.compile(r"\d/admin/drafts/"))
    return draft


def stored(server, draft):
    return server.expert.request("GET", f"drafts/{draft['id']}/")


def revise(server, draft, sheet):
    server.expert.request("PUT", f"drafts/{draft['id']}/", json={"revision": draft["revision"], "sheet": sheet})


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def feature(page, title):
    return (
        page.get_by_role("list", name="Features to add")
        .get_by_role("button")
        .filter(has=page.get_by_text(title, exact=True))
    )


def node(page, name):
    return page.locator(f"[data-node='{name}']")


def middle(page, name, part=".body"):
    box = node(page, name).locator(part).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def link(page, parent, child):
    drag(page, middle(page, parent, ".handle"), middle(page, child))


def swipe(page, start, end):
    session = page.context.new_cdp_session(page)
    for step in range(9):
        x, y = (a + (b - a) * step / 8 for a, b in zip(start, end, strict=True))
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def tab_to(page, target, key="Tab"):
    for _ in range(40):
        if target.evaluate("element => element.contains(document.activeElement)"):
            return
        page.keyboard.press(key)
    pytest.fail(f"{key} does not reach {target}")


def shown_links(page):
    return sorted(page.locator(".link").evaluate_all("all => all.map(own => JSON.parse(own.dataset.link))"))


def places(page):
    expect(node(page, ACTIVITY)).to_be_visible()
    return dict(
        page.locator(".node").evaluate_all("all => all.map(own => [own.dataset.node, own.getAttribute('transform')])")
    )


def compiled(page):
    button(page, "Compile").click()
    return page.locator("#network-verdict")


def trained_links(server, wearer, files, draft):
    """The links of each context's own network, in a model trained on the published draft."""
    published = {"revision": stored(server, draft)["revision"]}
    version = server.expert.request("POST", f"drafts/{draft['id']}/publish/", json=published)
    prescribed = {"patient": "drawn-for", "scenario": version["id"]}
    prescription = server.expert.request("POST", "prescriptions/", json=prescribed)["id"]
    with (files / "train.csv").open("rb") as motion:
        wearer.teach(prescription, [("train.csv", motion)], read_surroundings(files / "train.jsonl"))
    model = wearer.request("GET", f"prescriptions/{prescription}/model/")
    return {
        context: sorted(
            [[parent, own["feature"]] for own in network["nodes"] for parent in own["parents"]]
            + [[parent, ACTIVITY] for parent in network["activity_parents"]]
        )
        for context, network in model["activity_model"]["context_classifiers"].items()
    }


def test_a_network_drawn_by_mouse_arrives_link_for_link_in_the_trained_model(page, server, wearer, files):
    draft = opened(page, new_draft(server))
    expect(page.get_by_role("heading", name="Situa chooses for you")).to_be_visible()
    assert_accessible(page)
    page.get_by_label("Context").select_option("1")
    button(page, "Draw my own").click()
    button(page, "Add the activity node").click()
    page.get_by_label("Link new features to Activity").uncheck()
    for title in ("Bounce", "Sway", "Peak force"):
        feature(page, title).click()
    page.get_by_label("Sensor", exact=True).select_option("wrist")
    page.get_by_label("Search the features").fill("beats a second")
    page.get_by_role("list", name="Features to add").get_by_role("button").click()
    expect(node(page, RHYTHM)).to_contain_text("Not linked")
    expect(compiled(page)).to_contain_text("cannot run yet")

    drawn = [[ACTIVITY, BOUNCE], [ACTIVITY, SWAY], [BOUNCE, SWAY], [RHYTHM, ACTIVITY]]
    for parent, child in [*drawn, [SWAY, "waist.peak_force"], [ACTIVITY, BOUNCE]]:
        link(page, parent, child)
    expect(node(page, "waist.peak_force")).to_contain_text("No effect")
    page.mouse.click(*middle(page, "waist.peak_force"))
    button(page, "Delete").click()
    expect(compiled(page)).to_contain_text(re.compile("Ready to run.*gym.*3 features.*4 arrows"))
    assert_accessible(page)
    assert trained_links(server, wearer, files, draft) == {"gym": sorted(drawn)}


def test_a_network_drawn_by_keyboard_alone_arrives_in_the_trained_model(page, server, wearer, files):
    draft = opened(page, new_draft(server))
    said = page.locator("#network-said")
    tab_to(page, button(page, "Draw my own"))
    press(page, "Enter", "Enter")
    expect(node(page, ACTIVITY)).to_be_focused()
    for words in ("up-and-down", "sideways", "strongest push"):
        tab_to(page, page.get_by_label("Search the features"), "Shift+Tab")
        press(page, "Control+a")
        page.keyboard.type(words)
        press(page, "ArrowDown", "Enter")
    expect(said).to_have_text("Added Peak force (waist), and linked it.")

    tab_to(page, page.locator("#network-canvas"))
    press(page, "Delete")
    expect(node(page, ACTIVITY)).to_be_focused()
    press(page, "ArrowDown", "Enter", "Escape")
    expect(said).to_have_text("No arrow was drawn.")
    press(page, "Enter", "ArrowDown", "Enter")
    expect(said).to_have_text("Arrow from Sway (waist) to Bounce (waist) added.")
    press(page, "Enter", "ArrowUp", "Enter")
    expect(said).to_contain_text("cycle")
    press(page, "ArrowRight", "ArrowRight")
    expect(button(page, "Arrow from Sway (waist) to Bounce (waist). Part of a cycle")).to_be_focused()
    press(page, "Delete")
    before = places(page)
    press(page, "Shift+ArrowDown")
    assert [name for name, place in places(page).items() if place != before[name]] == [ACTIVITY]

    tab_to(page, button(page, "Compile"), "Shift+Tab")
    press(page, "Enter")
    expect(page.locator("#network-verdict")).to_contain_text("Ready to run")
    assert trained_links(server, wearer, files, draft) == {"home": sorted([*STAR[:2], [BOUNCE, SWAY]])}


def test_a_network_drawn_by_touch_arrives_in_the_trained_model_and_the_page_still_scrolls(
    open_page, server, wearer, files
):
    page = open_page(**PHONE)
    draft = opened(page, new_draft(server))
    button(page, "Draw my own").tap()
    button(page, "Add the activity node").tap()
    for title in ("Bounce", "Sway", "Rhythm"):
        feature(page, title).tap()
    page.locator("#network-view").evaluate("view => view.scrollIntoView({block: 'center'})")
    scrolled, before = page.evaluate("scrollY"), places(page)
    swipe(page, middle(page, BOUNCE, ".handle"), middle(page, SWAY))
    x, y = middle(page, "waist.rhythm")
    swipe(page, (x, y), (x, y + 60))
    eventually(lambda: places(page)["waist.rhythm"] != before["waist.rhythm"], 5)
    assert page.evaluate("scrollY") == scrolled
    page.touchscreen.tap(*middle(page, BOUNCE, ".handle"))
    page.touchscreen.tap(*middle(page, "waist.rhythm"))
    page.touchscreen.tap(*middle(page, SWAY))
    expect(page.locator("#network-selected")).to_contain_text("Amount of sideways and forward movement")

    x, y = middle(page, ACTIVITY)
    swipe(page, (x, y + 150), (x, y + 30))
    eventually(lambda: page.evaluate("scrollY") > scrolled, 5)
    expect(compiled(page)).to_contain_text("Ready to run")
    assert_accessible(page)
    drawn = [*STAR[:2], [ACTIVITY, "waist.rhythm"], [BOUNCE, SWAY], [BOUNCE, "waist.rhythm"]]
    assert trained_links(server, wearer, files, draft) == {"home": sorted(drawn)}


def test_a_cycle_is_marked_in_words_as_it_is_drawn_and_reversing_an_arrow_mends_it(page, server):
    draft = opened(page, new_draft(server, [*STAR, [BOUNCE, SWAY]]))
    link(page, SWAY, ACTIVITY)
    expect(page.locator(".node", has_text="Cycle: delete an arrow")).to_have_count(3)
    expect(node(page, RHYTHM)).not_to_contain_text("Cycle")
    expect(page.locator(".link.faulty")).to_have_count(4)
    expect(compiled(page)).to_contain_text(re.compile("cannot run yet.*cycle"))
    assert "cycle" in stored(server, draft)["problems"][0]["text"]
    assert_accessible(page)
    button(page, "Show").click()
    button(page, "Reverse").click()
    assert shown_links(page) == sorted([*STAR, [BOUNCE, SWAY]])
    expect(compiled(page)).to_contain_text("Ready to run")


def test_a_feature_of_a_sensor_that_was_taken_away_is_marked(page, server):
    draft = new_draft(server, STAR)
    revise(server, draft, draft["sheet"] | {"sensors": ["waist"]})
    opened(page, draft)
    expect(page.locator(".node.faulty")).to_have_count(1)
    expect(node(page, RHYTHM)).to_contain_text("No such sensor")
    expect(compiled(page)).to_contain_text("no sensor “wrist”. Place it on the body, or delete Rhythm (wrist).")
    button(page, "Show").click()
    press(page, "Delete")
    expect(compiled(page)).to_contain_text("Ready to run")


def test_a_fourth_feature_pointing_to_one_box_is_marked_as_the_server_refuses_it(page, server):
    others = ["waist.tilt_x", "waist.tilt_y"]
    links = [*STAR, *([ACTIVITY, own] for own in others), *([own, BOUNCE] for own in [*others, SWAY])]
    draft = opened(page, new_draft(server, links))
    expect(compiled(page)).to_contain_text("Ready to run")
    link(page, RHYTHM, BOUNCE)
    expect(node(page, BOUNCE)).to_contain_text("Too many arrows in")
    expect(compiled(page)).to_contain_text("At most 3 features may point to Bounce (waist)")
    assert stored(server, draft)["problems"]


def test_each_change_is_one_step_to_undo_and_places_survive_a_reload(page, server):
    draft = opened(page, new_draft(server, STAR))
    tidy = places(page)
    x, y = middle(page, SWAY)
    drag(page, (x, y), (x + 240, y + 30))
    moved = places(page)
    assert [name for name in tidy if moved[name] != tidy[name]] == [SWAY]
    page.mouse.click(*page.evaluate(_ON_FIRST_ARROW))
    press(page, "Delete")
    assert shown_links(page) == sorted(STAR[1:])
    press(page, "Control+z")
    assert (shown_links(page), places(page)) == (sorted(STAR), moved)
    button(page, "Undo").click()
    assert places(page) == tidy
    button(page, "Redo").click()
    expect(compiled(page)).to_contain_text("Ready to run")
    page.reload()
    assert places(page) == moved

    button(page, "Tidy up").click()
    assert places(page) == tidy
    button(page, "Let Situa choose again").click()
    eventually(lambda: stored(server, draft)["sheet"]["contexts"][0]["network"] is None, 5)
    button(page, "Undo").click()
    assert shown_links(page) == sorted(STAR)


_ON_FIRST_ARROW = """() => {
    const line = document.querySelector(".link .line");
    const {x, y} = line.getPointAtLength(line.getTotalLength() * 0.7).matrixTransform(line.getScreenCTM());
    return [x, y];
}"""


def test_forty_features_are_laid_out_apart_and_fit_the_view(page, server):
    names = [f"{sensor}.{own}" for sensor in SCENARIO.sensors for own in list(FEATURES)[:20]]
    opened(
        page, new_draft(server, [[ACTIVITY, own] for own in names] + list(zip(names[::2], names[1::2], strict=True)))
    )
    button(page, "Fit").click()
    view = page.locator("#network-view").bounding_box()
    boxes = [own.bounding_box() for own in page.locator(".node .body").all()]
    assert len(boxes) == 41
    assert all(view["y"] <= own["y"] <= view["y"] + view["height"] - own["height"] for own in boxes)
    for a, b in itertools.combinations(boxes, 2):
        assert abs(a["x"] - b["x"]) >= min(a["width"], b["width"]) or abs(a["y"] - b["y"]) >= a["height"]


def test_a_suggestion_is_laid_out_runs_and_is_one_step_to_undo(page, server, files):
    draft = opened(page, new_draft(server))
    button(page, "Draw my own").click()
    feature(page, "Bounce").click()
    button(page, "Suggest").click()
    button(page, "Cancel").click()
    expect(page.locator(".node")).to_have_count(1)

    button(page, "Suggest").click()
    page.get_by_label("Upload files").check()
    page.locator("dialog input[type=file]").first.set_input_files(files / "train.csv")
    button(page, "Suggest a network").click()
    expect(page.get_by_text("This is Situa’s suggestion")).to_be_visible(timeout=90_000)
    assert len(set(places(page).values())) == len(places(page)) > 1
    expect(compiled(page)).to_contain_text("Ready to run")
    assert sorted(stored(server, draft)["sheet"]["contexts"][0]["network"]["links"]) == shown_links(page)
    button(page, "Undo").click()
    expect(page.locator(".node")).to_have_count(1)
    assert shown_links(page) == []


def test_odd_names_stay_text(page, server):
    sensor = f"{ODD_NAME} no.2"
    contexts = {"101": {"activities": ["sitting"]}, ODD_NAME: {"activities": ["__proto__", ODD_NAME]}}
    draft = opened(page, new_draft(server, sensors=[sensor], contexts=contexts), "?context=1")
    expect(page.get_by_text(f"In “{ODD_NAME}”")).to_be_visible()
    button(page, "Draw my own").click()
    feature(page, "Bounce").click()
    button(page, "Add the activity node").click()
    expect(button(page, f"Bounce ({sensor})")).to_be_visible()
    expect(compiled(page)).to_contain_text(f"by 1 feature from {sensor}")
    expect(page.locator("main b")).to_have_count(0)
    assert stored(server, draft)["sheet"]["contexts"][1]["network"]["links"] == [[ACTIVITY, f"{sensor}.bounce"]]


def test_it_says_when_a_context_does_not_use_the_default_model(page, server):
    contexts = {"home": {"activities": ["sitting"]}, "gym": {"activities": ["running"], "model": {"classifier": "knn"}}}
    opened(page, new_draft(server, contexts=contexts, model={"bins": 6}), "?context=99")
    expect(page.get_by_text("follows the scenario’s model settings (bins: 6)")).to_be_visible()
    page.get_by_label("Context").select_option("1")
    page.reload()
    expect(page.get_by_text("settings of its own (classifier: knn)")).to_be_visible()


def test_a_draft_with_no_context_says_what_to_do_first(page, server):
    draft = new_draft(server)
    revise(server, draft, {})
    opened(page, draft)
    expect(page.get_by_role("link", name="add a context and place a sensor")).to_be_visible()
