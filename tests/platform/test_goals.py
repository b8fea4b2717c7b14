"""Goals and alert rules: progress, one patient's adjustments, and what a draft makes of them."""

from datetime import timedelta

import pytest

from simulated import SCENARIO_YAML, WORN_ON, moving
from situa.goals._progress import rules_of
from situa.prescribing._moving import move
from situa.scenarios.models import Prescription, Scenario
from situa.workbench._changes import changes
from situa.workbench._problems import check
from situa.workbench._sheet import Sheet
from situa_classifiers._scenario_file import parse_scenario

RUNNING, STEPS = {"amount": 1, "activity": "running"}, {"amount": 9000, "unit": "steps", "per": "week"}


@pytest.fixture
def adjust(api, clinic):
    return lambda who="clinician", **body: api(who, "patch", f"prescriptions/{clinic.prescription.pk}/goals/", body)


def test_progress_is_a_count_of_the_results_and_a_day_without_data_has_no_figure(trained, send, api, adjust):
    adjust(goals=[RUNNING, STEPS, {**RUNNING, "activity": "Sitting"}])
    results = send(trained.prescription, moving("running", 80))
    route, asked = f"patients/{trained.patient.pk}/goals/", {"date": WORN_ON.date() + timedelta(days=1), "periods": 2}
    found = api("clinician", "get", route, asked).json()
    running, steps, sitting = (own["periods"] for own in found["goals"])
    ran_min = sum(own.activity == "running" for own in results) * 4 / 60
    assert [(own["done"], own["met"]) for own in running] == [(pytest.approx(ran_min), True), (None, False)]
    assert [own["coverage"] for own in running] == [pytest.approx(80 / 86_400), 0]
    assert steps[-1]["done"] == sum(own.steps for own in trained.prescription.results.all()) > 100
    assert (sitting[0]["done"], sitting[0]["met"]) == (0, False)
    assert api("patient", "get", route, asked).json() == found
    assert api("other_clinician", "get", route).status_code == 404


def test_the_page_says_which_goals_wait_on_training(trained, adjust, client):
    adjust(goals=[RUNNING, {**RUNNING, "activity": "standing"}])
    client.force_login(trained.patient)
    page = client.get(f"/care/patients/{trained.patient.pk}/goals/").text
    assert "may not be counted: 1 minute of standing a day." in page


def test_only_the_care_team_adjusts_and_never_over_a_change_they_have_not_seen(adjust, api, clinic):
    assert [adjust(who, goals=[RUNNING]).status_code for who in ("patient", "other_clinician")] == [403, 404]
    assert adjust(goals=[RUNNING], revision=0).json()["changed_by"] == "clinician"
    assert adjust("expert", goals=[], revision=0).status_code == 409
    adjust(alerts={"silent_min": None})
    own = adjust(alerts={"immobile_min": 60}).json()
    assert own["alerts"] == own["scenario_alerts"] | {"silent_min": None, "immobile_min": 60}
    assert (len(own["goals"]), rules_of(Prescription.objects.get()).immobile_min) == (1, 60)
    own = api("expert", "delete", f"prescriptions/{clinic.prescription.pk}/goals/").json()
    assert (own["adjusted"], own["goals"], own["alerts"]) == (False, [], own["scenario_alerts"])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"goals": [RUNNING, {**RUNNING, "amount": 0}]}, "Goal 2, amount"),
        ({"goals": [{**RUNNING, "context": "home"}]}, "is not watched in"),
        ({"goals": [{**RUNNING, "amount": 5000}]}, "a day has room for 1,440 minutes"),
        ({"goals": [{**RUNNING, "amount": 10_081, "per": "week"}]}, "a week has room for 10,080 minutes"),
        ({"goals": [{"amount": 5}]}, "needs an activity"),
        ({"goals": [RUNNING] * 21}, "at most 20"),
        ({"goals": [STEPS], "alerts": {"silent_min": ""}}, "No data for"),
        ({"alerts": {"silent": 5}}, "silent"),
        ({"alerts": []}, "by name"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(adjust, body, message):
    refused = adjust(**body)
    assert (refused.status_code, message in refused.text) == (400, True)
    assert not adjust().json()["adjusted"]


def test_a_move_keeps_the_rules_and_the_goals_that_fit_and_says_which_did_not(adjust, api, clinic, client):
    adjust(goals=[RUNNING, STEPS], alerts={"fall": False})
    version = Scenario.publish(parse_scenario(SCENARIO_YAML.replace("running", "rowing")), clinic.expert)
    moved = move(clinic.prescription, version, clinic.expert)
    own = api("patient", "get", f"prescriptions/{moved.pk}/goals/").json()
    assert ([goal["unit"] for goal in own["goals"]], own["alerts"]["fall"]) == (["steps"], False)
    client.force_login(clinic.clinician)
    page = client.get(f"/care/patients/{clinic.patient.pk}/goals/").text
    assert "dropped in the move: 1 minute of running a day" in page
    assert "has ended or been moved" in adjust(goals=[]).text


@pytest.mark.parametrize(
    ("settings", "part"),
    [
        ({"goals": [{"amount": 5, "unit": "sit_to_stands"}], "postures": {"sitting": "other"}}, "goals"),
        ({"goals": [{"amount": ""}, 7]}, "goals"),
        ({"goals": 7}, "goals"),
        ({"alerts": {"silent_min": ""}}, "alerts"),
        ({"alerts": 7}, "alerts"),
        ({"postures": {"sitting": ["up"]}}, "postures"),
    ],
)
def test_a_draft_with_goals_that_cannot_hold_points_at_them_and_can_still_be_compared(settings, part):
    before = Sheet.of(parse_scenario(SCENARIO_YAML + "goals: [{amount: 9, unit: steps}]"))
    after = before.model_copy(update={"settings": settings})
    assert {problem.part for problem in check(after)[1]} == {part}
    assert ("removed", "Goal “9 steps a day”") in changes(before, after)
