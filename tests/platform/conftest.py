import itertools
import socket
from datetime import timedelta
from functools import partial
from types import SimpleNamespace

import pytest
from django.core.files.base import ContentFile
from django.utils import timezone

from records import Records
from simulated import SCENARIO, WORN_ON
from situa.accounts.models import Token, User
from situa.gestures.models import Library
from situa.monitoring._answering import answer
from situa.scenarios.models import Prescription, Scenario
from situa.training._uploads import store_uploads
from situa.training.tasks import train
from situa_classifiers._monitor import with_last
from situa_client._messages import WindowMessage
from situa_sensors import cut_windows

ROLES = {
    "expert": "expert",
    "clinician": "clinician",
    "patient": "patient",
    "other_expert": "expert",
    "other_clinician": "clinician",
    "other_patient": "patient",
}


@pytest.fixture
def clinic(db):
    """Two care teams, and a prescription in the first."""
    people = SimpleNamespace(
        **{name: User.objects.create_user(name, password="pw", role=role) for name, role in ROLES.items()}
    )
    people.patient.carers.set([people.expert, people.clinician])
    people.other_patient.carers.set([people.other_expert, people.other_clinician])
    people.scenario = Scenario.publish(SCENARIO, people.expert)
    people.prescription = Prescription.objects.create(
        patient=people.patient, scenario=people.scenario, prescribed_by=people.expert
    )
    return people


@pytest.fixture
def trained(clinic, files):
    job = store_uploads(
        clinic.prescription, [ContentFile((files / "day.csv").read_bytes(), "day.csv")], None, replace=False
    )
    train(job.pk)
    clinic.prescription.refresh_from_db()
    return clinic


@pytest.fixture
def api(client, clinic):
    def call(name, method, route, body=None, **options):
        headers = {"Authorization": f"Bearer {Token.issue(getattr(clinic, name))}"} if name else {}
        if method != "get" and not options.pop("form", False):
            options["content_type"] = "application/json"
        return getattr(client, method)(f"/api/v1/{route}", body, headers=headers, **options)

    return call


@pytest.fixture
def send():
    """Answers a recording as the stream socket would, an hour after the one before."""
    hours = itertools.count()

    def answers(prescription, recording, surroundings=(), hour=None):
        prescription.refresh_from_db()
        hour = next(hours) if hour is None else hour
        messages = (
            WindowMessage.of(window, f"s{hour}", seq, WORN_ON + timedelta(hours=hour), last=last)
            for seq, (window, last) in enumerate(with_last(cut_windows(recording, 4, surroundings)))
        )
        return [answer(prescription, message.model_dump_json()).result for message in messages]

    return answers


@pytest.fixture
def stock(clinic, files, send, settings, monkeypatch):
    """Gives a care team a patient with one of every kind of record. Time stands still, so that answers repeat."""
    now = timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: now)
    settings.SITUA_WEBHOOK_NETWORKS = ["127.0.0.1"]
    settings.SITUA_EMAIL_URL = "smtp://127.0.0.1"  # or nobody may ask for a link. Django's tests send no email.
    User.objects.create_user("editor", role="expert")
    shared = {"library": Library.make(clinic.expert, "For all", shared=True), "files": files, "send": send}
    with socket.create_server(("127.0.0.1", 0)) as receiver:
        yield partial(Records, **shared, receiver=f"http://127.0.0.1:{receiver.getsockname()[1]}/")
