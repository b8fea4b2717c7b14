"""The listener's rounds, its pauses, and sources that fail or hang."""

import os
from datetime import datetime
from threading import Event

import pytest

from listening import NOISE, A, B, gather, nmcli, observe, until
from situa_sensors.surroundings import _machine
from situa_sensors.surroundings._machine import Listener
from situa_sensors.surroundings._sound import peak_features, sound_features
from situa_sensors.surroundings._source import SourceError

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in tools are shell scripts")


def test_the_first_observation_comes_at_once_with_time_scan_and_features(tool, microphone, monkeypatch):
    monkeypatch.setattr(_machine, "_INTERVAL_S", 3600)
    tool("nmcli", nmcli())
    [seen], notices = observe(wifi=True, sound=True)
    clip = NOISE[2000:34_000, 0].astype(float)
    assert (seen.wifi, seen.t, notices, microphone.open) == ({A: -70, B: -40}, None, [], False)
    assert (seen.sound, seen.sound_peak) == (sound_features(clip, 8000), peak_features(clip, 8000))
    assert seen.time.utcoffset() == datetime.now().astimezone().utcoffset()


def test_sources_not_asked_for_are_left_alone(microphone):
    seen, notices = observe(3)
    assert (notices, microphone.openings) == ([], 0)
    assert [one.time for one in seen] == sorted(one.time for one in seen)


def test_a_busy_radio_is_not_reported_unless_it_stays_busy(monkeypatch):
    busy = [True, True, False, True, True]

    def scan(cancel):
        if busy and busy.pop(0):
            raise SourceError("busy", passing=True)
        return {A: -50}

    monkeypatch.setitem(_machine._SCANS, "linux", scan)
    seen, notices = observe(6, wifi=True)
    assert ([bool(one.wifi) for one in seen[:6]], notices) == ([False, False, True, False, False, True], [])


def test_a_call_stuck_in_the_system_stops_nothing_else_and_is_not_repeated(microphone, monkeypatch):
    release, calls, notices = Event(), [], []
    monkeypatch.setitem(_machine._SCANS, "linux", lambda cancel: calls.append(1) or release.wait(30))
    monkeypatch.setattr(_machine, "_PATIENCE_S", 0.2)
    with Listener(wifi=True, sound=True, on_notice=notices.append) as listener:
        gather(listener, 3)
        until(lambda: any(one.sound for one in listener.take()))
    release.set()
    assert calls == [1]
    assert sum("WiFi is not used: the system does not answer" in notice for notice in notices) == 1


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


@pytest.mark.parametrize("ending", ["mute", "exit"])
def test_a_pause_or_the_end_abandons_the_scan_and_closes_the_microphone(tool, microphone, tmp_path, ending):
    tool("nmcli", nmcli(scan=None))
    microphone.samples, notices, file = NOISE[:100], [], tmp_path / "pid"
    with Listener(wifi=True, sound=True, on_notice=notices.append) as listener:
        pid = int(until(lambda: microphone.open and file.exists() and file.read_text()))
        if ending == "mute":
            listener.mute(True)
            until(lambda: not microphone.open and not is_running(pid))
    assert (microphone.open, microphone.openings, is_running(pid)) == (False, 1, False)
    assert (listener.take(), notices) == ([], [])


def test_resuming_observes_at_once_and_only_once(microphone, monkeypatch):
    monkeypatch.setattr(_machine, "_INTERVAL_S", 3600)
    listener = Listener(wifi=False, sound=True, on_notice=print)
    listener.mute(True)
    with listener:
        for _ in range(2):
            listener.mute(False)
            assert gather(listener, 1)[0].sound
            listener.mute(False)
            listener.mute(True)
    assert microphone.openings == 2


def test_only_the_newest_are_kept_when_nobody_takes_them(monkeypatch):
    rounds = []
    monkeypatch.setattr(_machine, "_KEPT", 3)
    monkeypatch.setitem(_machine._SCANS, "linux", lambda cancel: rounds.append(1) or {A: -1 - min(len(rounds), 99)})
    with Listener(wifi=True, sound=False, on_notice=print) as listener:
        until(lambda: len(rounds) > 10)
    assert [one.wifi[A] < -8 for one in listener.take()] == [True] * 3
    assert listener.take() == []


def test_a_notice_that_cannot_be_shown_ends_nothing():
    with Listener(wifi=True, sound=True, on_notice=lambda notice: 1 / 0) as listener:
        assert len(gather(listener, 3)) >= 3
