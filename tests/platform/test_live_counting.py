"""Repetitions by the server's routes."""

import csv

from django.core.files.base import ContentFile

from running import run_here
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription, Scenario
from situa.training._trained import loaded
from situa.training._uploads import store_uploads
from situa.training.tasks import train
from situa_classifiers._scenario_file import parse_scenario
from situa_sensors._simulation import Bout, SimulatedPerson
from situa_sensors.formats._motion_csv import motion_text

GYM = "name: Gym\nsensors: [wrist]\nmodel: templates\ncontexts:\n  gym: {activities: [rest, curl]}\n"


def test_the_socket_rest_and_the_file_give_the_same_counts_and_erasing_removes_them(clinic, send, api, tmp_path):
    person = SimulatedPerson("counting")
    lesson = person.recording([Bout("gym", "rest", 40), Bout("gym", "curl", 40, 16)], ["wrist"])
    day = person.recording([Bout("gym", "rest", 7), Bout("gym", "curl", 21, 8)], ["wrist"])
    scenario = Scenario.publish(parse_scenario(GYM), clinic.expert)
    own = Prescription.objects.create(patient=clinic.patient, scenario=scenario, prescribed_by=clinic.expert)
    train(store_uploads(own, [ContentFile(motion_text(lesson).encode(), "lesson.csv")], None, replace=False).pk)

    live = [(answer.repetitions, answer.tempo_per_min, answer.likeness) for answer in send(own, day)]
    assert sum(count or 0 for count, _, _ in live) == 8

    fields = ("repetitions", "tempo_per_min", "likeness")
    stored = api("expert", "get", f"prescriptions/{own.pk}/results/").json()["results"]
    assert [tuple(row[field] for field in fields) for row in stored] == live
    why = api("expert", "get", f"prescriptions/{own.pk}/results/{stored[-1]['id']}/explanation/").json()
    assert "templates of curl" in why["text"]

    loaded(own, own.model_id).save(tmp_path / "model.json")
    (tmp_path / "day.csv").write_text(motion_text(day))
    lines = run_here("classify", tmp_path / "model.json", tmp_path / "day.csv", "--explain").stdout.splitlines()
    assert lines[0].endswith(",votes,explanation," + ",".join(fields))
    assert [tuple(float(row[key]) if row[key] else None for key in fields) for row in csv.DictReader(lines)] == live

    Result.erase(own.results.all())
    assert set(own.results.values_list(*fields)) == {(None, None, None)}
