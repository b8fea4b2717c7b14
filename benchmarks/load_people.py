"""The load test's patients, and the frames that they send. All are simulated."""

import json
import math
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache, cached_property

from load_streams import WINDOW_S, Frame
from situa_classifiers import Scenario, read_scenario
from situa_classifiers._scenario_file import example_files
from situa_classifiers._training import train_with_key
from situa_client._messages import WindowMessage
from situa_sensors import cut_windows
from situa_sensors._simulation import SimulatedPerson, everyday_bouts, training_bouts
from situa_sensors.formats._motion_csv import motion_text

_SENSORS = ["waist", "right_wrist", "right_ankle", "chest", "left_wrist", "left_ankle"]
_RATE_HZ = 40
# Training takes seconds, so only so many are trained, and each patient gets a copy of one's model.
_PEOPLE = 4
_TRAINING_BOUT_S = 40
# A life repeats after this long. It is enough to visit most contexts.
_LIFE_S = 1800
_PATIENTS_PER_CARER = 50
_MODELS_PER_INSERT = 20


@cache
def scenario() -> Scenario:
    """The example "Daily life", on six sensors."""
    example = next(own for own in map(read_scenario, example_files()) if own.name == "Daily life")
    return Scenario.model_validate(example.model_dump(exclude_defaults=True) | {"sensors": _SENSORS})


class Person:
    def __init__(self, number: int, access_point_key: bytes) -> None:
        self._name, self._seed, self._key = f"load-{number}", number, access_point_key
        self._places = {name: context.activities for name, context in scenario().contexts.items()}
        self._frames: dict[bool, list[Frame]] = {}
        person, bouts = SimulatedPerson(self._name), training_bouts(self._places, _TRAINING_BOUT_S)
        self._recording = person.recording(bouts, _SENSORS, _RATE_HZ)
        self.surroundings = person.surroundings(bouts, datetime.now(UTC) - timedelta(days=1))
        hashed = [seen.hashed(self._key) for seen in self.surroundings]
        training = train_with_key([self._recording], hashed, scenario(), None)
        self.model_json = training.model.to_json()
        self.report = training.report | {"prior_people": 0, "record_again": []}

    @cached_property
    def training_csv(self) -> bytes:
        return motion_text(self._recording).encode()

    def frames(self, packed: bool) -> list[Frame]:
        if packed not in self._frames:
            self._frames[packed] = self._built(packed)
        return self._frames[packed]

    def _built(self, packed: bool) -> list[Frame]:
        person, now = SimulatedPerson(self._name, self._seed + 1), datetime.now(UTC)
        bouts = everyday_bouts(self._places, _LIFE_S, self._seed)
        heard = [seen.hashed(self._key) for seen in person.surroundings(bouts, now)]
        windows = cut_windows(person.recording(bouts, _SENSORS, _RATE_HZ), WINDOW_S, heard)
        truths = [bout for bout in bouts for _ in range(int(bout.seconds // WINDOW_S))]
        frames = []
        for window, truth in zip(windows, truths, strict=True):
            message = WindowMessage.of(window, "unnamed", 0, now, packed=packed)
            text = message.model_dump_json(exclude_none=True, exclude={"stream", "seq", "start"})
            frames.append(Frame(text[1:].encode(), truth.context, truth.activity))
        if any(("packed" in own) != packed for own in json.loads(text)["sensors"].values()):
            raise RuntimeError("The simulated samples were not written in the form that was asked for.")
        return frames


@dataclass(frozen=True)
class Patient:
    id: int
    prescription: int
    token: str
    person: Person


def enrol(count: int) -> tuple[list[Patient], str]:
    """The patients, and the session cookie of a clinician who cares for them all."""
    from django.conf import settings
    from django.db import transaction
    from django.test import Client

    from situa.accounts.models import Token, User
    from situa.scenarios.models import Prescription
    from situa.scenarios.models import Scenario as Published
    from situa.training.models import TrainedModel, TrainingJob

    salt = secrets.token_hex(16)  # one for all, or a copied model would not know its own access points
    key = User(access_point_salt=salt).access_point_key
    people = [Person(number, key) for number in range(min(math.ceil(count / _PATIENTS_PER_CARER), _PEOPLE))]
    persons = [people[number % len(people)] for number in range(count)]
    with transaction.atomic():
        expert = User.objects.create(username="expert", role="expert", time_zone="UTC")
        everyones = User.objects.create(username="clinician", role="clinician", time_zone="UTC")
        published = Published.publish(scenario(), expert)
        users = User.objects.bulk_create(
            User(username=f"simulated-{number}", time_zone="UTC", access_point_salt=salt) for number in range(count)
        )
        everyones.patients.add(*users)
        for first in range(0, count, _PATIENTS_PER_CARER):
            carer = User.objects.create(username=f"clinician-{first}", role="clinician", time_zone="UTC")
            carer.patients.add(*users[first : first + _PATIENTS_PER_CARER])
        prescriptions = Prescription.objects.bulk_create(
            Prescription(patient=user, scenario=published, prescribed_by=expert, created_at=_two_days_ago())
            for user in users
        )
        jobs = TrainingJob.objects.bulk_create(
            TrainingJob(prescription=own, status="done", progress=1) for own in prescriptions
        )
        copies = (
            TrainedModel(job=job, document_json=person.model_json, report=person.report)
            for job, person in zip(jobs, persons, strict=True)
        )
        for own, model in zip(prescriptions, TrainedModel.objects.bulk_create(copies, _MODELS_PER_INSERT), strict=True):
            own.model = model
        Prescription.objects.bulk_update(prescriptions, ["model"], 200)
        patients = [
            Patient(user.pk, own.pk, Token.issue(user), person)
            for user, own, person in zip(users, prescriptions, persons, strict=True)
        ]
    browser = Client()
    browser.force_login(everyones)
    return patients, f"{settings.SESSION_COOKIE_NAME}={browser.cookies[settings.SESSION_COOKIE_NAME].value}"


def _two_days_ago() -> datetime:
    """A day's spool must not be older than its prescription."""
    return datetime.now(UTC) - timedelta(days=2)
