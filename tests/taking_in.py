"""A phone's prescription, and the results that uploads and pushes give it."""

from functools import cache

from pushing import PHONE_YAML
from simulated import moving, training_session
from situa._jobs import Status
from situa.scenarios.models import Prescription, Scenario
from situa.training.models import TrainedModel, TrainingJob
from situa_classifiers import train
from situa_classifiers._scenario_file import parse_scenario

PHONE = parse_scenario(PHONE_YAML)
WALK = moving("walking", 20, sensors=["waist"]).sensors["waist"]


@cache
def phone_training():
    return train([training_session(sensors=["waist"])[0]], [], PHONE)


def prescribed(clinic, trained=True, **fields):
    scenario = Scenario.publish(PHONE, clinic.expert)
    own = Prescription.objects.create(patient=clinic.patient, scenario=scenario, prescribed_by=clinic.expert, **fields)
    if trained:
        job, training = TrainingJob.objects.create(prescription=own, status=Status.DONE), phone_training()
        own.model = TrainedModel.objects.create(job=job, document_json=training.model.to_json(), report=training.report)
        own.save()
    return own


def results(prescription):
    columns = ("start", "end", "context", "activity", "confidence", "sensors", "steps", "enmo_mg", "falls", "features")
    return list(prescription.results.order_by("start").values_list(*columns))


def activities(prescription):
    return [own[3] for own in results(prescription)]
