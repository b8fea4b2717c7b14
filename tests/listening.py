"""Listens to the machine's stand-in WiFi and microphone."""

import time

import numpy as np

from situa_sensors.surroundings._machine import Listener

A, B = "02:00:00:00:00:0a", "02:00:00:00:00:0b"
NMCLI = "02\\:00\\:00\\:00\\:00\\:0A:50\n02\\:00\\:00\\:00\\:00\\:0B:100\n02\\:00\\:00\\:00\\:00\\:0A:20\n"
NOISE = np.random.default_rng(0).normal(0, 0.1, (40_000, 1)).astype("float32")


def until(condition):
    deadline = time.monotonic() + 20  # only so that a failure ends
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return result


def gather(listener, count):
    seen = []
    until(lambda: seen.extend(listener.take()) or len(seen) >= count)
    return seen


def observe(count=1, *, wifi=False, sound=False):
    notices = []
    with Listener(wifi=wifi, sound=sound, on_notice=notices.append) as listener:
        return gather(listener, count), notices


def only_notice(**sources):
    """The one notice of a source that fails for long enough to be tried again, while the time goes on."""
    seen, [notice] = observe(7, **sources)
    assert all(one.model_dump(exclude_none=True).keys() == {"time"} for one in seen)
    assert "Secret" not in notice
    assert A not in notice
    return notice


def nmcli(status="ethernet:connected\nwifi:disconnected\n", allowed="yes", scan=NMCLI):
    return {
        "-t -f TYPE,STATE device status": status,
        "-t -f PERMISSION,VALUE general permissions": f"org.freedesktop.NetworkManager.wifi.scan:{allowed}\n",
        "-t -f BSSID,SIGNAL device wifi list --rescan yes": scan,
    }
