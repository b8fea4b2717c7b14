"""One process on SQLite, whose data folder is on a disk small enough to fill."""

import copy
import json
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from operator import itemgetter

import pytest

from faults.disks import small_disk
from faults.promises import assert_kept, outcome_of
from faults.rigs import DEADLINE_S, TESTS, embedded
from faults.wearers import ACT_WINDOWS, WINDOW_S
from running import eventually
from situa_client._errors import ServerError

pytestmark = pytest.mark.faults
_HOURS = timedelta(hours=5)
_DAMAGE = {
    "each window is stored once": lambda own, first: own.stored[first].pop(),
    "stored once, in order": lambda own, first: own.stored[first].append(own.stored[first][-1]),
    "what was answered is what is stored": lambda own, first: own.answers[first][3].update(id=0),
    "those of an undisturbed run": lambda own, first: own.due[first].reverse(),
    "each fall has one alert": lambda own, first: own.alerts.pop(),
    "every job is done": lambda own, first: own.jobs.append("failed"),
    "one email for each fall": lambda own, first: own.emails.append((*own.emails[0][:2], "another")),
    "no email is sent twice": lambda own, first: own.emails.extend(own.emails[:2]),
    "only as a retry": lambda own, first: own.webhooks.append((own.webhooks[0][0], "another", b"")),
}


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with embedded(tmp_path_factory.mktemp("embedded")) as own:
        yield own


def test_nothing_is_lost_when_the_server_is_killed_and_the_check_would_see_it(rig, ward):
    ward.lead_up()
    rig.webs[0].kill()
    ward.end_second_act()
    eventually(lambda: ward.cut_off == len(ward.wearers), DEADLINE_S)
    assert ward.unanswered >= len(ward.wearers) * (ACT_WINDOWS - 3)
    rig.webs[0].start()
    assert_kept(outcome := outcome_of(ward), senders_killed=1)

    for promise, damage in _DAMAGE.items():
        damage(damaged := copy.deepcopy(outcome), ward.wearers[0].prescription)
        with pytest.raises(AssertionError, match=promise):
            assert_kept(damaged, senders_killed=1)


def test_a_full_disk_refuses_windows_and_uploads_until_there_is_room(rig, ward):
    ward.lead_up()
    jobs = len(list(rig.trainer.each(rig.jobs)))
    rig.disk.fill()
    try:
        ward.end_second_act()
        with pytest.raises(ServerError) as refusal:
            rig.begin_training()
        assert refusal.value.status == 503
        eventually(lambda: ward.cut_off or not ward.unanswered, DEADLINE_S)
        assert ward.unanswered
    finally:
        rig.disk.free()
    ward.drain()
    assert len(list(rig.trainer.each(rig.jobs))) == jobs
    ward.jobs.append(rig.begin_training())
    assert_kept(outcome_of(ward))


def test_a_client_whose_own_disk_is_full_sends_what_it_holds_and_so_makes_room(rig, tmp_path):
    patient = rig.trainee
    with small_disk(tmp_path / "disk", "128k") as disk:
        env = rig.env | {"SITUA_CONFIG_DIR": str(disk.folder), "PYTHONPATH": str(TESTS)}
        command = [*disk.inside, sys.executable, "-m", "faults.cramped_client", rig.webs[0].url]
        done = subprocess.run(
            command, env=env, input=json.dumps(patient), capture_output=True, text=True, timeout=DEADLINE_S
        )
    assert done.returncode == 0, done.stderr
    told = json.loads(done.stdout)
    assert told["why"] == "database or disk is full"
    assert 0 < told["before"] < told["all"]
    stored = rig.trainer.each(f"prescriptions/{patient['prescription']}/results/")
    assert [own["seq"] for own in stored] == told["answered"] == list(range(told["all"]))


def test_a_fall_is_news_of_now_by_a_clock_that_is_hours_wrong_or_has_jumped(rig, ward, caplog):
    errors = [(_HOURS, _HOURS), (-_HOURS, -_HOURS), (0 * _HOURS, _HOURS), (0 * _HOURS, -_HOURS), (0 * _HOURS,) * 2]
    clocks = dict(zip(ward.wearers, errors * (len(ward.wearers) // len(errors)), strict=True))
    live_from = 2 * ACT_WINDOWS - 3  # the last fall is judged some six windows later
    for wearer, (before, _) in clocks.items():
        wearer.started_at, wearer.clock_ahead = datetime.now(UTC) - timedelta(seconds=live_from * WINDOW_S), before
    ward.record(ACT_WINDOWS)
    ward.drain()
    for wearer, (_, after) in clocks.items():
        wearer.clock_ahead = after
    ward.record(live_from - ACT_WINDOWS)
    ward.drain()
    for _ in range(7):
        ward.record(1)
        time.sleep(WINDOW_S)  # the pace is the subject here: it is all that tells a wrong clock from a spool
    assert_kept(outcome := outcome_of(ward))

    for wearer in ward.wearers:
        alert = max((own for own in outcome.alerts if own["prescription"] == wearer.prescription), key=itemgetter("id"))
        happened_at, raised_at = (datetime.fromisoformat(alert[name]) for name in ("happened_at", "created_at"))
        assert timedelta(0) < raised_at - happened_at < timedelta(minutes=3)
        assert "late" not in alert["detail"]
    for words in ("5 h 00 min ahead of the server's", "5 h 00 min behind the server's"):
        assert caplog.text.count(words) == len(ward.wearers) * 2 / len(errors)
