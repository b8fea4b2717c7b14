"""Totals against a plain recount of the stored results."""

import itertools
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from simulated import WORN_ON, moving
from situa.corrections.models import Correction
from situa.monitoring._answering import answer
from situa.monitoring.models import Result
from situa.totals._counting import catch_up
from situa.totals._keeping_up import catch_up_all
from situa.totals._reading import days_of, episodes_of
from situa_client._messages import WindowMessage
from situa_sensors import cut_windows
from storing import DAY, SECOND, in_zone, store

STATES = ["unknown", "not_worn", "paused", "no_data"]
RANKS = {"paused": -1, "unknown": 1, "not_worn": 2, "no_data": 3}
# Both changes of the clocks, one that happens at midnight, and a midnight at a quarter to the hour.
DAYS = [
    ("Europe/Madrid", date(2026, 3, 29), 23),
    ("Europe/Madrid", date(2026, 10, 25), 25),
    ("America/Santiago", date(2026, 9, 6), 23),
    ("Asia/Kathmandu", date(2026, 3, 5), 24),
]


def midnight(day, zone):
    return datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(zone)).astimezone(UTC)


def recount(patient):
    """Second by second, the best stored result that covers it: seconds by day and label, steps and repetitions."""
    best = {}
    for own in Result.objects.select_related("stream"):
        for moment in (own.start + n * SECOND for n in range(4)):
            rank = (RANKS.get(own.activity, 0), own.stream.name, own.seq)
            best[moment] = min(best.get(moment, (rank, own)), (rank, own), key=lambda found: found[0])
    seconds, places, steps, repetitions = Counter(), Counter(), Counter(), Counter()
    for moment, (_, own) in best.items():
        day = moment.astimezone(patient.zone).date()
        seconds[day, own.activity] += own.activity != "no_data"
        places[day, own.context] += own.activity not in STATES[1:]
        steps[day] += (own.steps or 0) / 4
        if own.repetitions is not None and own.activity not in STATES:
            repetitions[day, own.activity] += own.repetitions / 4
    return +seconds, +places, steps, repetitions


def assert_recounted(patient, day):
    seconds, places, steps, repetitions = recount(patient)
    days = days_of(patient, day - DAY, day + DAY)
    found = Counter({(when, k): s for when, own in days.items() for k, s in (own.activities_s | own.states_s).items()})
    assert {key: s for key, s in found.items() if s and key[1] != "no_data"} == seconds
    assert {(when, name): s for when, own in days.items() for name, s in own.contexts_s.items()} == places
    counted = {(when, name): count for when, own in days.items() for name, count in own.repetitions.items()}
    assert counted == pytest.approx(dict(repetitions), abs=0.5001)
    for when, own in days.items():
        expected = sum(count for (on, _), count in repetitions.items() if on == when)
        assert sum(cell.counted for cell in own.cells) == pytest.approx(expected)
        assert sum(cell.steps for cell in own.cells) == pytest.approx(steps[when])
        assert sum(s for (on, _), s in found.items() if on == when) == own.length_s


def live(prescription, start, *bouts):
    """Stores (activity, windows) in turn. None is a gap."""
    for seq, activity in enumerate(name for name, count in bouts for _ in range(count)):
        if activity:
            store(prescription, "s", seq, start + 4 * seq * SECOND, activity)


windows = st.tuples(
    st.sampled_from("abc"),  # the stream
    st.sampled_from([0, 0.25, 2, 3, "end"]),  # hours from midnight: the edges of a day, a block and the clock change
    st.integers(-9, 6),  # seconds from there
    st.sampled_from(["sitting", "walking", *STATES]),
    st.sampled_from(["home", "gym"]),
    st.integers(0, 9),  # steps
    st.sampled_from([None, 0, 1, 3]),  # repetitions
    st.booleans(),  # whether the totals are counted before the next arrives
)


@pytest.mark.parametrize(("zone", "day", "hours"), DAYS)
def test_totals_equal_a_recount_of_shuffled_repeated_late_and_overlapping_windows(trained, zone, day, hours):
    patient = in_zone(trained, zone)

    @settings(max_examples=15)
    @given(st.lists(windows, min_size=6, max_size=25), st.randoms())
    def check(found, random):
        arrivals = [*enumerate(found), *enumerate(found[:5])]
        random.shuffle(arrivals)
        with transaction.atomic():
            for seq, (stream, hour, second, activity, context, steps, repetitions, counted) in arrivals:
                start = midnight(day, zone) + timedelta(hours=hours if hour == "end" else hour, seconds=second)
                store(trained.prescription, stream, seq, start, activity, context, steps=steps, repetitions=repetitions)
                assert not counted or catch_up(patient)
            catch_up_all()
            assert_recounted(patient, day)
            transaction.set_rollback(True)

    check()
    assert days_of(patient, day, day)[day].states_s["no_data"] == 3600 * hours


def test_real_windows_sent_twice_backwards_and_by_two_devices_count_once(trained):
    patient, day = in_zone(trained, "Europe/Madrid"), date(2026, 10, 25)
    start, walk = midnight(day + DAY, "Europe/Madrid") - 22 * SECOND, list(cut_windows(moving("walking", 40), 4))
    messages = [WindowMessage.of(own, "a", seq, start) for seq, own in enumerate(walk)]
    messages += [WindowMessage.of(own, "b", seq, start + SECOND) for seq, own in reversed(list(enumerate(walk)))]
    for message in messages * 2:
        answer(trained.prescription, message.model_dump_json())
    catch_up(patient)
    assert_recounted(patient, day)
    assert [own.worn_s for own in days_of(patient, day, day + DAY).values()] == [22, 19]


def test_a_new_time_zone_cuts_the_days_again(trained):
    day = date(2026, 3, 5)
    live(trained.prescription, midnight(day, "UTC") - 8 * SECOND, ("walking", 5))
    for zone, seconds in (("UTC", [8, 12]), ("Asia/Tokyo", [0, 20])):
        catch_up(patient := in_zone(trained, zone))
        assert [own.worn_s for own in days_of(patient, day - DAY, day).values()] == seconds


def test_missing_time_is_never_rest_and_a_stray_window_ends_no_spell(trained):
    bouts = [("sitting", 10), ("walking", 1), ("sitting", 10), ("unknown", 2), (None, 3), ("sitting", 10)]
    bouts += [("unknown", 1), ("standing", 6), ("sitting", 20), ("not_worn", 40), ("sitting", 15), (None, 9)]
    live(trained.prescription, WORN_ON, *bouts, ("walking", 5))
    catch_up(patient := in_zone(trained, "UTC"))
    (totals,) = days_of(patient, WORN_ON.date(), WORN_ON.date()).values()
    assert (totals.longest_immobile_s, totals.sit_to_stands, totals.steps) == (120, 1, None)
    assert totals.activities_s == {"sitting": 260, "walking": 24, "standing": 24}
    (empty,) = days_of(patient, date(2026, 1, 1), date(2026, 1, 1)).values()
    assert (empty.longest_immobile_s, empty.sit_to_stands, empty.coverage) == (None, None, 0)


def test_a_fall_that_two_devices_saw_is_one_fall_on_the_day_that_it_happened(trained):
    day = date(2026, 3, 5)
    for stream, fall_s in (("a", -7.0), ("b", -6.6)):
        store(trained.prescription, stream, 0, midnight(day, "UTC") + 4 * SECOND, "sitting", falls=[fall_s])
    catch_up(patient := in_zone(trained, "UTC"))
    assert [len(own.falls_ms) for own in days_of(patient, day - DAY, day).values()] == [1, 0]


def test_a_correction_moves_the_totals_until_it_is_withdrawn_and_the_results_stay(trained, send):
    results = send(trained.prescription, moving("sitting", 40))
    start, end, patient = results[0].start, results[-1].end, trained.patient

    def episodes():
        catch_up(patient)
        found = itertools.groupby(episodes_of(patient, start, end), lambda own: (own.activity, own.corrected))
        return [(*label, sum(own.length_ms for own in run) / 1000) for label, run in found]

    assert episodes() == [("sitting", False, 40)]
    correction = Correction.make(trained.prescription, trained.clinician, start, results[3].end, "standing")
    assert episodes() == [("standing", True, 16), ("sitting", False, 24)]
    assert set(Result.objects.values_list("activity", flat=True)) == {"sitting"}
    correction.withdraw()
    assert episodes() == [("sitting", False, 40)]
