"""Fills a new installation with a simulated ward. Run with the receiver's address; it prints who is there, as JSON."""

import json
import sys

import django

from simulated import SCENARIO, training_session
from situa_sensors.formats._motion_csv import motion_text

PATIENTS = 20
CARERS = ("day", "night")


def training_file():
    return motion_text(training_session()[0]).encode()


def _seed(receiver_url):
    from django.core.files.base import ContentFile

    from situa.accounts.models import Token, User
    from situa.scenarios.models import Prescription, Scenario
    from situa.server._serving import migrate
    from situa.training._uploads import store_uploads
    from situa.training.models import TrainingJob
    from situa.training.tasks import train
    from situa.webhooks.models import Webhook

    migrate()
    expert = User.objects.create_superuser("expert")
    carers = [User.objects.create_user(name, f"{name}@example.org", role="clinician") for name in CARERS]
    scenario = Scenario.publish(SCENARIO, expert)
    people, model = [], None
    for number in range(PATIENTS + 1):
        patient = User.objects.create_user(f"patient-{number}")
        patient.carers.set(carers)
        prescription = Prescription.objects.create(patient=patient, scenario=scenario, prescribed_by=expert)
        if model:
            TrainingJob.objects.create(prescription=prescription, status="running").finish(
                model.document_json, model.report
            )
        else:
            job = store_uploads(prescription, [ContentFile(training_file(), "train.csv")], replace=False)
            train(job.pk)
            model = job.model
        people.append({"token": Token.issue(patient), "prescription": prescription.pk})
    Webhook.objects.create(name="Ward", url=receiver_url, events=["alert.raised"], all_patients=True, set_by=expert)
    return {"trainee": people[0], "patients": people[1:], "carer": Token.issue(carers[0]), "model": model.document_json}


if __name__ == "__main__":
    django.setup()
    print(json.dumps(_seed(sys.argv[1])))
