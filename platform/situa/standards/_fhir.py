"""Findings as FHIR R4 Observations, with the codes of the HL7 Physical Activity guide 1.0.1."""

from typing import Any

from situa.accounts.models import User
from situa.standards._findings import DailySteps, Episode, Fall, Finding, id_of, written
from situa_sensors._names import name_key

_Json = dict[str, Any]

_LOINC, _SNOMED = "http://loinc.org", "http://snomed.info/sct"
_GUIDE = "http://hl7.org/fhir/us/physical-activity"
_GUIDE_CODES = f"{_GUIDE}/CodeSystem/pa-temporary-codes"
_CATEGORY_CODES = "http://terminology.hl7.org/CodeSystem/observation-category"
# LOINC's list LL734-5, by a scenario's whole name for it: "walking upstairs" is not plain walking. Others go as text.
_ANSWERS = {
    "walking": ("LA11834-1", "Walking"),
    "jogging": ("LA11835-8", "Jogging"),
    "running": ("LA11836-6", "Running"),
    **dict.fromkeys(("cycling", "bicycling"), ("LA11837-4", "Bicycling")),
    "swimming": ("LA11838-2", "Swimming"),
    "weights": ("LA11839-0", "Weights"),
}
_PROFILES = {Episode: "pa-observation-activity-measure", DailySteps: "pa-observation-time-measure"}
_REVIEWS = {
    "unreviewed": "Nobody has reviewed it",
    "acknowledged": "Acknowledged by the care team",
    "dismissed": "Dismissed by the care team: it was false, or needed nothing",
    "withdrawn": "Withdrawn: later data showed no cause",
}


def entry(finding: Finding, patient: User, subject: str) -> _Json:
    """`subject` is the reader's own Patient. The guide's profiles need one, and Situa knows too little to make it."""
    url, profile = f"urn:uuid:{finding.id}", subject and _PROFILES.get(type(finding))
    known_as = {"type": "Patient", "identifier": _identifier(id_of(patient, "patient")), "display": str(patient)}
    resource = {
        "resourceType": "Observation",
        "id": finding.id,
        **({"meta": {"profile": [f"{_GUIDE}/StructureDefinition/{profile}"]}} if profile else {}),
        "identifier": [_identifier(finding.id)],
        "status": finding.status,
        "subject": {"reference": subject} if subject else known_as,
        **_measured(finding),
    }
    return {"fullUrl": url, "resource": resource}


def _measured(own: Finding) -> _Json:
    if isinstance(own, Fall):
        return {
            "category": [_concept(_CATEGORY_CODES, "activity")],
            "code": _concept(_SNOMED, "1912002", "Fall") | {"text": "Possible fall, detected by a wearable sensor"},
            "effectiveDateTime": written(own.start),
            "valueCodeableConcept": {"text": _REVIEWS[own.review]},
        }
    shared = {
        "category": [_concept(_CATEGORY_CODES, "activity"), _concept(_GUIDE_CODES, "PhysicalActivity")],
        "effectivePeriod": {"start": written(own.start), "end": written(own.end)},
    }
    if isinstance(own, DailySteps):
        worn = _quantity(round(100 * own.coverage, 2), "%", "%")
        return shared | {
            "code": _concept(_LOINC, "41950-7", "Number of steps in 24 hour Measured"),
            **_quantity(own.steps, "steps per day", "/d"),
            "component": [{"code": _concept(_GUIDE_CODES, "DeviceActivePercentage"), **worn}],
        }
    assert isinstance(own, Episode)
    answer = _ANSWERS.get(name_key(own.activity))
    return shared | {
        "code": _concept(_LOINC, "73985-4", "Exercise activity"),
        "valueCodeableConcept": (_concept(_LOINC, *answer) if answer else {}) | {"text": own.activity},
        "component": _components(own),
    }


def _components(own: Episode) -> list[_Json]:
    minutes = _quantity(round(own.duration_s / 60, 8), "min", "min")
    parts = [{"code": _concept(_LOINC, "55411-3", "Exercise duration"), **minutes}]
    if own.steps is not None:
        steps = _concept(_LOINC, "55423-8", "Number of steps in unspecified time Pedometer")
        parts.append({"code": steps, **_quantity(own.steps, "steps", "{steps}")})
    if own.repetitions is not None:
        parts.append({"code": {"text": "Repetitions"}, **_quantity(own.repetitions, "repetitions", "{count}")})
    if own.context:
        parts.append({"code": {"text": "Context"}, "valueString": own.context})
    return parts


def _identifier(uuid: str) -> _Json:
    return {"system": "urn:ietf:rfc:3986", "value": f"urn:uuid:{uuid}"}


def _concept(system: str, code: str, display: str | None = None) -> _Json:
    return {"coding": [{"system": system, "code": code} | ({"display": display} if display else {})]}


def _quantity(value: float, unit: str, code: str) -> _Json:
    return {"valueQuantity": {"value": value, "unit": unit, "system": "http://unitsofmeasure.org", "code": code}}
