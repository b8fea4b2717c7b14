"""What runs by itself stays cheap with many patients, and gives the same figures."""

from datetime import UTC, datetime, timedelta
from itertools import count

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from situa.accounts.models import User
from situa.alerts import _checking
from situa.alerts.models import Checked
from situa.care._cases import cases_of
from situa.care._immobile import immobile_words
from situa.monitoring.models import Result
from situa.totals import _appending, _keeping_up
from situa.totals._counting import behind, catch_up, count_again
from situa.totals._keeping_up import catch_up_all, keep_up
from situa.totals._reading import days_of
from situa.totals.models import Block, Day
from situa.webhooks.models import Delivery, Event, Webhook
from situa_classifiers.totals._causes import moved_at
from situa_classifiers.totals._spells import immobile_spells
from situa_classifiers.totals._stretches import Stretch

MINUTE, NOON = timedelta(minutes=1), datetime(2026, 3, 2, 12, tzinfo=UTC)


class Ward:
    def __init__(self, clinic):
        self.clinic, self.now, self.streams, self._seq = clinic, NOON, [], count()

    def admit(self, number):
        clinic = self.clinic
        for _ in range(number):
            patient = User.objects.create(username=f"p{len(self.streams)}", time_zone="UTC")
            patient.carers.add(clinic.clinician)
            own = patient.prescriptions.create(
                scenario=clinic.scenario, prescribed_by=clinic.expert, model_id=clinic.prescription.model_id
            )
            self.streams.append(own.streams.create(name="s", started_at=self.now))
        return [own.prescription.patient for own in self.streams]

    def live(self, minutes, activity="walking"):
        Result.objects.bulk_create(
            Result(
                **{"prescription": own.prescription, "model_id": own.prescription.model_id, "stream": own},
                **{"start": self.now + n * MINUTE, "end": self.now + (n + 1) * MINUTE, "seq": next(self._seq)},
                **{"context": "home", "activity": activity, "confidence": 1, "steps": n, "cadence_spm": 91.7},
                received_at=self.now + (n + 1) * MINUTE,
            )
            for own in self.streams
            for n in range(minutes)
        )
        self.now += minutes * MINUTE


@pytest.fixture
def ward(trained, monkeypatch, caplog):
    trained.patient.prescriptions.end()
    own = Ward(trained)
    monkeypatch.setattr(timezone, "now", lambda: own.now)
    yield own
    assert [record.exc_text for record in caplog.get_records("call") if record.levelname == "ERROR"] == []


def queries(work):
    with CaptureQueriesContext(connection) as made:
        work()
    return len(made)


def test_a_usual_look_takes_two_more_queries_for_each_more_patient(ward):
    def usual():
        for _ in range(2):
            ward.live(5)
            made = queries(_checking.check_rules)
        assert not behind().exists()
        return made

    ward.admit(1)
    one = usual()
    ward.admit(3)
    assert (one <= 40, usual() - one) == (True, 2 * 3)


def test_patients_who_were_due_together_are_spread_over_the_round(ward):
    ward.admit(10)
    _checking.check_rules()
    minutes = [(due - ward.now) / MINUTE for due in Checked.objects.values_list("due_at", flat=True)]
    assert {int(own) for own in minutes} == set(range(5))


def test_appending_gives_the_blocks_and_days_of_a_recount(ward):
    ward.now = NOON + 700 * MINUTE  # so that it passes midnight
    (patient,) = ward.admit(1)
    for minutes, activity in ((3, "walking"), (4, "walking"), (17, "sitting"), (2, "standing"), (2, "standing")):
        ward.live(minutes, activity)
        assert keep_up([patient]) == [patient]
    assert list(Day.objects.order_by("date").values_list("stale", flat=True)) == [False, True]

    def figures():
        assert catch_up(patient)
        blocks = Block.objects.order_by("number").values_list("number", "stretches", "falls_ms", "postures")
        return list(blocks), days_of(patient, NOON.date(), ward.now.date())

    appended = figures()
    count_again(patient, NOON, ward.now)
    assert figures() == appended


def test_a_count_that_a_correction_overtook_is_not_stored(ward, monkeypatch):
    (patient,) = ward.admit(1)
    ward.live(1)
    catch_up(patient)
    ward.live(1)
    store = _appending._store

    def overtaken(news, **how):
        count_again(patient, ward.now + 60 * MINUTE, ward.now + 61 * MINUTE)
        return store(news, **how)

    monkeypatch.setattr(_appending, "_store", overtaken)
    assert (_appending.append_new([patient]), behind().exists()) == (set(), True)


def test_a_busy_server_counts_early_only_those_whom_a_webhook_listens_to(ward, monkeypatch):
    monkeypatch.setattr(_keeping_up, "_PATIENTS_PER_RUN", 2)
    heard, *others = ward.admit(3)
    Webhook.objects.create(events=[Event.EPISODE_ENDED], set_by=ward.clinic.expert).patients.add(heard)
    ward.live(1)
    catch_up_all()
    catch_up_all()
    ward.live(1, "sitting")
    catch_up_all()
    assert {own.patient for own in behind()} == set(others)
    assert [own.patient for own in Delivery.objects.all()] == [heard]


def test_a_kept_verdict_is_judged_again_when_a_finished_day_changes(ward):
    (patient,) = ward.admit(1)

    def reads_days():
        with CaptureQueriesContext(connection) as made:
            cases_of(ward.clinic.clinician)
        return any(Day._meta.db_table in own["sql"] for own in made)

    assert [reads_days(), reads_days()] == [True, False]
    ward.now -= 1440 * MINUTE
    ward.live(1)
    ward.now = NOON
    catch_up(patient)
    assert [reads_days(), reads_days()] == [True, False]


def test_a_spell_longer_than_what_is_read_first_is_told_whole(ward):
    (patient,) = ward.admit(1)
    ward.live(1)
    ward.live(230, "sitting")
    catch_up(patient)
    assert immobile_words([patient]) == {patient.pk: "Immobile for 3 h 50 min"}


def test_a_quick_set_ends_a_spell_and_its_alert_alike():
    quick = Stretch(60_000, 68_000, "gym", "squats").repeated(3, None, None)
    rest = [Stretch(start, start + 60_000, "gym", "sitting", "sitting") for start in (0, 68_000)]
    assert (len(immobile_spells([rest[0], quick, rest[1]])), moved_at([quick])) == (2, 68_000)
