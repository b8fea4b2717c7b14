"""Every tool and library here is a stand-in, with made-up output."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from listening import NOISE
from situa_sensors.surroundings import _machine, _microphone, _wifi_macos, _wifi_windows


@pytest.fixture(autouse=True)
def _nothing_real(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    for module in ("sounddevice", "CoreWLAN", "CoreLocation"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(_machine, "_SYSTEM", "linux")
    monkeypatch.setattr(_machine, "_INTERVAL_S", 0.002)
    monkeypatch.setattr(_machine, "_EXIT_S", 20)
    monkeypatch.setattr(_microphone, "_POLL_S", 0.002)
    monkeypatch.setattr(_wifi_windows, "_SCAN_S", 0)
    monkeypatch.setattr(_wifi_macos, "_ASKING_S", 0)


@pytest.fixture
def tool(tmp_path):
    def install(name, answers):
        """Answers are the end of the arguments -> output, (exit status, error), or None to hang."""
        script = '#!/bin/sh\ncase "$*" in\n'
        for ending, answer in answers.items():
            if answer is None:
                action = f"echo $$ > '{tmp_path}/pid'; exec /bin/sleep 30"
            elif isinstance(answer, tuple):
                action = f"echo '{answer[1]}' >&2; exit {answer[0]}"
            else:
                action = f"printf %s '{answer}'"
            script += f"*'{ending}') {action};;\n"
        (tmp_path / name).write_text(script + "*) exit 2;;\nesac\n")
        (tmp_path / name).chmod(0o755)

    return install


@pytest.fixture
def microphone(monkeypatch):
    class PortAudioError(Exception):
        pass

    device = SimpleNamespace(samples=NOISE, plugged=True, listed=True, allowed=True, open=False, openings=0)

    class InputStream:
        def __init__(self, *, samplerate, channels, dtype, callback):
            self.callback, device.open = callback, True
            device.openings += 1

        def start(self):
            if not device.allowed:
                raise PortAudioError("Unanticipated host error", -9999)
            for block in np.array_split(device.samples, 9):
                self.callback(block, len(block), None, None)

        def close(self):
            device.open = False

    def query_devices(kind):
        if not device.listed:
            raise PortAudioError("Error querying device -1")
        return {"default_samplerate": 8000.0}

    module = SimpleNamespace(
        PortAudioError=PortAudioError,
        InputStream=InputStream,
        query_devices=query_devices,
        _terminate=lambda: None,
        _initialize=lambda: setattr(device, "listed", device.plugged),
    )
    monkeypatch.setitem(sys.modules, "sounddevice", module)
    return device
