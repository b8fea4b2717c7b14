"""What the chores and an open caseload cost with 2,000 live patients, each with a day so far and a week before it.

The results are simulated, and go straight into a scratch database. The chores are measured on a sample, in CPU time.
Give the URL of an empty PostgreSQL database to use that in place of SQLite.
"""

import os
import random
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

_PATIENTS, _SAMPLE, _SMALL_CASELOAD = 2000, 40, 50
_WINDOW, _ROUND, _DAY = timedelta(seconds=4), timedelta(minutes=5), timedelta(days=1)
_WINDOWS_PER_EPISODE, _EPISODES_PER_BLOCK = 45, 5
_PAIRS = [("sitting", "sitting"), ("sitting", "sitting"), ("walking", "upright"), ("standing", "upright")]
_SETTLING = 2  # loads, in which a busy machine finishes the counting that the first had no time for
_BATTERY = {"waist": {"battery_percent": 80}}


class Ward:
    """Its clock stands still until it is moved."""

    def __init__(self):
        from django.utils import timezone

        from situa.accounts.models import User
        from situa.monitoring.models import Stream
        from situa.scenarios.models import Prescription, Scenario
        from situa.totals.models import Counted

        self.now, self._draw, self._seq = datetime(2026, 3, 5, 23, 10, tzinfo=UTC), random.Random(0), 0
        timezone.now = lambda: self.now
        scenario = next(own for own in Scenario.publish_examples() if own.name == "Daily life")
        self.carers = [User.objects.create(username=name, role="clinician") for name in ("large", "small")]
        patients = User.objects.bulk_create(User(username=f"p{n}", time_zone="UTC") for n in range(_PATIENTS))
        self.carers[0].patients.add(*patients)
        self.carers[1].patients.add(*patients[:_SMALL_CASELOAD])
        self.prescriptions = Prescription.objects.bulk_create(
            Prescription(patient=own, scenario=scenario, prescribed_by=self.carers[0]) for own in patients
        )
        job = self.prescriptions[0].training_jobs.create(status="done")
        report = {"activities": {}, "contexts": {}, "policy": {}}
        self.model = job.trained_models.create(document_json="", report=report)
        Prescription.objects.update(model=self.model)
        self.streams = Stream.objects.bulk_create(
            Stream(prescription=own, name="simulated", started_at=self.now) for own in self.prescriptions
        )
        Counted.objects.bulk_create(Counted(prescription=own, time_zone="UTC") for own in self.prescriptions)
        self._store_past()

    def _store_past(self):
        from situa.totals._clock import BLOCK_MS, blocks_of
        from situa.totals.models import Block, Day
        from situa_classifiers.totals._stretches import Stretch
        from situa_classifiers.totals._totals import Totals

        blocks, step, postures = [], BLOCK_MS // _EPISODES_PER_BLOCK, ["lying", "sitting", "upright"]
        for own in self.prescriptions[:_SMALL_CASELOAD]:
            for number in blocks_of(self.now - _DAY, self.now - timedelta(minutes=10)):
                starts = range(number * BLOCK_MS, (number + 1) * BLOCK_MS, step)
                rows = [Stretch(at, at + step, "home", *self._draw.choice(_PAIRS), own.pk, False, 9) for at in starts]
                blocks.append(Block(patient=own.patient, number=number, stretches=rows, falls_ms=[], postures=postures))
        Block.objects.bulk_create(blocks)
        totals = asdict(Totals.of([one for own in blocks[:96] for one in own.stretches], [], postures))
        Day.objects.bulk_create(
            Day(patient=own.patient, date=self.now.date() - ago * _DAY, totals=totals)
            for own in self.prescriptions
            for ago in range(8)
        )

    def live(self, patients, length):
        """The first so many send their windows of the time that has just passed."""
        from situa.monitoring.models import Result

        results, count = [], length // _WINDOW
        for stream in self.streams[:patients]:
            same = {"prescription_id": stream.prescription_id, "stream": stream, "model": self.model, "context": "home"}
            for number in range(count):
                if number % _WINDOWS_PER_EPISODE == 0:
                    same["activity"] = self._draw.choice(_PAIRS)[0]
                start = self.now - length + number * _WINDOW
                times = {"start": start, "end": start + _WINDOW, "received_at": start + _WINDOW}
                results.append(Result(seq=self._seq + number, confidence=1, steps=3, devices=_BATTERY, **times, **same))
        self._seq += count
        Result.objects.bulk_create(results)


@contextmanager
def measured(name, times_a_second=None, each=1):
    from django.db import connection

    queries = []

    def counting(execute, *arguments):
        queries.append(None)
        return execute(*arguments)

    began = time.process_time()
    with connection.execute_wrapper(counting):
        yield
    cpu_s = (time.process_time() - began) / each
    share = f"{cpu_s * times_a_second:.2%}" if times_a_second else ""
    print(f"| {name} | {1000 * cpu_s:.1f} | {len(queries) / each:.1f} | {share} |", flush=True)


def measure_rules(ward):
    from situa.accounts.models import User
    from situa.alerts._checking import check_rules
    from situa.alerts.models import Checked

    others = User.objects.filter(pk__in=[own.patient_id for own in ward.prescriptions[_SAMPLE:]])
    others.update(is_active=False)
    for name in ("first", "usual", "usual", "usual"):
        ward.live(_SAMPLE, _ROUND)
        with measured(f"Counting and rules, a patient's {name} look", _PATIENTS / _ROUND.total_seconds(), _SAMPLE):
            while Checked.objects.filter(checked_at=ward.now).count() < _SAMPLE:
                check_rules()
        ward.now += _ROUND
    others.update(is_active=True)
    unsampled = ward.prescriptions[_SAMPLE:]
    Checked.objects.bulk_create(Checked(prescription=own) for own in unsampled)
    Checked.objects.update(checked_at=ward.now, due_at=ward.now + _DAY)


def measure_caseloads(ward):
    from django.test import Client

    for carer, size in zip(ward.carers, (_PATIENTS, _SMALL_CASELOAD), strict=True):
        client = Client(headers={"host": "localhost"})
        client.force_login(carer)
        client.get("/care/", {"q": "nobody"})  # templates are compiled
        with measured(f"Caseload of {size}, first load"):
            assert client.get("/care/").status_code == 200
        for _ in range(_SETTLING):
            client.get("/care/")
        with measured(f"Caseload of {size}, refresh"):
            assert client.get("/care/", headers={"X-Situa-Part": "live"}).status_code == 200


def main():
    from django.core.management import call_command
    from django.db import transaction

    from situa.alerts._summary import summary_for
    from situa.server._chores import chores
    from situa.totals.models import Counted

    call_command("migrate", verbosity=0)
    with transaction.atomic():
        ward = Ward()
    print("| Work | CPU (ms) | Queries | Share of a core |\n|---|---|---|---|")
    measure_rules(ward)
    ward.live(_SMALL_CASELOAD, _ROUND)
    ward.now += _WINDOW
    ward.live(_PATIENTS, _WINDOW)
    Counted.objects.update(changed_at=ward.now - _ROUND)
    for chore, every_s in chores().items():
        if chore.__name__ == "judge_courses":
            with measured("Trends of a patient, once a day", _PATIENTS / _DAY.total_seconds(), _PATIENTS):
                for _ in range(_PATIENTS // 100):
                    chore()
        with measured(f"{chore.__qualname__}, one run", 1 / every_s):
            chore()
    with measured("The alert socket's message", 1 / 3):
        summary_for(ward.carers[0])
    measure_caseloads(ward)


if __name__ == "__main__":
    import django

    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(SITUA_DATA_DIR=folder, SITUA_DATABASE_URL="".join(sys.argv[1:2]), SITUA_REDIS_URL="")
        os.environ["DJANGO_SETTINGS_MODULE"] = "situa.settings"
        django.setup()
        main()
