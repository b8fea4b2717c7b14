"""Each rule raises one alert per cause, however its data arrives. The clock is the test's."""

import itertools
from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st

from situa.alerts._checking import check_rules
from situa.alerts.models import Alert
from situa.goals.models import Adjustment
from situa.monitoring.models import Result
from situa.privacy.models import Pause
from situa_classifiers.totals._settings import AlertRules

MINUTE, HOUR, DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
ALL_OFF = dict.fromkeys(AlertRules.model_fields.keys() - {"fall", "fall_repeat_min"}) | {"missed_goal": False}
WALK = {"amount": 30, "activity": "walking"}


class Ward:
    def __init__(self, clinic):
        self.clinic, self.prescription, self.now, self._streams = clinic, clinic.prescription, MONDAY, itertools.count()

    def rules(self, goals=None, **alerts):
        Adjustment.make(self.prescription, self.clinic.clinician, {"alerts": ALL_OFF | alerts, "goals": goals})

    def store(self, start, *bouts, battery=None):
        """(activity, minutes) in turn, on a stream of their own. A result a minute keeps days of them quick."""
        stream = self.prescription.streams.create(name=f"s{next(self._streams)}", started_at=start)
        same = {"prescription": self.prescription, "model_id": self.prescription.model_id, "stream": stream}
        same |= {"context": "home", "confidence": 1, "devices": battery and {"waist": {"battery_percent": battery}}}
        ends = ((start + (seq + 1) * MINUTE, seq) for seq in itertools.count())
        Result.objects.bulk_create(
            Result(seq=seq, start=end - MINUTE, end=end, activity=name, received_at=self.now, **same)
            for name, minutes in bouts
            for end, seq in itertools.islice(ends, minutes)
        )

    def live(self, *bouts, ahead=timedelta(), **options):
        start, self.now = self.now, self.now + sum(minutes for _, minutes in bouts) * MINUTE
        self.store(start + ahead, *bouts, **options)
        return self.after(timedelta())

    def after(self, time=5 * MINUTE):
        self.now += time
        check_rules()
        return list(Alert.objects.order_by("pk"))

    def day(self, *bouts):
        """Worn from eight, and looked at when the next day's grace is over."""
        midnight = self.now.replace(hour=0, minute=0)
        self.now = midnight + 8 * HOUR
        self.live(*bouts)
        return self.after(midnight + DAY + 2 * HOUR - self.now)


@pytest.fixture
def ward(trained, monkeypatch, caplog):
    trained.patient.time_zone = "UTC"
    trained.patient.save()
    own = Ward(trained)
    monkeypatch.setattr(timezone, "now", lambda: own.now)
    yield own
    assert [record.exc_text for record in caplog.get_records("call") if record.levelname == "ERROR"] == []


@pytest.mark.parametrize("ahead", [timedelta(), 20 * MINUTE], ids=["on time", "a clock that runs ahead"])
def test_stillness_is_raised_at_its_limit_and_again_only_after_moving(ward, ahead):
    ward.rules(immobile_min=60)
    assert ward.live(("walking", 5), ("sitting", 59), ahead=ahead) == []
    (alert,) = ward.live(("sitting", 1), ahead=ahead)
    assert (alert.kind, alert.happened_at) == ("immobile", MONDAY + 5 * MINUTE + ahead)
    alert.acknowledge(ward.clinic.clinician)
    (alert,) = ward.live(("sitting", 120), ahead=ahead)
    assert "3 h so far" in alert.detail
    (alert,) = ward.live(("walking", 5), ahead=ahead)
    assert "Moving again" in alert.detail
    assert len(ward.live(("sitting", 60), ahead=ahead)) == 2


def test_a_limit_shorter_than_the_time_between_looks_is_kept(ward):
    ward.rules(immobile_min=2)
    assert ward.live(("walking", 1)) == []
    assert len(ward.live(("sitting", 2))) == 1


def test_a_lowered_limit_holds_for_the_spell_that_is_going_on(ward):
    ward.rules(immobile_min=240)
    assert ward.live(("sitting", 70)) == []
    ward.now += timedelta(seconds=1)
    ward.rules(immobile_min=60)
    assert [own.happened_at for own in ward.live(("sitting", 1))] == [MONDAY]


def test_what_is_not_known_is_not_stillness(ward):
    ward.rules(immobile_min=30)
    assert ward.live(*((state, 40) for state in ("no_data", "not_worn", "paused", "unknown")), ("sitting", 29)) == []


@pytest.mark.parametrize(("activity", "kind"), [("sitting", "immobile"), ("not_worn", "not_worn")])
def test_one_spell_is_one_alert_whatever_order_its_pieces_come_in_and_however_often(ward, activity, kind):
    ward.rules(**{f"{kind}_min": 50})

    @settings(max_examples=6)
    @given(st.permutations([0, 1, 2, 3, 0, 2]))
    def check(pieces):
        with transaction.atomic():
            ward.now = MONDAY + 2 * HOUR
            for piece in pieces:
                ward.store(MONDAY + 20 * piece * MINUTE, (activity, 20))
                alerts = ward.after()
            assert [(own.kind, own.happened_at, own.facts["rest_min"]) for own in alerts] == [(kind, MONDAY, 80)]
            transaction.set_rollback(True)

    check()


def test_a_sensor_that_flickers_between_unworn_and_rest_is_one_alert_that_warns_of_both(ward):
    ward.rules(not_worn_min=60)
    for _ in range(4):
        alerts = ward.live(("not_worn", 40), ("sitting", 3))
    assert ["unable to move" in own.detail for own in alerts] == [True]
    assert ["Worn again" in own.detail for own in ward.live(("walking", 5))] == [True]


def test_a_silence_is_one_alert_even_if_a_spool_brings_some_of_it(ward):
    ward.rules(silent_min=60)
    ward.live(("walking", 10))
    assert ward.live(("no_data", 59)) == []
    (alert,) = ward.after(MINUTE)
    assert (alert.kind, alert.happened_at) == ("silent", MONDAY + 10 * MINUTE)
    alert.dismiss(ward.clinic.clinician)
    ward.after(DAY)
    ward.store(MONDAY + 10 * MINUTE, ("walking", 10))
    assert [(own.happened_at, own.passed_at) for own in ward.after()] == [(MONDAY + 20 * MINUTE, None)]
    assert ["Data came again" in own.detail for own in ward.live(("walking", 5))] == [True]
    assert len(ward.after(HOUR)) == 2


def test_a_pause_is_no_silence_and_nor_is_an_ended_prescription(ward):
    ward.rules(silent_min=60)
    ward.live(("walking", 10))
    Pause.objects.create(patient=ward.clinic.patient, start=ward.now, end=ward.now + 3 * HOUR)
    assert ward.after(3.5 * HOUR) == []
    assert len(ward.after(HOUR)) == 1
    ward.clinic.patient.prescriptions.end()
    assert ["stopped watching" in own.detail for own in ward.after(DAY)] == [True]


def test_a_battery_is_raised_once_until_it_has_been_charged(ward):
    ward.rules(battery_percent=15)
    assert [len(ward.live(("walking", 5), battery=own)) for own in (16, 15, 18, 9, 90)] == [0, 1, 1, 1, 1]
    ward.store(MONDAY + 15 * MINUTE, ("walking", 5), battery=9)
    assert ["Charged at" in own.detail for own in ward.after()] == [True]
    assert len(ward.live(("walking", 5), battery=12)) == 2


def test_a_goal_is_missed_once_on_a_whole_measured_day_and_late_data_withdraws_it(ward):
    ward.rules([WALK], missed_goal=True)
    assert ward.day(("sitting", 90)) == []  # monitoring began during it
    assert ward.day(("sitting", 60), ("walking", 30)) == []
    assert ward.day(("sitting", 20), ("not_worn", 90)) == []
    (alert,) = ward.day(("sitting", 90), ("walking", 10))
    assert alert.detail.startswith("10 of 30 min")
    assert "on Thu 5 Mar. Coverage was 7%" in alert.detail
    ward.live(("sitting", 5))
    ward.store(MONDAY + 3 * DAY + 8 * HOUR, ("sitting", 90), ("walking", 10))
    assert [(own.facts["done"], own.outcome) for own in ward.after()] == [(10, "")]
    ward.store(MONDAY + 3 * DAY + 15 * HOUR, ("walking", 20))
    assert [own.outcome for own in ward.after()] == ["withdrawn"]


def test_a_goal_for_an_activity_that_was_never_trained_is_not_judged(ward):
    ward.rules([WALK, WALK | {"activity": "standing"}], missed_goal=True)
    ward.day(("sitting", 90))
    assert [own.facts["rule"]["activity"] for own in ward.day(("sitting", 90))] == ["walking"]


def test_a_weekly_goal_is_judged_once_when_its_week_is_over(ward):
    ward.rules([WALK | {"per": "week"}], missed_goal=True)
    ward.live(("sitting", 5))
    assert [len(ward.day(("sitting", 60), ("walking", 2))) for _ in range(9)] == [0] * 6 + [1] * 3


def test_a_risen_share_of_unknown_is_raised_once_until_it_is_back_to_usual(ward):
    ward.rules(unknown_points=15)
    counts = [len(ward.day(("unknown", own), ("walking", 100 - own))) for own in (5, 5, 12, 40, 42, 5, 60)]
    assert counts == [0, 0, 0, 1, 1, 1, 2]
    assert "40% of the time worn was unknown, against 7% before. Back to usual" in ward.after()[0].detail


def test_loading_a_week_of_history_raises_only_what_is_recent(ward):
    ward.rules([WALK], missed_goal=True, immobile_min=60, silent_min=1200, not_worn_min=100, battery_percent=15)
    Adjustment.await_history(ward.prescription, True)
    ward.now += 7 * DAY + 12 * HOUR
    for ago in range(8):
        ward.store(MONDAY + (7 - ago) * DAY + 8 * HOUR, ("walking", 5), ("sitting", 70), battery=5 if ago else 80)
        assert {own.kind for own in ward.after()} == {"immobile"}
    Adjustment.await_history(ward.prescription, False)
    assert [own.kind for own in ward.after(MINUTE)] == ["immobile", "immobile", "missed_goal"]
