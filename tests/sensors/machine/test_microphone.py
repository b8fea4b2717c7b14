"""The machine's microphone."""

import os
import sys

import numpy as np
import pytest

from listening import NOISE, nmcli, observe, only_notice, until
from situa_sensors.surroundings import _microphone
from situa_sensors.surroundings._machine import Listener

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in tools are shell scripts")


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"samples": NOISE * 0}, "only silence"),
        ({"samples": NOISE * np.nan}, "no usable sound"),
        ({"samples": NOISE[:100]}, "no usable sound"),
        ({"allowed": False}, "not allowed"),
        ({"plugged": False, "listed": False}, "no microphone"),
    ],
)
def test_the_microphone_says_once_why_it_gives_nothing(microphone, monkeypatch, state, cause):
    monkeypatch.setattr(_microphone, "_TIMEOUT_S", 0)
    vars(microphone).update(state)
    assert cause in only_notice(sound=True)
    assert not microphone.open


def test_scans_go_on_without_portaudio(tool, monkeypatch, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice")
    tool("nmcli", nmcli())
    seen, [notice] = observe(4, wifi=True, sound=True)
    assert "libportaudio2" in notice
    assert all(one.wifi for one in seen)


def test_a_microphone_plugged_in_later_is_found(microphone):
    microphone.plugged = microphone.listed = False
    notices = []
    with Listener(wifi=False, sound=True, on_notice=notices.append) as listener:
        until(lambda: notices)
        microphone.plugged = True
        until(lambda: any(one.sound for one in listener.take()))
    assert len(notices) == 1
