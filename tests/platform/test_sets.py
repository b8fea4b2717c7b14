"""Counted repetitions, from stored results to sets, goals, trends and exports."""

import csv
import io
from datetime import timedelta

import pytest
from django.utils import timezone

from simulated import WORN_ON
from situa.corrections.models import Correction
from situa.totals._counting import catch_up
from situa_classifiers.totals._settings import Goal
from situa_classifiers.totals._totals import Totals
from storing import DAY, SECOND, in_zone, store

ON = WORN_ON.date()
REST = ("sitting", None)
# Nine repetitions with an unknown window among them, a rest, and then four more.
WORKOUT = [("raise", 0), ("raise", 3), ("unknown", None), ("raise", 3), ("raise", 3), *[REST] * 4, *[("raise", 2)] * 2]


def exercise(clinic, windows, start=WORN_ON, stream="s"):
    for seq, (activity, count) in enumerate(windows):
        how = {"tempo_per_min": 15 * count, "likeness": 0.6 + count / 10} if count else {}
        store(clinic.prescription, stream, seq, start + 4 * seq * SECOND, activity, repetitions=count, **how)
    catch_up(in_zone(clinic, "UTC"))


@pytest.fixture
def get(trained, api):
    return lambda route: api("clinician", "get", f"patients/{trained.patient.pk}/{route}")


def sets_of(get):
    day = get(f"episodes/?date={ON}").json()
    return [tuple(map(own.get, ("activity", "repetitions", "tempo_per_min", "likeness"))) for own in day["sets"]]


def test_a_rest_parts_two_sets_but_a_stray_window_or_a_second_device_changes_nothing(trained, get):
    exercise(trained, WORKOUT)
    exercise(trained, WORKOUT, stream="t")
    assert sets_of(get) == [("raise", 9, 45, 0.9), ("raise", 4, 30, 0.8)]
    day = get(f"episodes/?date={ON}").json()
    assert day["totals"]["repetitions"] == {"raise": 13}
    assert [own["repetitions"] for own in day["results"] if own["prescription"]] == [3, None, 6, None, 4]


def test_a_goal_takes_the_count_where_there_is_one_and_bouts_elsewhere(trained, api, get):
    goals = [{"amount": 10, "unit": "repetitions", "activity": own} for own in ("running", "walking", "sitting")]
    assert (
        api("clinician", "patch", f"prescriptions/{trained.prescription.pk}/goals/", {"goals": goals}).status_code
        == 200
    )
    exercise(trained, [*[("running", 4)] * 3, *[REST] * 4, *[("walking", 0)] * 3, *[REST] * 4])
    periods = [own["periods"][0] for own in get(f"goals/?date={ON}").json()["goals"]]
    assert [(own["done"], own["met"]) for own in periods] == [(12, True), (0, False), (2, False)]


def test_a_day_that_an_earlier_release_added_up_still_opens():
    totals = Totals.restore({"cells": [["gym", "pushups", "other", 60_000, 0.0, 2, 0]]}, 3600)
    assert (totals.towards(Goal(amount=5, unit="repetitions", activity="pushups")), totals.repetitions) == (2, {})


@pytest.mark.parametrize(("said", "first"), [("lift", [("lift", 9, 45, None)]), ("sitting", []), ("not_worn", [])])
def test_a_set_corrected_to_another_exercise_keeps_its_count_and_to_rest_loses_it(trained, get, said, first):
    exercise(trained, WORKOUT)
    end = WORN_ON + 20 * SECOND
    Correction.objects.create(
        prescription=trained.prescription, by=trained.clinician, windows=5, start=WORN_ON, end=end, activity=said
    )
    assert sets_of(get) == [*first, ("raise", 4, 30, 0.8)]


def test_trends_and_exports_hold_repetitions_and_a_day_without_counting_has_none(trained, get):
    for day, count in enumerate([None, 1, 1, 1, 3, 3, 3]):
        exercise(trained, [("raise", count)] * 5, WORN_ON + day * DAY, f"day{day}")
    spans = f"first={ON + 4 * DAY}&last={ON + 6 * DAY}&against_first={ON}&against_last={ON + 3 * DAY}"
    assert get(f"trends/?{spans}").json()["repetitions"] == [
        {"name": "raise", "before": 5, "after": 15, "verdict": "More"}
    ]
    for table, column, expected in (
        ("daily-totals", "repetitions_raise", ["", "5"]),
        ("episodes", "repetitions", ["", "5"]),
        ("results", "likeness", [""] * 5 + ["0.7"] * 5),
    ):
        text = b"".join(get(f"reports/{table}/?first={ON}&last={ON + DAY}")).decode("utf-8-sig")
        assert [
            own[column] for own in csv.DictReader(io.StringIO(text)) if own.get("activity") != "no_data"
        ] == expected


@pytest.mark.parametrize(("ago_s", "words"), [(50, "Latest set: 4 × raise · 30 /min · likeness 80%"), (600, "")])
def test_the_live_panel_tells_of_a_set_only_while_it_is_recent(trained, client, ago_s, words):
    exercise(trained, WORKOUT, timezone.now() - timedelta(seconds=ago_s))
    client.force_login(trained.clinician)
    assert client.get(f"/care/prescriptions/{trained.prescription.pk}/immobile/").json()["set"] == words
