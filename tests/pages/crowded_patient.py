"""Run by `situa-server shell`: a simulated patient with more of everything than a printed summary lists."""

from dataclasses import asdict
from datetime import timedelta

from browsing import ODD_NAME
from running import PASSWORD
from situa.accounts.models import User
from situa.alerts.models import Alert, Kind
from situa.scenarios.models import Prescription, Scenario
from situa.totals._clock import day_span, in_ms
from situa.totals._reading import today_of
from situa.totals.models import Day
from situa_classifiers import Scenario as Document
from situa_classifiers.totals._stretches import Stretch
from situa_classifiers.totals._totals import Totals

BOUT_MS = 1_000_000

activities = ["sitting", "walking", ODD_NAME, *(f"exercise {n}{' and more' * (n % 2) * 9}" for n in range(37))]
contexts = ["home", *(f"room {n}{' of the house' * (n % 2) * 7}" for n in range(19))]
document = {
    "name": "Everything at once",
    "sensors": ["torso"],
    "contexts": {name: {"activities": activities} for name in contexts},
    "goals": [{"amount": 10, "activity": name, "context": contexts[n]} for n, name in enumerate(activities[:20])],
    "alerts": {"silent_min": None, "missed_goal": False},
}
expert = User.objects.create_user("reporter", password=PASSWORD, role="expert")
patient = User.objects.create_user(
    "crowded", password=PASSWORD, role="patient", first_name=ODD_NAME, last_name="Long " * 29, time_zone="Europe/Madrid"
)
patient.carers.add(expert)
scenario = Scenario.publish(Document.model_validate(document), expert)
prescription = Prescription.objects.create(patient=patient, scenario=scenario, prescribed_by=expert)
for ago in (own for own in range(1, 366) if own % 11 != 3):
    day = today_of(patient) - timedelta(days=ago)
    start_ms, bout_ms = in_ms(day_span(day, patient.zone)[0]), BOUT_MS + 50_000 * (ago % 7) - 2000 * ago
    stretches = [
        Stretch(
            *(start_ms + n * bout_ms, start_ms + (n + 1) * bout_ms, contexts[n % 20], name),
            *("upright" if n else "sitting", prescription.pk, False, 400 - ago, bout_ms, 1500),
        )
        for n, name in enumerate([*activities, "unknown", "not_worn", "paused"])
    ]
    totals = Totals.of(stretches, [start_ms + BOUT_MS], ["sitting", "upright"])
    Day.objects.create(patient=patient, date=day, totals=asdict(totals))
for kind in Kind:
    happened_at = day_span(today_of(patient) - timedelta(days=1), patient.zone)[0]
    alert = Alert.objects.create(patient=patient, prescription=prescription, kind=kind, happened_at=happened_at)
    alert.cause_passed()
    alert.acknowledge(expert)
print(patient.pk)
