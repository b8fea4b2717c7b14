"""The Python SDK, against a real server."""

import base64
import hmac
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import islice

import pytest

import situa_client
from running import PASSWORD, window_messages
from simulated import WORN_ON, moving, session
from situa_client import BadSignature, NoAccess, ServerError, Situa, Unreachable, WindowsRefused, verify_webhook
from situa_sensors import InputError

# A day on which no other test of the shared server stores anything.
START = WORN_ON - timedelta(days=400)


@pytest.fixture(scope="module")
def prescription(server, files):
    yield (own := server.trained_prescription(files))
    server.expert.request("DELETE", f"prescriptions/{own}/")


@pytest.fixture
def patient(server):
    with Situa(server.url, server.patient.token) as situa:
        yield situa


@pytest.fixture
def expert(server):
    with Situa(server.url, server.expert.token) as situa:
        yield situa


@pytest.fixture(scope="module")
def sent(server, prescription):
    """More than one batch: a short day, and then a gap."""
    messages = window_messages(*session(started_at=START), START)
    gap = {"type": "window", "stream": "gap", "sensors": {}}
    messages += [gap | {"seq": n, "start": (START + timedelta(seconds=160 + 4 * n)).isoformat()} for n in range(62)]
    return Situa(server.url, server.patient.token).send_windows(prescription, messages)


class Line:
    """A relay to the server on loopback, which can be cut."""

    def __init__(self, port):
        self.port, self.ends, self.connections = int(port), [], 0
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while near := self.listener.accept()[0]:
                self.ends += (pair := (near, socket.create_connection(("127.0.0.1", self.port))))
                self.connections += 1
                for ends in (pair, pair[::-1]):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def cut(self, *, for_good=False):
        for end in (*self.ends, *([self.listener] if for_good else [])):
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def line(server):
    yield (own := Line(server.port))
    own.cut(for_good=True)


def test_listings_are_typed_and_agree_with_what_was_sent(expert, patient, prescription, sent):
    (me,) = patient.patients()
    assert me in list(expert.patients())
    own = next(one for one in expert.prescriptions(me.id) if one.id == prescription)
    assert (own.scenario, own.sensors, own.window_s, len(own.activities)) == ("Home and gym", ["waist", "wrist"], 4, 4)
    assert list(expert.results(own, START, START + timedelta(hours=1))) == sent
    (day,) = expert.totals("patient", START.date())
    walks = [one for one in expert.episodes(me, START.date()) if one.activity == "walking"]
    assert sum(one.duration_s for one in walks) == day.activities_s["walking"] > 60
    span = START, START + timedelta(hours=1)
    assert len(expert.fhir(own, *span)["entry"]) == len(expert.open_mhealth(own, *span)) > 3
    days = [one.date for one in expert.totals(me, date(2020, 1, 1), date(2021, 1, 2))]
    assert days == [date(2020, 1, 1) + timedelta(n) for n in range(368)]


def test_pages_are_followed_over_one_connection(server, line, prescription, sent):
    with Situa(line.url, server.expert.token) as situa:
        found = situa._client.each(f"prescriptions/{prescription}/results/", limit="30")
        assert [one["id"] for one in islice(found, len(sent))] == [one.id for one in sent]
    assert line.connections == 1


def test_a_dataframe_has_the_same_types_with_rows_or_without(expert, prescription, sent, monkeypatch):
    full, empty = (
        expert.dataframe(prescription, end=START + timedelta(hours=1)),
        expert.dataframe(prescription, end=START),
    )
    assert (len(full), len(empty), dict(full.dtypes)) == (102, 0, dict(empty.dtypes))
    assert [str(full[name].dtype) for name in ("start", "steps", "confidence")] == [
        "datetime64[us, UTC]",
        "Int64",
        "float64",
    ]
    assert (full.start[0], full.steps.isna().sum()) == (START, sum(one.steps is None for one in sent))
    totals = expert.totals("patient", START.date() - timedelta(1), START.date()).dataframe()
    assert (list(totals.steps.isna()), totals.date[1].date()) == ([True, False], START.date())
    assert "happened_at" in expert.alerts("patient", kind="battery", open=False).dataframe()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"situa\[pandas\]"):
        expert.dataframe(prescription)


def test_a_refused_window_is_raised_and_the_others_are_stored_once(patient, prescription, sent):
    good = window_messages(moving("sitting", 8), started_at=START + timedelta(days=1))
    with pytest.raises(WindowsRefused, match="refused 1 of 3") as refused:
        patient.send_windows(prescription, [good[0], {"type": "window", "stream": "bad", "seq": 7}, good[1]])
    assert [one.seq for one in refused.value.refusals] == [7]
    assert [one.id for one in patient.send_windows(prescription, good)] == [one.id for one in refused.value.results]


def test_following_loses_and_repeats_nothing_when_the_line_is_cut(server, line, patient, prescription, sent):
    messages = window_messages(moving("sitting", 16), started_at=START + timedelta(days=2))
    with Situa(line.url, server.expert.token).follow(prescription, idle_s=30) as live:
        for part in (messages[:2], messages[2:]):  # the first cut comes before any result has
            line.cut()
            stored = patient.send_windows(prescription, part)
            assert list(islice(live, 2)) == stored
    assert list(live) == []
    assert list(patient.follow(prescription, after=stored[0].id, idle_s=0.3)) == stored[1:]
    with Situa(line.url, server.expert.token).follow(prescription, idle_s=0.3) as live:
        line.cut(for_good=True)
        with pytest.raises(Unreachable):
            next(live)


def test_a_revoked_token_is_told_so_and_is_never_shown(server, patient, prescription):
    situa = Situa.sign_in(server.url, "expert", PASSWORD)
    live = situa.follow(prescription, idle_s=30)
    situa._client.request("DELETE", "auth/token/")
    patient.send_windows(prescription, window_messages(moving("sitting", 4), started_at=START + timedelta(days=3)))
    for ask in (lambda: next(live), lambda: situa.follow(prescription), lambda: list(situa.patients())):
        with pytest.raises(NoAccess, match="revoked") as error:
            ask()
        assert situa._client.token not in repr((error.value, situa, vars(situa), vars(live), situa.patients()))


def test_mistakes_are_named(server, expert, prescription, tmp_path):
    with pytest.raises(InputError, match="time zone"):
        expert.results(prescription, datetime(2026, 3, 5))
    with pytest.raises(InputError, match="Give days"):
        expert.totals("patient", START)
    with pytest.raises(InputError, match="not a token"):
        Situa(server.url, "situa_a\nb")
    with pytest.raises(InputError, match="cannot be read"):
        expert.upload(prescription, tmp_path / "missing.csv")
    with pytest.raises(ServerError, match="no patient"):
        list(expert.alerts("nobody"))
    with pytest.raises(ServerError) as error:
        list(expert.results(10**9))
    assert error.value.status == 404


def test_a_webhook_is_trusted_only_if_it_is_fresh_and_unchanged():
    key, body, now = b"k" * 24, b'{"type": "test"}', int(time.time())
    secret = f"whsec_{base64.b64encode(key).decode()}"

    def headers(at):
        signature = base64.b64encode(hmac.digest(key, b"msg_1.%d.%s" % (at, body), "sha256")).decode()
        return {"Webhook-Id": "msg_1", "Webhook-Timestamp": str(at), "Webhook-Signature": f"v1,old v1,{signature}"}

    assert verify_webhook(secret, headers(now), body) == {"type": "test"}
    changes = [{"Webhook-Id": "msg_2"}, {"Webhook-Signature": "v1,é"}, {"Webhook-Timestamp": "soon"}]
    for wrong in (headers(now - 400), headers(now + 400), {}, *(headers(now) | own for own in changes)):
        with pytest.raises(BadSignature):
            verify_webhook(secret, wrong, body)
    with pytest.raises(BadSignature):
        verify_webhook(secret, headers(now), body + b" ")
    with pytest.raises(ValueError, match="not a webhook's secret"):
        verify_webhook("", headers(now), body)


def test_every_public_name_loads_and_none_before_it_is_used():
    assert [getattr(situa_client, name).__name__ for name in situa_client.__all__] == situa_client.__all__
    code = "import sys, situa_client; print({'httpx', 'numpy', 'pydantic', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
