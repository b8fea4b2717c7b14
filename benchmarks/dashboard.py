"""How the dashboard's cost grows: a patient's pages with a year against a week, and 500 patients against 5.

The results are simulated, and go straight into a scratch database. Only their number and spread matter here.
"""

import os
import random
import statistics
import tempfile
import time
from datetime import timedelta

from recordings import print_table

_WORN_H, _WINDOW = 12, timedelta(seconds=4)
_RUNS = 15
_PAGES = {"Day": "", "Trends": "trends/", "Goals": "goals/"}


def patient_with(name: str, carer, scenario, days: int, hours: float):
    from django.db import connection, transaction
    from django.utils import timezone

    from situa.accounts.models import User
    from situa.monitoring.models import Result
    from situa.totals._counting import catch_up

    patient = User.objects.create(username=name, time_zone="UTC")
    patient.carers.add(carer)
    own = patient.prescriptions.create(scenario=scenario, prescribed_by=carer)
    report = {"activities": {}, "contexts": {}, "policy": {}}
    own.model = own.training_jobs.create(status="done").trained_models.create(document_json="", report=report)
    own.save()
    now, draw = timezone.now(), random.Random(0)
    stream = own.streams.create(name="simulated", started_at=now)
    pairs = [(name, activity) for name, place in scenario.document.contexts.items() for activity in place.activities]
    # Millions of rows: the ORM would take most of the run.
    columns = "prescription_id, stream_id, model_id, seq, start, end, received_at, context, activity, steps"
    insert = (
        f"INSERT INTO {Result._meta.db_table} "
        f"({columns}, confidence, context_confidence, sensors, runner_up, features) "
        f"VALUES ({', '.join(['%s'] * 10)}, 1, 1, '', '', x'')"
    )
    windows = round(timedelta(hours=hours) / _WINDOW)
    for day in range(days):
        start, rows = (now - timedelta(days=days - 1 - day, hours=hours)).replace(tzinfo=None), []
        draw.seed(days - day)  # the newest week is the same for everyone
        for number in range(windows):
            label = draw.choice(pairs) if number == 0 or draw.random() < 1 / 45 else rows[-1][7:9]
            times = str(start), str(start := start + _WINDOW), str(start)
            rows.append((own.pk, stream.pk, own.model_id, day * windows + number, *times, *label, 3))
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.executemany(insert, rows)
    catch_up(patient, float("inf"))
    return patient


def signed_in(name: str):
    from django.test import Client

    from situa.accounts.models import User

    client, carer = Client(headers={"host": "localhost"}), User.objects.create(username=name, role="clinician")
    client.force_login(carer)
    return client, carer


def median_s(*requests) -> list[float]:
    """Of each (client, path), taking turns so that all meet the same noise."""
    times: list[list[float]] = [[] for _ in requests]
    for _ in range(_RUNS):
        for own, (client, path) in zip(times, requests, strict=True):
            began = time.perf_counter()
            assert client.get(path).status_code == 200, path
            own.append(time.perf_counter() - began)
    return list(map(statistics.median, times))


def main() -> None:
    from django.db import connection
    from django.test.utils import CaptureQueriesContext

    from situa.scenarios.models import Scenario
    from situa.server._serving import migrate

    migrate()
    scenario = next(own for own in Scenario.publish_examples() if own.name == "Daily life")
    requests, queries = [], []
    for size in (5, 500):
        client, carer = signed_in(f"carer of {size}")
        for number in range(size):
            own = patient_with(f"{size}-{number}", carer, scenario, 14, 0.02).prescriptions.get()
            if number % 5 == 0:
                own.alerts.create(patient=own.patient, kind="fall", cause="0", happened_at=own.created_at)
        with CaptureQueriesContext(connection) as made:
            client.get("/care/")
        requests.append((client, "/care/"))
        queries.append(len(made))
    few, many = median_s(*requests)
    rows = [
        ("Queries", *map(str, queries), ""),
        ("Time", f"{1000 * few:.0f} ms", f"{1000 * many:.0f} ms", f"{many / few:.1f}"),
    ]
    print_table(("Caseload", "5 patients", "500 patients", "Ratio"), rows)

    client, carer = signed_in("carer")
    patients = [patient_with(f"{days} days", carer, scenario, days, _WORN_H) for days in (7, 365)]
    rows = []
    for name, page in _PAGES.items():
        week, year = median_s(*((client, f"/care/patients/{own.pk}/{page}") for own in patients))
        rows.append((name, f"{1000 * week:.0f} ms", f"{1000 * year:.0f} ms", f"{year / week:.2f}"))
    print_table(("Patient's page", "A week of data", "A year", "Ratio"), rows)


if __name__ == "__main__":
    import django

    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(SITUA_DATA_DIR=folder, SITUA_DATABASE_URL="", SITUA_REDIS_URL="")
        os.environ["DJANGO_SETTINGS_MODULE"] = "situa.settings"
        django.setup()
        main()
