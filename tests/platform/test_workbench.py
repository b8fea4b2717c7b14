"""Drafts, below the browser."""

import io
import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from hypothesis import given
from hypothesis import strategies as st

from simulated import SCENARIO, SCENARIO_YAML, scenario_with
from situa.scenarios.models import Scenario
from situa.workbench._changes import changes
from situa.workbench._problems import check
from situa.workbench._sheet import Sheet
from situa.workbench.models import Draft
from situa_classifiers import Scenario as Document
from situa_classifiers import read_scenario
from situa_classifiers._scenario_file import scenario_text
from situa_classifiers.features._catalogue import FEATURES

WHO = ("patient", "clinician", "expert", "other_expert", None)
NAMES = st.sampled_from(
    ['<b>Café & "bar"</b>', "卧室", "101", "7", "no", "null", "~", "{0}", "a: b", "# c", "__proto__"]
)
TEXTS = st.sampled_from(["", "Two\nlines", "- é 😀", "null", "a\x85b", "tab\tand\u2028break"])
DRAWN = {"links": [["activity", "waist.tilt_x"], ["waist.tilt_x", "waist.bounce"]]}
MODELS = [None, {}, {"classifier": "knn"}, DRAWN, DRAWN | {"alpha": 2, "positions": {"activity": [3, 4]}}]
SETTINGS = [{}, {"window_s": 2.5}, {"policy": {"falls": False}}, {"model": DRAWN}, {"committee": []}]


@st.composite
def scenarios(draw):
    def context():
        activities = draw(st.lists(NAMES, min_size=1, max_size=3, unique=True))
        own = {"prior": draw(st.sampled_from([{}, {activities[0]: 2}])), "model": draw(st.sampled_from(MODELS))}
        return {"activities": activities, "purpose": draw(TEXTS), **own}

    contexts = {name: context() for name in draw(st.lists(NAMES, min_size=1, max_size=3, unique=True))}
    first, instruction = next(iter(contexts.values()))["activities"][0], draw(TEXTS)
    fields = {"name": draw(NAMES), "sensors": ["waist", draw(NAMES)], "contexts": contexts}
    fields["instructions"] = {first: instruction} if instruction else {}
    return Document.model_validate(fields | draw(st.sampled_from(SETTINGS)))


@pytest.fixture
def draft(clinic):
    own = Draft.begin(clinic.expert, Sheet.of(SCENARIO))
    own.versions.add(clinic.scenario)
    return own


@pytest.fixture
def expert(client, clinic):
    client.force_login(clinic.expert)
    return client


def sheet_with(**fields):
    return Sheet.of(SCENARIO).model_dump(mode="json") | fields


@given(scenarios())
def test_a_scenario_comes_through_the_editor_and_its_export_unchanged(scenario):
    edited, _ = check(Sheet.model_validate_json(Sheet.of(scenario).model_dump_json()))
    assert edited.model_dump_json() == scenario.model_dump_json()
    assert read_scenario(io.BytesIO(scenario_text(edited).encode())) == scenario


@given(scenarios(), scenarios(), st.sampled_from(["name", "sensors", "contexts", "activities", "settings"]))
def test_the_diff_is_empty_only_when_nothing_differs(one, other, part):
    before = Sheet.of(one)
    after, _ = check(before.model_copy(update={part: getattr(Sheet.of(other), part)}))
    for changed in filter(None, (after, other)):
        assert (changes(before, Sheet.of(changed)) == []) == (changed.model_dump_json() == one.model_dump_json())


def test_the_diff_speaks_in_the_editors_words():
    contexts = {"home": {"activities": ["sitting", "walking"], "model": DRAWN}, "park": {"activities": ["running"]}}
    after = scenario_with(contexts=contexts, committee=["wifi", "sound"], window_s=2, instructions={"sitting": "Sit."})
    assert [tuple(own) for own in changes(Sheet.of(SCENARIO), Sheet.of(after))] == [
        ("removed", "Activity “standing” in “home”"),
        ("added", "A drawn network for “home”, with 2 links and these features: tilt x (waist), bounce (waist)"),
        ("added", "Context “park”, with running"),
        ("removed", "Context “gym”"),
        ("added", "The instruction for “sitting”: “Sit.”"),
        ("removed", "Telling places apart by “Time of day”"),
        ("changed", "Seconds per result, from 4 to 2"),
    ]


def test_a_scenario_without_the_new_fields_is_stored_as_the_first_release_stored_it():
    stored = json.loads(SCENARIO.model_dump_json())
    assert "instructions" not in stored
    assert "positions" not in stored["model"]


@pytest.mark.parametrize(
    ("fields", "part", "words"),
    [
        ({"name": " "}, "name", "Give the scenario a name"),
        ({"sensors": []}, "sensors", "Place at least one sensor"),
        ({"contexts": [{"name": "home", "activities": ["sitting"]}]}, "grid", 'Tick a context for "standing"'),
        ({"contexts": [{"name": "a b"}, {"name": "A_b"}]}, "grid", "Two contexts are called"),
        ({"settings": {"window_s": 99}}, "settings", "at most 30"),
        ({"committee": ["oracle"]}, "committee", "no committee member"),
    ],
)
def test_an_unfinished_draft_is_saved_with_its_problems_and_cannot_be_published(api, draft, fields, part, words):
    saved = api("expert", "put", f"drafts/{draft.pk}/", {"revision": 1, "sheet": sheet_with(**fields)}).json()
    assert (saved["problems"][0]["part"], words in saved["problems"][0]["text"]) == (part, True)
    assert words in api("expert", "post", f"drafts/{draft.pk}/publish/", {"revision": 2}).json()["detail"]
    assert api("expert", "get", f"drafts/{draft.pk}/yaml/").json()["text"].count("contexts:") == 1


@pytest.mark.parametrize("sheet", [[], {"name": "\ud800"}, {"contexts": 3}, {"settings": {"a": "\ud800"}}])
def test_a_sheet_of_the_wrong_shape_is_refused(api, draft, sheet):
    assert api("expert", "put", f"drafts/{draft.pk}/", {"revision": 1, "sheet": sheet}).status_code == 400


def test_a_drawing_too_large_to_train_cannot_be_published():
    names = [f"waist.{feature}" for feature in FEATURES]
    links = [[parent, name] for at, name in enumerate(names) for parent in ("activity", *names[max(at - 3, 0) : at])]
    home = {"activities": list("abcdefgh"), "model": {"links": links}}
    scenario, (problem,) = check(Sheet.of(scenario_with(contexts={"home": home})))
    assert (scenario, problem.part, "too large" in problem.text) == (None, "network", True)


def test_the_second_of_two_saves_is_refused_with_what_differs(api, clinic, draft):
    route = f"drafts/{draft.pk}/"
    api("expert", "put", f"{route}editors/", {"editors": ["other_expert"]})
    theirs = {"revision": 1, "sheet": sheet_with(purpose="Theirs")}
    assert [api("other_expert", "put", route, theirs).status_code for _ in range(2)] == [200, 200]
    refused = api("expert", "put", route, {"revision": 1, "sheet": sheet_with(purpose="Mine")})
    assert (refused.status_code, refused.json()["draft"]["sheet"]["purpose"]) == (409, "Theirs")
    assert refused.json()["changes"] == [{"kind": "changed", "text": "The purpose, from “Mine” to “Theirs”"}]
    assert api("expert", "post", f"{route}publish/", {"revision": 1}).status_code == 409

    published = api("other_expert", "post", f"{route}publish/", {"revision": 2}).json()
    assert (published["author"], published["version"]) == ("expert", 2)
    assert api("other_expert", "get", f"scenarios/{published['id']}/").status_code == 200
    assert api("other_expert", "get", f"prescriptions/{clinic.prescription.pk}/").status_code == 404
    assert api("other_expert", "delete", route).status_code == 403


def test_a_new_draft_cannot_become_a_version_of_a_namesake(api, clinic):
    made = api("expert", "post", "drafts/", {"scenario": clinic.scenario.pk}).json()
    assert made["sheet"]["name"] == "Home and gym (2)"
    api("expert", "put", f"drafts/{made['id']}/", {"revision": 1, "sheet": sheet_with(purpose="Another")})
    assert "already a scenario" in api("expert", "post", f"drafts/{made['id']}/publish/", {"revision": 2}).text
    assert Scenario.objects.count() == 1


def test_an_uploaded_file_leads_to_the_next_version_but_never_replaces_unpublished_work(expert, draft):
    def upload(text):
        file = SimpleUploadedFile("ward.yaml", text.encode("utf-16"))
        return expert.post("/admin/drafts/new/", {"upload": "1", "file": file})

    assert "line 2: sensor: unknown key" in upload(SCENARIO_YAML.replace("sensors", "sensor")).text
    assert upload(SCENARIO_YAML + "purpose: First\n").url == draft.get_absolute_url()
    assert upload(SCENARIO_YAML + "purpose: Second\n").url != draft.get_absolute_url()
    assert [own.sheet.purpose for own in Draft.objects.order_by("pk")] == ["First", "Second"]
    assert Draft.objects.latest("pk").publish(1).version == 2


def test_publishing_warns_of_a_version_that_came_from_elsewhere(expert, clinic, draft):
    Scenario.publish(scenario_with(purpose="By command"), clinic.expert)
    page = expert.get(f"{draft.get_absolute_url()}publish/").text
    assert "Version 2 was not published from this draft" in page
    assert "The purpose: “By command”" in page


def test_each_route_answers_each_role_as_it_should(api, client, clinic, draft):
    def rest(who, method, route, body):
        with transaction.atomic():
            code = api(who, method, route, body).status_code
            transaction.set_rollback(True)
        return code

    def page(who, route):
        client.force_login(getattr(clinic, who)) if who else client.logout()
        return client.get(f"/admin/{route}").status_code

    own, version = f"drafts/{draft.pk}/", f"scenarios/{clinic.scenario.pk}/"
    calls = [
        ("get", own, None, (403, 403, 200, 404, 401)),
        ("get", f"{own}yaml/", None, (403, 403, 200, 404, 401)),
        ("put", own, {"revision": 1, "sheet": {}}, (403, 403, 200, 404, 401)),
        ("put", f"{own}editors/", {"editors": ["clinician"]}, (403, 403, 400, 404, 401)),
        ("post", f"{own}publish/", {"revision": 1}, (403, 403, 201, 404, 401)),
        ("delete", own, None, (403, 403, 204, 404, 401)),
        ("post", "drafts/", {"scenario": clinic.scenario.pk}, (403, 403, 201, 400, 401)),
    ]
    assert [(*call, tuple(rest(who, *call) for who in WHO)) for *call, _ in calls] == calls
    for route in (own, f"{own}networks/", f"{own}publish/", f"{own}export/", version, f"{version}export/"):
        assert [page(who, route) for who in WHO] == [302, 302, 200, 404, 302], route
    client.force_login(clinic.other_expert)
    for source in ({"draft": draft.pk}, {"scenario": clinic.scenario.pk}, {"scenario": "x"}):
        assert client.post("/admin/drafts/new/", source).status_code == 404
