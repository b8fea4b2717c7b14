import json

import pytest
import yaml
from hypothesis import assume, given
from hypothesis import strategies as st
from pydantic import ValidationError

from simulated import SCENARIO, SCENARIO_YAML
from situa_classifiers import Scenario, read_scenario
from situa_classifiers._scenario_file import example_files, parse_scenario, scenario_text
from situa_sensors import InputError


def test_a_minimal_scenario_gets_its_defaults():
    assert (SCENARIO.window_s, SCENARIO.selection, SCENARIO.committee) == (4, "weighted", ("time", "wifi", "sound"))
    assert SCENARIO.activities == ("sitting", "standing", "walking", "running")


def test_json_is_the_same_scenario_even_with_tabs():
    assert parse_scenario(json.dumps(yaml.safe_load(SCENARIO_YAML), indent="\t")) == SCENARIO


def test_names_that_yaml_would_convert_stay_names():
    scenario = parse_scenario("name: 2026\nsensors: [007]\ncontexts:\n  no: {activities: [on, 1.50]}")
    assert (scenario.name, scenario.sensors, scenario.contexts["no"].activities) == ("2026", ("007",), ("on", "1.50"))


@given(st.text(max_size=12) | st.sampled_from(["null", "~", "😀", '<b>Café & "bar"</b>', "卧室", "a: b", "- x"]))
def test_any_valid_name_survives_being_written_and_read(name):
    try:
        scenario = Scenario(name=name, sensors=["waist"], contexts={name: {"activities": [name]}})
    except ValidationError:
        assume(False)
    assert parse_scenario(scenario_text(scenario)) == scenario
    assert parse_scenario(json.dumps(scenario.model_dump(mode="json"))) == scenario


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gym: {activities", "gym: {activites", "line 5: contexts.gym.activites: .*did you mean `activities`"),
        ("[walking, running]", "[]", "line 5: contexts.gym.activities: list at least one"),
        ("[walking, running]", "running", "line 5: contexts.gym.activities: expected a list"),
        ("{activities: [walking, running]}", "[running]", r"line 5: contexts.gym: expected \{activities"),
        ("running]", "unknown]", r"line 5: contexts.gym.activities\[1\]: .*state"),
        ("running]", "walking]", "line 5: contexts.gym.activities: .*listed twice"),
        ("running]", "Sitting]", r"line 5: contexts.gym.activities\[1\]: .*spelt"),
        ("gym:", "home:", 'line 5: "home" appears twice'),
        ("[waist, wrist]", "[]", "line 2: sensors: .*at least one sensor"),
        ("[waist, wrist]", "[a;b]", r"line 2: sensors\[0\]: .*semicolon"),
        ("name: Home and gym\n", "", "line 1: name: this is required"),
        ("contexts:", "window_s: 0\ncontexts:", "line 3: window_s: expected 1 or more"),
        ("contexts:", "committee: [gps]\ncontexts:", r"line 3: committee\[0\]: there is no committee member"),
        ("contexts:", "format_version: 2\ncontexts:", "line 3: format_version: .*newer Situa"),
        ("contexts:", "model: {features: [tilt]}\ncontexts:", r"line 3: model.features\[0\]: .*did you mean `tilt_"),
        ("contexts:", "model: {features: [knee.sway]}\ncontexts:", 'line 3: .*needs the sensor "knee"'),
        ("contexts:", "model: {classifier: svm}\ncontexts:", "line 3: model.classifier: .*network, gaussian, knn"),
        ("contexts:", "model: {links: [[activity, sway]]}\ncontexts:", "line 3: .*with its sensor"),
        ("contexts:", "model: {links: [[activity]]}\ncontexts:", "line 3: .*expected a link"),
        ("contexts:", "model: {links: [[waist.sway, waist.bounce]]}\ncontexts:", "line 3: .*link `activity`"),
        ("running]", "running], prior: {rowing: 2}", "line 5: contexts.gym.prior.rowing: .*walking, running"),
        (
            "running]",
            "running], model: {links: [[activity, waist.sway], [waist.sway, activity]]}",
            "line 5: contexts.gym.model.links: .*cycle, activity → waist.sway → activity",
        ),
        (
            "contexts:",
            "beliefs: [{activity: running, feature: waist.rhythm, between: [3, 2]}]\ncontexts:",
            r"line 3: beliefs\[0\].between: .*lower",
        ),
        ("  gym", "\tgym", "line 5: not valid YAML"),
        (SCENARIO_YAML, "", "line 1: expected a scenario"),
    ],
)
def test_an_error_names_the_line_and_the_field(old, new, message):
    with pytest.raises(InputError, match=f"s.yaml, {message}"):
        parse_scenario(SCENARIO_YAML.replace(old, new), "s.yaml")


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(9)),
        "a: &a [*a]",
        "[" * 5000,
        "#" * 2**19,
    ],
    ids=["aliases", "itself", "nesting", "size"],
)
def test_a_document_past_the_limits_is_refused(text):
    with pytest.raises(InputError, match="limit|not valid"):
        parse_scenario(text)


def test_the_examples_are_valid():
    examples = {scenario.name: scenario for scenario in map(read_scenario, example_files())}
    assert len(examples) == 7
    assert examples["Daily life"].contexts["bus"].activities == ("sitting", "standing")
