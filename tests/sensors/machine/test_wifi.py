"""Each system's WiFi scan."""

import ctypes
import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from listening import NMCLI, A, B, nmcli, observe, only_notice
from situa_sensors.surroundings import _machine, _tool, _wifi_linux, _wifi_windows
from situa_sensors.surroundings._observation import Surroundings
from situa_sensors.surroundings._source import SourceError

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in tools are shell scripts")

IW = (
    f"BSS {A}(on wlan0) -- associated\n\tsignal: -61.00 dBm\n\tlast seen: 40 ms ago\n\tSSID: Secret\n\tBSS Load:\n"
    f"BSS {B}(on wlan0)\n\tsignal: -50.00 dBm\n\tlast seen: 28000 ms ago\n"
)


def netsh_output(label="Signal", percent="80%"):
    return (
        f"\r\nSSID 1 : {B}\r\n    Type : 10%\r\n    BSSID 1   : {A}\r\n         {label}   : {percent}  \r\n"
        "         Bss Load:\r\n             Channel Utilization:   92 (36 %)\r\n"
    )


def iw(scan=IW):
    return {"dev": "phy#0\n\tInterface wlan0\n\t\ttype managed\n", "dev wlan0 scan": scan}


@pytest.fixture
def windows(monkeypatch, tool):
    def install(output, *, opening=0, scans=(0,)):
        """`scans` is each adapter's error code. An adapter's GUID starts with its number."""
        adapters = (ctypes.c_uint32 * (2 + 133 * len(scans)))(len(scans))
        for number in range(len(scans)):
            adapters[2 + 133 * number] = number + 1
        calls = []

        def list_adapters(handle, reserved, result):
            result.contents.value = ctypes.addressof(adapters)
            return 0

        def scan(handle, guid, *_):
            calls.append(number := ctypes.c_uint32.from_address(guid.value).value)
            return ctypes.c_int32(scans[number - 1]).value

        service = SimpleNamespace(
            WlanOpenHandle=lambda *_: opening,
            WlanEnumInterfaces=list_adapters,
            WlanScan=scan,
            WlanFreeMemory=lambda *_: calls.append("free"),
            WlanCloseHandle=lambda *_: calls.append("close"),
        )
        monkeypatch.setattr(ctypes, "WinDLL", lambda name: service, raising=False)
        monkeypatch.setattr(_machine, "_SYSTEM", "win32")
        tool("netsh.exe", {"wlan show networks mode=bssid": output})
        return calls

    return install


@pytest.fixture
def macos(monkeypatch):
    def install(heard=(), *, present=True, on=True, code=None):
        networks = [SimpleNamespace(bssid=lambda a=a: a, rssiValue=lambda dbm=dbm: dbm) for a, dbm in heard]
        answer = (None, SimpleNamespace(code=lambda: code)) if code else (networks, None)
        adapter = SimpleNamespace(powerOn=lambda: on, scanForNetworksWithName_error_=lambda *_: answer)
        client = SimpleNamespace(interface=lambda: adapter if present else None)
        module = SimpleNamespace(CWWiFiClient=SimpleNamespace(sharedWiFiClient=lambda: client))
        monkeypatch.setitem(sys.modules, "CoreWLAN", module)
        monkeypatch.setattr(_machine, "_SYSTEM", "darwin")

    return install


def test_no_networks_is_an_empty_scan_and_no_trouble(tool, windows, macos):
    for system in (lambda: tool("nmcli", nmcli(scan="")), lambda: windows("0 Netzwerke sichtbar."), macos):
        system()
        seen, notices = observe(wifi=True)
        assert (seen[0].wifi, notices) == ({}, [])


@pytest.mark.parametrize(
    ("tools", "cause"),
    [
        ({}, "neither nmcli nor iw"),
        ({"nmcli": nmcli(allowed="auth"), "iw": iw()}, "does not allow"),
        ({"nmcli": nmcli(status="wifi:unavailable\nwifi-p2p:disconnected\n")}, "switched off"),
        ({"nmcli": nmcli(status="ethernet:connected\n")}, "no WiFi adapter"),
        ({"nmcli": nmcli(status="wifi:unmanaged\n")}, "does not manage"),
        ({"nmcli": nmcli(status=(8, "Error: NetworkManager is not running."))}, "not running"),
        ({"nmcli": nmcli(scan=(1, f"Error: Secret {A}"))}, "keep failing"),
        ({"nmcli": nmcli(scan=f"Secret {A}")}, "cannot read"),
        ({"iw": iw((255, "command failed: Operation not permitted (-1)"))}, "not allowed"),
        ({"iw": iw((156, "command failed: Network is down (-100)"))}, "switched off"),
        ({"iw": {"dev": ""}}, "no WiFi adapter"),
    ],
)
def test_linux_says_once_why_it_cannot_scan(tool, tools, cause):
    for name, answers in tools.items():
        tool(name, answers)
    assert cause in only_notice(wifi=True)


def test_iw_stands_in_for_network_manager_and_old_readings_are_dropped(tool):
    tool("nmcli", nmcli(status=(8, "")))
    tool("iw", iw())
    seen, notices = observe(wifi=True)
    assert (seen[0].wifi, notices) == ({A: -61}, [])


def test_a_crowded_scan_keeps_the_strongest():
    rows = (f"02:00:00:00:{n // 256:02x}:{n % 256:02x}:{10 if n < 100 else 50}\n" for n in range(600))
    assert list(_wifi_linux.parse_nmcli("".join(rows).encode()).values()) == [-70] * 500


@pytest.mark.parametrize(
    ("label", "percent", "encoding"),
    [
        ("Signal", "80\N{NO-BREAK SPACE}%", "cp850"),
        ("Señal", "80%", "utf-8"),
        ("Сигнал", "80%", "cp866"),
        ("信号", "80%", "gbk"),
        ("シグナル", "80%", "cp932"),
        ("Sinyal", "%80", "cp857"),
        ("Signal", "80%", "utf-16"),
    ],
)
def test_netsh_is_read_in_any_language_and_a_name_is_not_an_address(label, percent, encoding):
    assert _wifi_windows.parse_netsh(netsh_output(label, percent).encode(encoding)) == {A: -60}


def test_windows_asks_every_adapter_for_a_fresh_scan(windows):
    calls = windows(netsh_output(), scans=(0x80342002, 0))
    seen, notices = observe(wifi=True)
    assert (seen[0].wifi, notices, calls[:4]) == ({A: -60}, [], [1, 2, "free", "close"])


@pytest.mark.parametrize(
    ("output", "service", "cause"),
    [
        ("", {"scans": (5,)}, "location access"),
        ("", {"scans": (0x80342002,)}, "switched off"),
        ("", {"scans": ()}, "no WiFi adapter"),
        ("", {"opening": 1062}, "WLAN AutoConfig"),
        ((1, "start ms-settings:privacy-location"), {}, "location access"),
        ((1, "Die Funktion WlanGetAvailableNetworkList gibt Fehler 5 aus:"), {}, "location access"),
        ((1, "Der Dienst (wlansvc) wird nicht ausgeführt."), {}, "WLAN AutoConfig"),
        ((1, "Secret"), {}, "keep failing"),
    ],
)
def test_windows_says_once_why_it_cannot_scan(windows, output, service, cause):
    windows(output, **service)
    assert cause in only_notice(wifi=True)


def test_macos_scans_with_corewlan(macos):
    macos([("2:0:0:0:0:a", -55), (B, 0), (None, -40)])
    assert observe(wifi=True)[0][0].wifi == {A: -55}


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"heard": [(None, -50)]}, "location access"),
        ({"code": -3930}, "location access"),
        ({"code": 16}, "keep failing"),
        ({"on": False}, "switched off"),
        ({"present": False}, "no WiFi adapter"),
        ({"heard": [(A, "Secret")]}, "raised ValueError"),
    ],
)
def test_macos_says_once_why_it_cannot_scan(macos, state, cause):
    macos(**state)
    assert cause in only_notice(wifi=True)


def test_a_tool_that_hangs_is_given_up(tool, monkeypatch):
    monkeypatch.setattr(_tool, "_TIMEOUT_S", 0)
    tool("nmcli", nmcli(status=None))
    assert "nmcli does not answer" in only_notice(wifi=True)


@st.composite
def damaged_output(draw):
    output = draw(st.sampled_from([b"", NMCLI.encode(), IW.encode(), netsh_output().encode()]))
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(output)))
        patch = draw(st.binary(max_size=40) | st.sampled_from([b"9" * 5000, b"-", b"\n", b"%", b"0"]))
        output = output[:at] + patch + output[at + draw(st.integers(0, 4)) :]
    return output


@seed(1)
@settings(max_examples=200, deadline=None, database=None)
@given(damaged_output())
def test_any_bytes_give_a_valid_scan_or_our_own_error(output):
    for parse in (_wifi_linux.parse_nmcli, _wifi_linux.parse_iw, _wifi_windows.parse_netsh):
        try:
            scan, notice = parse(output), ""
        except SourceError as error:
            scan, notice = {}, str(error)
        assert Surroundings(wifi=scan).wifi == scan
        assert "02:00" not in notice
