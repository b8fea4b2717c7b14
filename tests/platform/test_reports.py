"""A period's summary, and its CSV files."""

import csv
import io
from collections import Counter
from datetime import UTC, date, datetime, timedelta

import pytest
from asgiref.sync import async_to_sync
from django.db import connection
from django.test import AsyncClient
from django.test.utils import CaptureQueriesContext

from situa.accounts.models import Token
from situa.alerts.models import Alert
from situa.corrections.models import Correction
from situa.goals.models import Adjustment
from situa.monitoring.models import Result
from situa.totals._clock import day_span
from situa.training.models import TrainedModel, TrainingJob

SECOND, HOUR, DAY = timedelta(seconds=1), timedelta(hours=1), timedelta(days=1)
MONDAY = date(2025, 3, 3)
TABLES = ("results", "episodes", "daily-totals")


@pytest.fixture
def store(clinic):
    """Stores (activity, windows) in turn, for a patient in Madrid."""
    clinic.patient.time_zone = "Europe/Madrid"
    clinic.patient.save()
    own = clinic.prescription
    job = TrainingJob.objects.create(prescription=own, status="done")
    model = TrainedModel.objects.create(job=job, report={"activities": {"walking": {}, "sitting": {}}})
    model.use([])

    def stored(start, *bouts, context="home", **fields):
        if not isinstance(start, datetime):
            start = day_span(start, clinic.patient.zone)[0] + 9 * HOUR
        stream = own.streams.create(name=f"s{own.streams.count()}", started_at=start)
        fields |= {"prescription": own, "stream": stream, "model": model, "context": context, "confidence": 1}
        Result.objects.bulk_create(
            Result(seq=n, start=start + 4 * n * SECOND, end=start + 4 * (n + 1) * SECOND, activity=name, **fields)
            for n, name in enumerate(name for name, count in bouts for _ in range(count))
        )
        return start

    return stored


@pytest.fixture
def report(api, clinic):
    def get(first, last=None, table="", who="clinician"):
        route = f"patients/{clinic.patient.pk}/reports/{table and f'{table}/'}"
        return api(who, "get", route, {"first": first, "last": last or first})

    return get


def rows(response, **dialect):
    assert response.status_code == 200
    return list(csv.DictReader(io.StringIO(response.getvalue().decode("utf-8-sig"), newline=""), **dialect))


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_the_three_tables_agree_on_a_day_when_the_clocks_change(store, report, clinic, day, hours):
    begins, ends = day_span(day, clinic.patient.zone)
    change = datetime(day.year, day.month, day.day, 1, tzinfo=UTC)
    store(begins - 6 * SECOND, ("sitting", 5))
    store(change - 10 * SECOND, ("walking", 10), ("unknown", 2), ("not_worn", 3), ("paused", 1))
    store(change - 9 * SECOND, ("running", 4))  # a second source, over the first
    store(change - HOUR, ("standing", 2))
    store(ends - 2 * SECOND, ("sitting", 3))
    Correction.objects.create(
        prescription=clinic.prescription,
        start=change - HOUR,
        end=change - HOUR + 4 * SECOND,
        activity="sitting",
        windows=1,
        by=clinic.clinician,
    )
    results, episodes, (totals,) = (rows(report(day, table=table)) for table in TABLES)

    expected = {"sitting": 20, "standing": 4, "walking": 40, "unknown": 8, "not_worn": 12, "paused": 4}
    for table, column in ((results, "counted_s"), (episodes, "duration_s")):
        found = Counter()
        for row in table:
            found[row["activity"]] += float(row[column])
        assert {name: s for name, s in found.items() if s and name != "no_data"} == expected
    assert {name: float(totals.get(f"{name}_s") or totals[f"activity_{name}_s"]) for name in expected} == expected
    assert sum(float(row["duration_s"]) for row in episodes) == float(totals["length_s"]) == hours * 3600
    assert [datetime.fromisoformat(row["start"]) for row in results] == sorted(
        Result.objects.filter(end__gt=begins, start__lt=ends).values_list("start", flat=True)
    )
    assert {row["start"][-6:] for row in results} == {"+01:00", "+02:00"}
    assert [row["original_activity"] for row in results if row["corrected"] == "yes"] == ["standing"]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "a;=1+1", 'a;"=1', "\uff1d1"])
def test_no_cell_is_a_formula_whichever_separator_a_spreadsheet_expects(store, report, name):
    store(MONDAY, (name, 2), context=name, sensors=f"torso;{name}", runner_up=name)
    for table in TABLES:
        text = report(MONDAY, table=table).getvalue().decode("utf-8-sig")
        assert name[-1] in text
        for delimiter in ",;":
            cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
            assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@\uff1d"))]


def test_names_come_through_as_utf_8(store, report, clinic):
    clinic.patient.username = "José卧室"
    clinic.patient.save()
    store(MONDAY, ('<b>Café, & "bar"</b>', 1), context="卧室")
    response = report(MONDAY, table="results")
    assert "Jos%C3%A9%E5%8D%A7%E5%AE%A4-results-2025-03-03" in response["Content-Disposition"]
    assert response.getvalue().startswith(b"\xef\xbb\xbf")
    (row,) = rows(report(MONDAY, table="results"))
    assert (row["context"], row["activity"]) == ("卧室", '<b>Café, & "bar"</b>')


def test_a_day_with_no_data_has_empty_cells_and_not_zeros(store, report):
    store(MONDAY, ("walking", 3), steps=5)
    worn, empty = rows(report(MONDAY, MONDAY + DAY, "daily-totals"))
    columns = ("steps", "active_s", "falls", "activity_walking_s", "activity_sitting_s")
    assert [worn[name] for name in columns] == ["15", "12", "0", "12", "0"]
    assert [empty[name] for name in (*columns, "coverage", "no_data_s")] == [""] * 5 + ["0", "86400"]


def test_under_asgi_results_are_read_only_as_they_are_sent(store, clinic):
    store(MONDAY, ("sitting", 3 * 900))
    headers = {"Authorization": f"Bearer {Token.issue(clinic.clinician)}", "Accept": "text/csv"}
    route = f"/api/v1/patients/{clinic.patient.pk}/reports/results/?first={MONDAY}&last={MONDAY}"

    async def download():
        response = await AsyncClient().get(route, headers=headers)
        return [(chunk.count(b"\n"), len(log)) async for chunk in response]

    with CaptureQueriesContext(connection):
        log = connection.queries_log
        lines, queries = zip(*async_to_sync(download)(), strict=True)
    assert lines == (0, 1, 900, 900, 900)
    assert queries[1] < queries[2] < queries[3] < queries[4]


def test_a_summary_judges_no_goal_on_days_barely_worn_and_counts_falls_and_alerts(store, report, clinic):
    goals = [{"amount": 1, "activity": "walking"}, {"amount": 5, "activity": "walking", "per": "week"}]
    Adjustment.make(clinic.prescription, clinic.clinician, {"goals": goals})
    store(MONDAY, ("walking", 15), ("sitting", 30))
    store(MONDAY + DAY, ("walking", 14), ("sitting", 30))
    fell = store(MONDAY + 2 * DAY, ("sitting", 1), falls=[1])
    raised = {"patient": clinic.patient, "prescription": clinic.prescription, "happened_at": fell}
    Alert.objects.create(kind="fall", **raised).acknowledge(clinic.clinician)
    Alert.objects.create(kind="silent", **raised).withdraw()
    Alert.objects.create(kind="battery", **raised | {"happened_at": fell + 2 * DAY})

    found = report(MONDAY, MONDAY + 3 * DAY).json()
    assert [(own["met"], own["missed"], own["not_judged"]) for own in found["goals"]] == [(1, 0, 3), (0, 0, 1)]
    assert found["totals"]["activities_s"] == {"sitting": 244, "walking": 116}
    assert (found["totals"]["active_s"], found["before"]["active_s"]) == (116, None)
    assert found["totals"]["coverage"] == 360 / (4 * 86_400)
    assert (found["days_worn"], found["answer"]) == (2, "Too few days to tell")
    assert list(map(datetime.fromisoformat, found["falls"])) == [fell + SECOND]
    assert found["alerts"] == [{"kind": "fall", "open": 0, "acknowledged": 1, "dismissed": 0}]
    assert report(MONDAY, MONDAY + 3 * DAY, who="patient").json() == found | {"alerts": None}


def test_as_in_alerts_no_goal_is_missed_when_monitoring_began_or_while_untrained(store, report, api, clinic):
    walking = {"amount": 5, "activity": "walking"}
    goals = [walking, walking | {"per": "week"}, {"amount": 5, "activity": "running"}]
    Adjustment.make(clinic.prescription, clinic.clinician, {"goals": goals})
    for day in (MONDAY, MONDAY + 7 * DAY):
        store(day, ("sitting", 900))
    found = report(MONDAY, MONDAY + 7 * DAY).json()["goals"]
    assert [(own["missed"], own["not_judged"]) for own in found] == [(1, 7), (1, 1), (0, 8)]
    asked = {"date": MONDAY + 7 * DAY, "periods": 2}
    weeks = api("clinician", "get", f"patients/{clinic.patient.pk}/goals/", asked).json()["goals"][1]["periods"]
    assert [own["missed"] for own in weeks] == [False, True]


def test_a_report_and_trends_make_one_comparison_and_no_percentage_of_too_few_days(store, report, api, client, clinic):
    for number, walked in enumerate((40, 41, 42, 10, 11, 12)):
        store(MONDAY + number * DAY, ("walking", walked), ("sitting", 60 - walked))
    asked = {"first": MONDAY, "last": MONDAY + 5 * DAY}
    found = report(**asked).json()
    assert (found["answer"], found["halved"]) == ("Signs of decline", True)
    assert api("clinician", "get", f"patients/{clinic.patient.pk}/trends/", asked).json()["answer"] == found["answer"]
    client.force_login(clinic.clinician)
    for tab in ("reports", "trends"):
        route = f"/care/patients/{clinic.patient.pk}/{tab}/"
        assert "−73%" in client.get(route, asked).text
        assert "−" not in client.get(route, asked | {"first": MONDAY + DAY}).text


def test_totals_that_are_still_being_counted_are_not_exported(report, monkeypatch):
    monkeypatch.setattr("situa.reports._api.catch_up", lambda patient: False)
    assert [report(MONDAY, table=table).status_code for table in ("", *TABLES)] == [503, 200, 503, 503]


@pytest.mark.parametrize(
    ("first", "last", "said"),
    [
        ("<b>", "2025-03-03", "is not a date"),
        ("2025-03-04", "2025-03-03", "Swap them"),
        ("2020-01-01", "2025-03-03", "the limit is 366"),
        ("9999-12-31", "9999-12-31", "has not come yet"),
        ("0001-01-01", "0001-01-01", "Check its year"),
    ],
)
def test_a_bad_period_is_refused_with_its_reason(report, client, clinic, first, last, said):
    assert said in report(first, last, "results").json()["detail"]
    client.force_login(clinic.clinician)
    page = client.get(f"/care/patients/{clinic.patient.pk}/reports/", {"first": first, "last": last})
    assert (page.status_code, said in page.text, "<b>" in page.text) == (400, True, False)


def test_reports_are_for_the_patient_and_their_care_team(report, client, clinic):
    for who in ("patient", "clinician", "expert", "other_patient", "other_clinician", "other_expert"):
        client.force_login(getattr(clinic, who))
        page = client.get(f"/care/patients/{clinic.patient.pk}/reports/")
        answers = [page, *(report(MONDAY, table=table, who=who) for table in ("", *TABLES))]
        assert {own.status_code for own in answers} == {404 if "other" in who else 200}
        assert "other" in who or "Possible falls: not measured" in page.text
