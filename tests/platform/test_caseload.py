import json
import re
from datetime import timedelta
from html import unescape

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from situa.accounts.models import User
from situa.goals.models import Adjustment
from situa.totals._keeping_up import catch_up_all
from situa.totals.models import Day


@pytest.fixture
def add(trained):
    """Adds a patient whose one result ended so many seconds ago."""

    def added(name, ago_s=None, activity="walking", alert=None, prescribed=True):
        patient = User.objects.create(username=name)
        patient.carers.add(trained.clinician)
        if not prescribed:
            return None
        model = None if ago_s is None else trained.prescription.model_id
        own = patient.prescriptions.create(scenario=trained.scenario, prescribed_by=trained.expert, model_id=model)
        Adjustment.objects.create(prescription=own, by=trained.expert, goals=[{"amount": 9, "unit": "steps"}])
        if model:
            report(own, ago_s, activity)
        if alert:
            own.alerts.create(patient=patient, kind=alert, cause="1", happened_at=timezone.now(), facts=FACTS)
        return own

    return added


FACTS = {"sensor": "waist", "percent": 5}


def report(prescription, ago_s, activity, length_s=4):
    end = timezone.now() - timedelta(seconds=ago_s)
    stream = prescription.streams.create(name=f"{ago_s}", started_at=end)
    fields = {
        "start": end - timedelta(seconds=length_s),
        "end": end,
        "activity": activity,
        "context": "gym",
        "steps": 7,
    }
    prescription.results.create(stream=stream, seq=0, confidence=1, model_id=prescription.model_id, **fields)


@pytest.fixture
def rows(client, trained):
    def listed(**query):
        cases = re.findall(r"<article.*?</article>", client.get("/care/", query).text, re.DOTALL)
        return dict(" ".join(re.sub("<[^>]+>", " ", case).split()).split(" ", 1) for case in cases)

    client.force_login(trained.clinician)
    return listed


def test_who_needs_attention_comes_first_and_can_be_searched_and_filtered(add, rows):
    add("a-nothing", prescribed=False)
    add("b-well", 1)
    add("c-untrained")
    add("d-quiet", 7200)
    add("e-unworn", 1, "not_worn")
    add("f-battery", 1, alert="battery")
    add("g-fell", 1, alert="fall")
    order = ["g-fell", "f-battery", "d-quiet", "e-unworn", "patient", "c-untrained", "b-well", "a-nothing"]
    assert list(rows()) == order
    assert list(rows(show="alerts")) == order[:2]
    assert list(rows(show="quiet", q="HOME un")) == ["e-unworn"]
    assert list(rows(scenario="Another")) == []


def test_the_present_is_the_newest_recorded_and_an_old_result_is_never_live(add, rows):
    late, early = add("late", 2), add("early", 7300)
    report(late, 9000, "running")  # from a spool
    report(early, -86_400, "running")  # from a clock that is wrong
    catch_up_all()
    found = rows()
    assert "walking · gym Live 9 steps a day" in found["late"]
    assert "Last seen 2 hours ago Then: walking · gym" in found["early"]


def test_the_number_of_queries_does_not_grow_with_the_patients(add, rows):
    def queries(names):
        for name in names:
            add(name, 1, alert="battery")
        catch_up_all()
        rows()  # the first look of a day judges their trends
        with CaptureQueriesContext(connection) as made:
            rows()
        return len(made)

    assert queries("ab") == queries("cdefghijklmnop")


@pytest.mark.parametrize("days", [7, 27])
def test_a_row_has_the_verdict_of_trends_and_decline_comes_first(add, rows, client, days):
    today, said = timezone.localdate(), {}
    for name, slope in {"a-better": -200, "b-same": 0, "c-worse": 200}.items():
        patient = add(name, 1).patient
        for ago in range(1, days + 1):
            totals = {
                "cells": [["gym", "walking", "upright", 40_000_000, 9000 + slope * (ago + 5 * (ago > 4)), 0, 0]],
                "counts_steps": True,
            }
            Day.objects.create(patient=patient, date=today - timedelta(days=ago), totals=totals)
        said[name] = client.get(f"/care/patients/{patient.pk}/trends/").text
    assert list(found := rows(show="live")) == ["c-worse", "a-better", "b-same"]
    assert ("Declining" in found["c-worse"], "Signs of decline" in said["c-worse"]) == (True, True)
    assert ("Improving" in found["a-better"], "Signs of improvement" in said["a-better"]) == (True, True)
    assert (list(rows(show="declining")), list(rows(show="improving"))) == (["c-worse"], ["a-better"])
    assert f"Mean of {min(days, 13)} full days" in found["b-same"]


def test_an_acknowledged_fall_leaves_a_mark_for_a_week_and_a_dismissed_one_does_not(add, rows, trained):
    add("a-false", 1, alert="fall").alerts.get().dismiss(trained.clinician)
    (old := add("b-old", 1, alert="fall")).alerts.get().acknowledge(trained.clinician)
    old.alerts.update(happened_at=timezone.now() - timedelta(days=8))
    add("c-fell", 1, alert="fall").alerts.get().acknowledge(trained.clinician)
    assert [(name, "Fall on" in row) for name, row in rows(show="live").items()] == [
        ("c-fell", True),
        ("a-false", False),
        ("b-old", False),
    ]
    assert list(rows(show="fell")) == ["c-fell"]


def test_a_short_gap_is_not_silence_and_the_longest_silent_come_first(add, rows):
    for name, ago_s in {"a-late": 17, "b-later": 150, "c-hour": 3600, "d-day": 108_000}.items():
        add(name, ago_s)
    report(add("e-blip", 5), 1, "no_data")
    assert list(rows(show="quiet")) == ["d-day", "c-hour", "patient"]
    assert ("Live" in rows()["a-late"], "Live" in rows()["b-later"]) == (True, False)


def test_the_now_card_starts_from_the_newest_data_whatever_arrived_last(add, rows, client):
    report(own := add("late", 7200), 90_000, "running")
    page = client.get(f"/care/patients/{own.patient_id}/").text
    assert json.loads(unescape(re.search('data-latest="(.*?)"', page)[1]))["activity"] == "walking"


def test_the_present_immobile_spell_is_told_until_activity_ends_it(add, rows, client):
    still, moved = add("still", 1, "sitting"), add("moved", 1, "sitting")
    for own, last in ((still, "sitting"), (moved, "walking")):
        report(own, 5, last, 30)
        for ago_s in range(35, 335, 30):
            report(own, ago_s, "sitting", 30)
    said = [client.get(f"/care/prescriptions/{own.pk}/immobile/").json()["text"] for own in (still, moved)]
    assert said == ["Immobile for 5 min", ""]
    assert ("Immobile for 5 min" in rows()["still"], "Immobile" in rows()["moved"]) == (True, False)
    client.force_login(moved.patient)
    assert client.get(f"/care/prescriptions/{still.pk}/immobile/").status_code == 404


def test_search_overlooks_accents_and_the_kind_of_apostrophe(add, rows):
    for name in ("Zoë", "O'Brien", "Søren"):
        add(name)
    found = [unescape(" ".join(rows(q=word))) for word in ("zoe", "o\u2019brien", "obrien", "soren")]
    assert found == ["Zoë", "O'Brien", "O'Brien", "Søren"]


def test_a_sensor_is_named_in_words_and_only_a_fall_asks_before_it_is_dismissed(add, rows, client):
    add("fell", 1, alert="fall")
    assert 'data-close="dismiss"' not in client.get("/care/").text
    add("low", 1, alert="battery").alerts.get().revise(sensor="right_ankle")
    page = client.get("/care/").text
    assert ("“right ankle”" in page, page.count('data-close="dismiss"')) == (True, 1)


def test_one_figure_that_is_narrowly_better_is_no_sign_of_improvement(add, rows, client):
    patient, today = add("a", 1).patient, timezone.localdate()
    for ago in range(1, 8):
        totals = {"cells": [["gym", "walking", "upright", 40_000_000, 6000 - 200 * ago, 0, 0]], "counts_steps": True}
        Day.objects.create(patient=patient, date=today - timedelta(days=ago), totals=totals)
    trends = client.get(f"/care/patients/{patient.pk}/trends/").text
    assert ("Better" in trends, "Signs of improvement" in trends, list(rows(show="improving"))) == (True, False, [])
