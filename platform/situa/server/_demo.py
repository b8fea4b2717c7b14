"""The demo's accounts and simulated patients. The live one's results come through the real client and socket."""

import threading
from collections.abc import Callable
from datetime import datetime, timedelta

from django.contrib.auth.hashers import make_password
from django.core.files.base import ContentFile
from django.db import transaction

from situa._jobs import Status
from situa.accounts.models import Role, User
from situa.goals.models import Adjustment
from situa.prescribing.models import Invitation
from situa.scenarios.models import Prescription, Scenario
from situa.server._history import LIVE_PAST
from situa.server._history_process import start_history
from situa.server._simulated_life import SimulatedLife, places_of
from situa.server._stories import DAYS, STORIES
from situa.totals._clock import day_span
from situa.totals._reading import today_of
from situa.training._uploads import store_uploads
from situa.training.tasks import train
from situa_classifiers._scenario_file import parse_scenario
from situa_sensors._simulation import SimulatedPerson, training_bouts
from situa_sensors.formats._motion_csv import motion_text
from situa_sensors.surroundings._file import surroundings_text

_TRAINING_BOUT_S = 60
# What a visitor can train in a few minutes, without leaving the room.
_PHONE_SCENARIO = """
name: Phone in a pocket
sensors: [phone]
contexts:
  home: {activities: [sitting, standing, walking]}
"""


class Demo:
    def __init__(self, url: str, password: str) -> None:
        self._url, self._password = url, password
        self._prescriptions: list[Prescription] = []
        self.stopping = threading.Event()

    def prepare(self) -> None:
        """Create whatever an earlier run has not."""
        examples = {scenario.name: scenario for scenario in Scenario.publish_examples()}
        password = make_password(self._password)
        expert = _account("expert", "Demo expert", Role.EXPERT, password)
        clinician = _account("clinician", "Demo clinician", Role.CLINICIAN, password)
        for story in STORIES:
            patient = _account(story.username, story.name, Role.PATIENT, password)
            patient.carers.add(expert, clinician)
            prescription = _prescribed(patient, examples[story.scenario], expert)
            if prescription.model_id is None:
                _train(prescription)
            Adjustment.await_history(prescription, True)
            self._prescriptions.append(prescription)

    def invite_phone(self) -> str:
        """The secret of an invitation for a patient who is not simulated: the visitor, with their own phone."""
        expert, clinician = (User.objects.get(username=name) for name in ("expert", "clinician"))
        patient = _account("phone", "Demo visitor", Role.PATIENT, expert.password)
        patient.carers.add(expert, clinician)
        if not patient.prescriptions.active().exists():
            scenario = Scenario.publish(parse_scenario(_PHONE_SCENARIO), expert)
            patient.prescriptions.create(scenario=scenario, prescribed_by=expert)
        return Invitation.issue(patient, expert).secret

    def stream(self, on_ready: Callable[[], None]) -> None:
        """Send the first patient's recent past, say so, and then their present until the server stops."""
        live = self._prescriptions[0]
        SimulatedLife(self._url, live, self.stopping).catch_up(LIVE_PAST.total_seconds())
        if self.stopping.is_set():
            return
        on_ready()
        with start_history([own.pk for own in self._prescriptions]):
            SimulatedLife(self._url, live, self.stopping).wear()
            self.stopping.wait()


def began(prescription: Prescription) -> datetime:
    """When the demo first ran with it. The prescription's own date is set back to the start of its history."""
    return prescription.training_jobs.filter(status=Status.DONE).earliest("pk").created_at


@transaction.atomic
def _prescribed(patient: User, example: Scenario, expert: User) -> Prescription:
    """It takes over from one of an earlier release's example, and is as old as the history that it will have."""
    present = patient.prescriptions.active().filter(scenario__in=example.versions())
    if same := present.filter(scenario=example).first():
        return same
    earlier = present.last()
    present.end()
    since = day_span(today_of(patient) - timedelta(days=DAYS), patient.zone)[0]
    return patient.prescriptions.create(scenario=example, prescribed_by=expert, follows=earlier, created_at=since)


def _account(username: str, name: str, role: Role, password: str) -> User:
    fields = {
        "first_name": name,
        "role": role,
        "password": password,
        "is_active": True,
        "is_staff": role == Role.EXPERT,
    }
    return User.objects.update_or_create(username=username, defaults=fields)[0]


def _train(prescription: Prescription) -> None:
    person, bouts = (
        SimulatedPerson(prescription.patient.username),
        training_bouts(places_of(prescription), _TRAINING_BOUT_S),
    )
    motion = motion_text(person.recording(bouts, prescription.scenario.document.sensors))
    yesterday = datetime.now(prescription.patient.zone) - timedelta(days=1)
    surroundings = surroundings_text(person.surroundings(bouts, yesterday))
    files = ContentFile(motion.encode(), "simulated.csv"), ContentFile(surroundings.encode(), "simulated.jsonl")
    train(store_uploads(prescription, [files[0]], files[1], replace=True).pk)
