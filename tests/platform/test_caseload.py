import re
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from situa.accounts.models import User
from situa.goals.models import Adjustment
from situa.totals._counting import catch_up_all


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


def report(prescription, ago_s, activity):
    end = timezone.now() - timedelta(seconds=ago_s)
    stream = prescription.streams.create(name=f"{ago_s}", started_at=end)
    fields = {"start": end - timedelta(seconds=4), "end": end, "activity": activity, "context": "gym", "steps": 7}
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
        with CaptureQueriesContext(connection) as made:
            rows()
        return len(made)

    assert queries("ab") == queries("cdefghijklmnop")
