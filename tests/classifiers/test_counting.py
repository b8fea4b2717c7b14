"""The `templates` activity model, from training to results."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from situa_classifiers import Monitor, Privacy, Scenario, classify, correct, explain, train
from situa_classifiers._model import parse_model
from situa_classifiers.totals._spells import immobile_spells
from situa_classifiers.totals._stretches import Stretch
from situa_sensors import InputError, Recording, cut_windows
from situa_sensors._simulation import Bout, SimulatedPerson

SENSORS = ["waist", "wrist"]
LESSON = [
    Bout("gym", "rest", 60),
    Bout("gym", "curl", 60, 30),
    Bout("gym", "slow_raise", 70, 10),
    Bout("gym", "touch", 60, 10, moving=0.3),
]


def recorded(bouts, seed=1):
    return SimulatedPerson("counting", seed).recording(bouts, SENSORS)


def rest(seconds):
    return Bout("gym", "rest", seconds)


@cache
def trained(window_s=4.0, model="templates"):
    gym = {"activities": [bout.activity for bout in LESSON], "model": model}
    scenario = Scenario(name="Gym", sensors=SENSORS, window_s=window_s, contexts={"gym": gym})
    return train([recorded(LESSON, 0)], scenario=scenario)


def totals(results):
    counts = {}
    for result in results:
        if result.repetitions:
            counts[result.activity] = counts.get(result.activity, 0) + result.repetitions
    return counts


def without(recording, first_s, last_s):
    kept = {
        name: own.take(np.flatnonzero((own.t < first_s) | (own.t >= last_s))) for name, own in recording.sensors.items()
    }
    return Recording(kept, recording.labels)


def test_training_cuts_templates_of_what_moves_and_none_of_rest():
    report = trained().report["templates"]
    assert set(report) == {"curl", "slow_raise", "touch"}
    assert report["curl"]["seconds"] == pytest.approx(2, rel=0.2)
    assert report["slow_raise"]["seconds"] == pytest.approx(7, rel=0.2)


@pytest.mark.parametrize("window_s", [1.0, 4.0, 13.0])
@pytest.mark.parametrize("seed", range(4))
def test_each_repetition_is_counted_once_whatever_the_window_and_phase(window_s, seed):
    draw = np.random.default_rng(seed)
    done = dict(zip(("curl", "slow_raise", "touch"), draw.integers(1, 9, 3).tolist(), strict=True))
    bouts = [rest(draw.uniform(1, 14))]
    for lesson in LESSON[1:]:
        seconds = done[lesson.activity] * lesson.seconds / lesson.repetitions * draw.uniform(0.85, 1.2)
        bouts += [lesson._replace(seconds=seconds, repetitions=done[lesson.activity]), rest(draw.uniform(14, 20))]
    assert totals(classify(trained(window_s).model, recorded(bouts, seed + 1))) == done


def test_results_give_tempo_and_likeness_and_rest_counts_nothing():
    model = trained().model
    results = list(classify(model, recorded([rest(12), Bout("gym", "curl", 24, 10), rest(20)])))
    assert {(own.activity, own.repetitions) for own in results[:3] + results[-3:]} == {("rest", None)}
    assert results[7].tempo_per_min == pytest.approx(25, rel=0.1)
    assert results[7].likeness > 0.9
    assert "matches the templates of curl" in explain(model, results[7]).text


def test_the_last_window_counts_the_repetition_that_ends_with_it():
    assert totals(classify(trained().model, recorded([rest(4), Bout("gym", "curl", 12, 6)]))) == {"curl": 6}


def test_a_restart_before_every_window_changes_nothing():
    model, recording = trained().model, without(recorded([rest(5), *LESSON[1:3], rest(9)]), 20, 27)
    reloaded, state, results = parse_model(model.to_json()), None, []
    for window in cut_windows(recording):
        monitor = Monitor(reloaded, state=state)
        results.append(monitor.step(window))
        state = json.loads(json.dumps(monitor.state, allow_nan=False, sort_keys=True))
        assert len(json.dumps(state["counter"])) < 6000
    assert results == list(classify(model, recording))


def test_a_gap_loses_only_the_repetitions_in_it():
    recording = without(recorded([rest(4), Bout("gym", "curl", 8, 4)] * 4), 12.2, 26)
    results = list(classify(trained().model, recording))
    assert (results[4].activity, results[4].repetitions) == ("no_data", None)
    assert totals(results) == {"curl": 12}


def test_a_pause_keeps_and_counts_nothing():
    monitor = Monitor(trained().model)
    windows = list(cut_windows(recorded([Bout("gym", "curl", 12, 6), rest(12)])))
    monitor.step(windows[0])
    assert [monitor.step(window, paused=True).repetitions for window in windows[1:3]] == [None, None]
    assert monitor.state["counter"] is None
    assert not totals(map(monitor.step, windows[3:]))


def test_a_private_exercise_is_not_counted():
    recording = recorded([rest(7), Bout("gym", "curl", 20, 10), rest(20)])
    assert not totals(classify(trained().model, recording, privacy=Privacy(activities=["curl"])))


def test_movement_that_matches_nothing_is_unknown():
    results = list(classify(trained().model, recorded([Bout("gym", "never_taught", 40, 20)])))
    assert not totals(results)
    assert {own.activity for own in results[2:]} == {"unknown"}


def test_without_its_sensor_an_exercise_is_not_said_to_have_no_repetitions():
    recording, training = recorded([Bout("gym", "curl", 20, 10)]), trained()
    others = {
        name: own for name, own in recording.sensors.items() if name != training.report["templates"]["curl"]["sensor"]
    }
    results = list(classify(training.model, replace(recording, sensors=others)))
    assert {(own.activity, own.repetitions) for own in results} == {("curl", None)}


def test_the_policy_keeps_the_counting_sensors_at_their_usual_rate():
    training = trained()
    for own in training.report["templates"].values():
        assert training.report["policy"]["gym"]["sensors"][own["sensor"]] is None
    recording = recorded([rest(40), Bout("gym", "curl", 20, 10), rest(8)])
    assert totals(classify(training.model, recording, policy=True)) == {"curl": 10}


def test_only_a_context_with_templates_counts():
    places = {"gym": {"activities": ["rest", "curl"], "model": "templates"}, "home": {"activities": ["rest", "curl"]}}
    model = train([recorded(LESSON[:2], 0)], scenario=Scenario(name="Two", sensors=SENSORS, contexts=places)).model
    recording = recorded([Bout("gym", "curl", 20, 10), rest(4)])
    assert totals(classify(model, recording, context="gym")) == {"curl": 10}
    assert {own.repetitions for own in classify(model, recording, context="home")} == {None}


def test_a_corrected_model_still_counts():
    model, recording = trained().model, recorded([rest(20), Bout("gym", "curl", 20, 10), rest(4)])
    model = correct(model, list(classify(model, recording))[:4], "rest")
    assert totals(classify(model, recording)) == {"curl": 10}


@pytest.mark.parametrize("damage", [{"sensor": "ankle"}, {"shapes": "AAAA"}, {"seconds": [2.0]}, {"seconds": [1e9]}])
def test_damaged_templates_are_refused(damage):
    fields = json.loads(trained().model.to_json())
    fields["templates"]["curl"] |= damage
    with pytest.raises(InputError, match="damaged"):
        parse_model(json.dumps(fields))


def test_other_models_neither_store_nor_remember_templates():
    training = trained(model="gaussian")
    assert "templates" not in json.loads(training.model.to_json()) | training.report
    assert "counter" not in Monitor(training.model).state


def test_an_uncounted_activity_is_named_and_counts_nothing():
    lesson = [*LESSON[:2], Bout("gym", "walking", 60)]
    fields = {"name": "Gym", "sensors": SENSORS, "model": "templates"}
    fields["contexts"] = {"gym": {"activities": [bout.activity for bout in lesson]}}
    model = train([recorded(lesson, 0)], scenario=Scenario(**fields, uncounted=["walking"])).model
    results = list(
        classify(model, recorded([Bout("gym", "walking", 40), rest(12), Bout("gym", "curl", 24, 10), rest(20)]))
    )
    assert ({own.activity for own in results[:10]}, totals(results)) == ({"walking"}, {"curl": 10})
    with pytest.raises(ValueError, match="choose from the activities"):
        Scenario(**fields, uncounted=["wlaking"])


@pytest.mark.parametrize(("repetitions", "spells"), [(8, 2), (1, 1), (None, 1)])
def test_a_quick_set_ends_an_immobile_spell(repetitions, spells):
    before, after = (Stretch(at, at + 60_000, "gym", "sitting", "sitting") for at in (0, 76_000))
    assert (
        len(immobile_spells([before, Stretch(60_000, 76_000, "gym", "curl", repetitions=repetitions), after])) == spells
    )
