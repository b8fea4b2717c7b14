"""Holding out, trying a scenario, and suggesting a network."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulated import SCENARIO, moving, scenario_with, session, training_session
from situa_classifiers._feature_survey import suggest_links
from situa_classifiers._holding_out import Session, held_out
from situa_classifiers._trying import try_scenario
from situa_sensors import InputError
from situa_sensors._simulation import Bout


def silent(share):
    assert 0 <= share <= 1


@settings(max_examples=15)
@given(st.lists(st.tuples(st.sampled_from(SCENARIO.activities), st.integers(2, 60)), min_size=1, max_size=5))
def test_every_sample_and_observation_is_either_learnt_from_or_tested_on(bouts):
    recording, surroundings = session([Bout("home", *bout) for bout in bouts])
    split = held_out([Session([recording], surroundings)], SCENARIO.activities, 4)
    parts = [*split.recordings, *(case.recording for case in split.cases if case.recording)]
    assert np.array_equal(
        np.sort(np.concatenate([own.sensors["waist"].t for own in parts])), recording.sensors["waist"].t
    )
    heard = [*split.surroundings, *(seen for case in split.cases for seen in case.surroundings)]
    assert sorted(seen.t for seen in heard) == pytest.approx([seen.t for seen in surroundings])
    for activity in SCENARIO.activities:
        held_s = sum(len(case.recording.sensors["waist"]) / 25 for case in split.cases if case.activity == activity)
        assert held_s <= 0.3 * sum(seconds for name, seconds in bouts if name == activity)


def test_files_named_after_activities_are_tried_and_their_contexts_scored_apart():
    recordings = [replace(moving(name), labels=None, name=f"p1-{name}.csv") for name in SCENARIO.activities]
    previous = scenario_with(sensors=["ankle"])
    report = try_scenario(SCENARIO, previous, [Session(recordings, training_session()[1])], None, silent).report
    assert report["draft"]["activity"]["labels"] == list(SCENARIO.activities)
    assert report["draft"]["activity"]["scored"] == 2 * len(recordings)
    assert report["draft"]["context"]["labels"] == ["home", "gym"]
    assert "none of the scenario's sensors (ankle)" in report["previous"]["error"]
    separations = [feature["separation"] for feature in report["spreads"]["features"]]
    assert separations == sorted(separations, reverse=True)


def test_a_mistake_holds_the_samples_of_its_own_window():
    mislabelled = replace(moving("running", 12), labels=("sitting",))
    tried = try_scenario(SCENARIO, None, [Session([session()[0]])], Session([mislabelled]), silent)
    (cell,) = tried.report["draft"]["activity"]["cells"]
    assert (cell["label"], cell["answer"], cell["windows"]) == ("sitting", "running", 3)
    mistake = tried.mistakes[cell["examples"][1]["number"]]
    assert mistake["signals"][0]["y"] == mislabelled.sensors["waist"].acceleration_g[100:200, 1].round(3).tolist()
    assert mistake["explanation"].startswith("Running")


def test_a_scenario_without_sensors_is_tried_on_surroundings_alone():
    recording, surroundings = training_session()
    places = scenario_with(sensors=[], contexts={"home": {}, "gym": {}})
    outcome = try_scenario(places, None, [Session([recording], surroundings)], None, silent).report["draft"]
    assert (outcome["activity"], outcome["context"]["labels"]) == (None, ["home", "gym"])


def test_recordings_too_short_to_hold_out_are_refused():
    with pytest.raises(InputError, match="too short to set part aside"):
        try_scenario(SCENARIO, None, [Session([moving("walking", 10), moving("sitting", 10)])], None, silent)


def test_a_suggested_network_is_small_and_valid_and_tells_the_activities_apart():
    learn = training_session()[0]
    drawn = scenario_with(model={"links": suggest_links([learn], SCENARIO, silent)})
    outcome = try_scenario(drawn, None, [Session([learn])], Session([session()[0]]), silent).report["draft"]
    assert len(outcome["features_used"]) == 8
    assert outcome["activity"]["accuracy"] > 0.9
    with pytest.raises(InputError, match="only walking"):
        suggest_links([moving("walking")], SCENARIO, silent)
