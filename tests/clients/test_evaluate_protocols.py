"""`situa evaluate --protocol`, on people whose gestures are made so that the right scores are known."""

import json

import numpy as np
import pytest

from running import run_here

REPEATS = 4
# By person: the beats in each label's two seconds. Ben's wave and sip are Ann's sip and wave.
BEATS = {"ann": {"wave": 1, "sip": 3, "shake": 6}, "ben": {"wave": 3, "sip": 1, "shake": 6}}


def write(path, beats, rate_hz, noise_g=0.02):
    random, t, lines = np.random.default_rng(rate_hz), np.arange(2 * rate_hz) / rate_hz, ["t,x,y,z,label"]
    for number, label in enumerate(list(beats) * REPEATS):
        x = 0.5 * np.sin(np.pi * beats[label] * t) + random.normal(0, noise_g, len(t))
        lines += [f"{2 * number + when:.3f},{own:.3f},0,1,{label}" for when, own in zip(t, x, strict=True)]
    path.write_text("\n".join(lines))
    return path


@pytest.fixture
def people(tmp_path):
    return [write(tmp_path / f"{name}.csv", BEATS[name], hz) for name, hz in (("ann", 25), ("ben", 50))]


def rows(files, protocol, *flags):
    return json.loads(run_here("evaluate", "--protocol", protocol, *files, "--json", *flags).stdout)["results"]


def scores(row):
    return [row[name] for name in ("tests", "accuracy", "precision", "recall", "f1")]


def test_a_persons_own_templates_are_used_only_where_the_protocol_allows(people):
    assert scores(*rows(people, "user-dependent")) == [24, 1, 1, 1, 1]
    assert [scores(own)[:2] for own in rows(people, "user-dependent", "-T", "1-2", "--rounds", 5)] == [[90, 1], [60, 1]]
    assert scores(*rows(people, "user-independent")) == [24, *[0.3333] * 4]
    assert scores(*rows(people, "user-independent", "-T", 2, "-P", 1, "--rounds", 3)) == [72, *[0.3333] * 4]


def test_no_instance_is_its_own_template(tmp_path):
    alike = write(tmp_path / "alike.csv", {"a": 0, "b": 0, "c": 0}, 25)
    assert rows([alike], "leave-one-out")[0]["accuracy"] < 0.7
    assert rows([write(tmp_path / "ann.csv", BEATS["ann"], 25)], "leave-one-out")[0]["accuracy"] == 1


def test_a_confusion_within_a_class_is_no_mistake_once_labels_are_grouped(people):
    assert scores(*rows(people, "user-independent", "--positive", "wave,Sip")) == [24, 1, 1, 1, 1]
    assert scores(*rows(people, "user-independent", "--positive", "wave,shake")) == [24, 0.3333, 0.5, 0.5, 0.5]


def test_a_seed_fixes_each_row_whatever_else_is_asked(tmp_path):
    noisy = [write(tmp_path / "noisy.csv", {"a": 0, "b": 0}, 25)]
    first, second = (rows(noisy, "user-dependent", "-T", "1,2", "--seed", seed) for seed in (1, 2))
    assert rows(noisy, "user-dependent", "-T", 2, "--seed", 1) == first[1:] != second[1:]


def test_windows_are_instances_and_the_table_is_for_people(people):
    assert (
        "48 instances of 3 labels" in run_here("evaluate", *people, "--protocol", "leave-one-out", "--window", 1).stdout
    )


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("-T 3", "need --protocol"),
        ("--protocol user-dependent -T 4", 'needs 5 instances of each label here, but "wave" has 4'),
        ("--protocol user-dependent -T 3-1", "is not a count"),
        ("--protocol user-dependent -P 1", "Remove --people"),
        ("--protocol user-independent -P 2", "files of 3 people"),
        ("--protocol leave-one-out --positive wink", "The labels are"),
        ("--protocol leave-one-out --window 5", "no labelled bout lasts 5 s"),
        ("--protocol leave-one-out --window nan", "--window must be"),
        ("--protocol leave-one-out --sensor wrist --policy", "motion alone"),
    ],
)
def test_what_cannot_be_scored_is_explained(people, flags, said):
    assert said in run_here("evaluate", *people, *flags.split(), code=2).stderr
