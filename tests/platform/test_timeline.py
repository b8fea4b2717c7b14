from datetime import date, datetime, timedelta

import pytest

from simulated import moving, scenario_with
from situa.audit.models import Entry
from situa.monitoring.models import Result, Stream
from situa.prescribing._moving import move
from situa.scenarios.models import Scenario
from situa.training.tasks import train


@pytest.fixture
def store(trained):
    trained.patient.time_zone = "Europe/Madrid"
    trained.patient.save()
    own = trained.prescription

    def add(start, seconds, activity="sitting", window_s=4):
        start = datetime.fromisoformat(start)
        stream = Stream.objects.create(prescription=own, name=str(Stream.objects.count()), started_at=start)
        times = [start + timedelta(seconds=s) for s in range(0, seconds + 1, window_s)]
        fields = {"prescription": own, "stream": stream, "model": own.model, "context": "home", "confidence": 1}
        Result.objects.bulk_create(
            Result(seq=seq, start=a, end=b, activity=activity, **fields)
            for seq, (a, b) in enumerate(zip(times, times[1:], strict=False))
        )

    return add


@pytest.fixture
def get(api, trained):
    return lambda route, who="clinician": api(who, "get", f"patients/{trained.patient.pk}/{route}")


def page(client, clinic, route="", who="clinician"):
    client.force_login(getattr(clinic, who))
    return client.get(f"/care/patients/{clinic.patient.pk}/{route}")


@pytest.mark.parametrize(("day", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_a_day_runs_from_the_patients_midnight_even_when_the_clocks_change(client, trained, store, get, day, hours):
    store(f"{date.fromisoformat(day) - timedelta(days=1)}T12:00+00:00", 48 * 3600, window_s=60)
    assert get(f"episodes/?date={day}").json()["totals"]["activities_s"] == {"sitting": 3600 * hours}
    assert f"{hours} hours: the clocks change" in page(client, trained, f"?day={day}").text


def test_a_window_across_midnight_is_split_between_the_days_and_an_empty_day_is_not_zero(store, get):
    store("2026-03-04T23:59:59+01:00", 4)
    days = get("totals/?first=2026-03-04&last=2026-03-06").json()["results"]
    assert [(own["worn_s"], own["longest_immobile_s"], own["active_s"]) for own in days] == [
        (1, 1, 0),
        (3, 3, 0),
        (0, None, None),
    ]


def test_episodes_fill_the_day_with_each_kind_of_gap_and_overlaps_count_once(store, get):
    store("2026-03-05T09:00+01:00", 120)
    store("2026-03-05T09:01+01:00", 120)
    for minute, state in enumerate(("not_worn", "paused", "unknown"), 3):
        store(f"2026-03-05T09:0{minute}+01:00", 60, state)
    day = get("episodes/?date=2026-03-05", "patient").json()
    episodes = day["results"]
    assert [own["activity"] for own in episodes] == ["no_data", "sitting", "not_worn", "paused", "unknown", "no_data"]
    assert [day["start"], *(own["end"] for own in episodes)] == [*(own["start"] for own in episodes), day["end"]]
    assert (day["totals"]["worn_s"], day["totals"]["longest_immobile_s"]) == (240, 180)
    assert len(get("windows/?start=2026-03-05T08:00Z&end=2026-03-05T08:03Z").json()["results"]) == 45


def test_trends_compare_two_periods_or_else_the_halves_of_one(client, trained, store, get):
    for day in range(1, 9):
        walked_min = 2 + day % 2 + 6 * (day > 4)
        store(f"2026-03-0{day}T09:00+01:00", 60 * walked_min, "walking", window_s=60)
        store(f"2026-03-0{day}T10:00+01:00", 60 * (20 - walked_min), "unknown", window_s=60)
    for query in ("first=2026-03-05&last=2026-03-08", "first=2026-03-01&last=2026-03-08"):
        found = get(f"trends/?{query}").json()
        assert found["figures"][0] == {
            "name": "Active time",
            "before": 150,
            "after": 510,
            "verdict": "Coverage differs",
        }
        assert found["before"]["last"] == "2026-03-04"
    for day in range(1, 9):
        store(f"2026-03-0{day}T10:00+01:00", 60 * (18 - day % 2 - 6 * (day > 4)), window_s=60)
    backwards = "first=2026-03-01&last=2026-03-04&against_first=2026-03-05&against_last=2026-03-08"
    assert "Signs of improvement" in page(client, trained, f"trends/?{backwards}").text


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ("episodes/?date=soon", "must look like"),
        ("episodes/?date=9999-12-31", "from 1970 to 2200"),
        ("totals/?first=2020-01-01", "the limit is 366"),
        ("trends/?first=2026-03-01&last=2026-03-09&against_first=2026-03-01&against_last=2026-03-02", "overlap"),
        ("trends/?against_first=2026-03-01", "both the first and the last"),
        ("windows/?start=2026-03-05T08:00Z&end=2026-03-05T09:00Z", "within 15 minutes"),
        ("windows/?start=0001-01-01T00:00Z&end=0001-01-01T00:01Z", "from 1970 to 2200"),
    ],
)
def test_a_bad_day_or_period_is_refused_with_the_reason(api, clinic, route, message):
    response = api("clinician", "get", f"patients/{clinic.patient.pk}/{route}")
    assert (response.status_code, message in response.json()["detail"]) == (400, True)


def test_only_the_patient_and_their_team_see_any_of_it_and_each_look_is_logged(client, api, clinic):
    windows = "windows/?start=2026-03-05T08:00Z&end=2026-03-05T08:01Z"
    routes = ("episodes/", "totals/", "trends/", "notes/", "corrections/", windows)
    for who, status in (("patient", 200), ("expert", 200), ("other_patient", 404), ("other_clinician", 404)):
        assert {api(who, "get", f"patients/{clinic.patient.pk}/{own}").status_code for own in routes} == {status}
        assert {page(client, clinic, own, who).status_code for own in ("", "trends/")} == {status}
    assert api("other_clinician", "post", f"patients/{clinic.patient.pk}/notes/", {"text": "x"}).status_code == 404
    logged = set(Entry.objects.values_list("what", flat=True))
    assert {"your day", "your trends", "a few minutes of your day in detail"} <= logged


def test_a_note_stays_in_the_team_unless_shared_and_only_its_writer_changes_it(client, api, clinic):
    route = f"patients/{clinic.patient.pk}/notes/"
    note = api("clinician", "post", route, {"text": "<b>Dizzy</b>"}).json()
    api("patient", "post", route, {"text": "Tired"})

    def read_by(who):
        texts = [own["text"] for own in api(who, "get", route).json()["results"]]
        for own in ("", "trends/"):
            assert ("&lt;b&gt;Dizzy" in page(client, clinic, own, who).text) == ("<b>Dizzy</b>" in texts)
        return texts

    assert (read_by("expert"), read_by("patient")) == (["<b>Dizzy</b>", "Tired"], ["Tired"])
    own = f"{route}{note['id']}/"
    assert [api(who, "delete", own).status_code for who in ("expert", "patient")] == [403, 404]
    assert api("clinician", "patch", own, {"shared": True}).json()["changed_at"]
    assert read_by("patient") == ["<b>Dizzy</b>", "Tired"]
    for bad in ({"text": " "}, {"text": "x" * 4001}, {"text": "x", "date": "0001-01-01"}):
        assert api("clinician", "post", route, bad).status_code == 400


def test_a_corrected_episode_keeps_its_original_and_teaches_the_version_it_was_moved_to(
    client, trained, send, api, get
):
    old, route = trained.prescription, f"patients/{trained.patient.pk}/corrections/"
    results = send(old, moving("rowing"))
    new = move(old, Scenario.publish(scenario_with(alerts={"immobile_min": 60}), trained.expert), trained.expert)
    train(new.training_jobs.get().pk)
    shown = page(client, trained).text + client.get(old.get_absolute_url()).text
    assert "moved to Home and gym" in shown
    assert "ended" not in shown

    def now():
        totals = get(f"episodes/?date={results[0].start.date()}").json()["totals"]
        return totals["activities_s"].get("standing", 0) >= 40, send(new, moving("rowing", 8, seed=6))[-1].activity

    body = {"start": results[0].start, "end": results[-1].end, "activity": "standing"}
    made = api("clinician", "post", route, body).json()
    assert (made["learnt"], {own["activity"] for own in made["original"]}) == (True, {"unknown"})
    assert api("clinician", "post", route, body).json() == made
    assert get("corrections/").json()["results"] == [made]
    assert now() == (True, "standing")
    assert api("expert", "delete", f"{route}{made['id']}/").status_code == 204
    assert now() == (False, "unknown")


def test_a_long_old_episode_can_be_relabelled_but_a_gap_or_a_pause_cannot(trained, store, api, get):
    store("2026-03-05T09:00Z", 7200, window_s=4)
    store("2026-03-05T11:00Z", 60, "paused")

    def correct(start, end, **label):
        body = {"start": f"2026-03-05T{start}Z", "end": f"2026-03-05T{end}Z", **label}
        return api("clinician", "post", f"patients/{trained.patient.pk}/corrections/", body).json()

    def totals():
        return get("episodes/?date=2026-03-05").json()["totals"]

    assert correct("09:00", "11:00", context="gym")["learnt"] is False
    assert totals()["contexts_s"] == {"gym": 7200}
    correct("09:00", "10:00", activity="not_worn")
    assert (totals()["longest_immobile_s"], totals()["states_s"]["not_worn"]) == (3600, 3600)
    assert "cannot be given a label" in correct("11:00", "12:00", activity="sitting")["detail"]
    assert "no activity" in correct("09:00", "10:00", activity="flying")["detail"]


def test_an_empty_day_points_to_the_last_with_results(client, trained, store):
    store("2020-03-05T09:00+01:00", 4)
    client.force_login(trained.patient)
    assert "?day=2020-03-05" in client.get("/app/day/").text
    assert client.get("/app/?day=soon").status_code == 400


def test_the_results_route_pages_oldest_first_without_loss(client, trained, store):
    store("2026-03-05T10:00+01:00", 2400)
    store("2026-03-05T09:50+01:00", 2400)
    client.force_login(trained.patient)
    url, results = f"/api/v1/prescriptions/{trained.prescription.pk}/results/", []
    while url:
        page = client.get(url).json()
        url, results = page["next"], results + page["results"]
    assert len({result["id"] for result in results}) == len(results) == 1200
    assert [result["start"] for result in results] == sorted(result["start"] for result in results)
