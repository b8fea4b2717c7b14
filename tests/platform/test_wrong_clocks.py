"""A device's clock that is hours wrong, told from a spool that is hours late."""

import itertools
from datetime import timedelta

import pytest
from django.utils import timezone

from situa.alerts._checking import check_rules
from situa.alerts._raising import answer_fall, raise_for
from situa.alerts.models import Alert, Answer
from situa.goals.models import Adjustment
from situa.monitoring.models import Result
from situa.scenarios.models import Prescription
from situa.training.models import TrainingJob

HOURS, WINDOW = timedelta(hours=5), timedelta(seconds=4)
LIVE, SPOOLED = [4, 4.3, 3.6, 4, 5.5, 2.5, 4], [0.01] * 9
_streams = itertools.count()


@pytest.fixture
def arrive(clinic, model):
    """Stores windows that arrive so many seconds apart, until now. The last holds a fall, and is dated `ahead`."""
    job = TrainingJob.objects.create(prescription=clinic.prescription, status="running")
    job.finish(model.to_json(), {"activities": {}})
    prescription, now = Prescription.objects.get(), timezone.now()

    def stored(gaps_s, ahead):
        stream = prescription.streams.create(name=f"s{next(_streams)}", started_at=now)
        same = {"prescription": prescription, "model": prescription.model, "stream": stream, "context": "home"}
        for seq in range(len(gaps_s) + 1):
            end, received_at = now + ahead - (len(gaps_s) - seq) * WINDOW, now - timedelta(seconds=sum(gaps_s[seq:]))
            times = {"start": end - WINDOW, "end": end, "received_at": received_at}
            falls = [4.0] if seq == len(gaps_s) else None
            result = Result.objects.create(seq=seq, activity="walking", confidence=1, falls=falls, **times, **same)
            raise_for([result])
        return now

    return stored


@pytest.mark.parametrize("ahead", [HOURS, -HOURS])
def test_a_fall_is_dated_by_the_server_and_still_known_by_the_time_that_its_device_gave(clinic, arrive, ahead):
    now = arrive(LIVE, ahead)
    arrive(SPOOLED, ahead)  # the same fall, sent again in another way
    alert = Alert.objects.get()
    assert abs(alert.happened_at - now) < WINDOW
    assert "late" not in alert.detail
    assert answer_fall(clinic.patient, now + ahead, Answer.OK) == alert
    alert.dismiss(clinic.clinician)
    again = answer_fall(clinic.patient, now + ahead, Answer.NEEDS_HELP)
    assert again != alert
    assert answer_fall(clinic.patient, now + ahead, Answer.NEEDS_HELP) == again


@pytest.mark.parametrize("gaps_s", [SPOOLED, [0.01] * 4 + [20] + [0.01] * 4, []], ids=["at once", "broken", "alone"])
def test_a_fall_from_a_spool_keeps_its_time(arrive, gaps_s):
    now = arrive(gaps_s, -HOURS)
    assert Alert.objects.get().happened_at == now - HOURS
    assert "5 h late" in Alert.objects.get().detail.replace(" 00 min", "")


def test_two_falls_that_arrive_together_from_a_clock_that_is_ahead_are_two(arrive):
    arrive(SPOOLED, HOURS)
    arrive(SPOOLED, HOURS + timedelta(minutes=10))
    assert Alert.objects.count() == 2


@pytest.mark.parametrize(("gaps_s", "silent"), [(LIVE, False), (SPOOLED, True)], ids=["live", "spooled"])
def test_a_clock_that_is_behind_is_no_silence(clinic, arrive, gaps_s, silent):
    Adjustment.make(clinic.prescription, clinic.clinician, {"alerts": {"silent_min": 120}})
    arrive(gaps_s, -HOURS)
    check_rules()
    assert Alert.objects.filter(kind="silent").exists() == silent
