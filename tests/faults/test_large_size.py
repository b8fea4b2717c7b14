"""Two web processes, a worker and a scheduler, on a PostgreSQL and a Redis of their own."""

import psycopg
import pytest

from faults.promises import assert_kept, outcome_of
from faults.rigs import DEADLINE_S, large
from faults.wearers import ACT_WINDOWS
from running import eventually

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with large(tmp_path_factory.mktemp("large")) as own:
        yield own


def test_the_patients_of_a_killed_web_process_carry_on_at_the_other(rig, ward):
    ward.lead_up()
    rig.webs[0].kill()
    ward.end_second_act()
    ward.drain()
    assert ward.cut_off >= len(ward.wearers) / 2
    rig.webs[0].start()
    eventually(rig.webs[0].answers, DEADLINE_S, 0.2)
    assert_kept(outcome_of(ward))


def test_the_training_of_a_killed_worker_is_done_again_and_gives_one_model(rig, ward):
    with psycopg.connect(rig.postgres.url) as database:
        database.execute("LOCK TABLE training_trainedmodel IN SHARE MODE")  # so that it cannot finish first
        ward.lead_up()
        held_up = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'training_trainedmodel'::regclass"
        eventually(lambda: database.execute(held_up).fetchone(), DEADLINE_S)
        rig.worker.kill()
    ward.end_second_act()
    assert rig.status_of(ward.jobs[0]) != "done"
    rig.worker.start()
    assert_kept(outcome_of(ward))
    with psycopg.connect(rig.postgres.url) as database:
        tries = (
            "SELECT attempts FROM training_trainingjob j JOIN training_trainedmodel ON job_id = j.id WHERE j.id = %s"
        )
        assert database.execute(tries, ward.jobs).fetchall() == [(2,)]


def test_nothing_is_lost_with_redis(rig, ward):
    ward.lead_up()
    rig.redis.kill()
    try:
        ward.end_second_act()
        ward.jobs.append(rig.begin_training())
        assert rig.status_of(ward.jobs[-1]) == "queued"
    finally:
        rig.redis.start()
    assert_kept(outcome_of(ward))


def test_nothing_is_lost_or_sent_twice_when_postgresql_crashes_just_as_an_email_is_accepted(rig, ward):
    emails = len(rig.inbox.messages)
    rig.inbox.open.clear()
    try:
        ward.lead_up()
        eventually(lambda: len(rig.inbox.messages) > emails, DEADLINE_S)
        ward.record(1)
        rig.postgres.kill()
    finally:
        rig.inbox.open.set()
    try:
        ward.end_second_act()
        eventually(lambda: ward.cut_off == len(ward.wearers), DEADLINE_S)
        assert ward.unanswered >= len(ward.wearers) * (ACT_WINDOWS - 4)
    finally:
        rig.postgres.start()
    outcome = outcome_of(ward)
    with psycopg.connect(rig.postgres.url) as database:  # one that is still due would be sent again, minutes from now
        due = "SELECT 1 FROM alerts_email WHERE due_at IS NOT NULL"
        eventually(lambda: not database.execute(due).fetchone(), 60)
    assert_kept(outcome)
