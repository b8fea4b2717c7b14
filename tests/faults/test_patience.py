"""The courier, against a stand-in for a server that is slow or away."""

import itertools
import json
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from unittest.mock import Mock

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from running import eventually
from situa_client import _courier
from situa_client._client import Client
from situa_client._spool import Label, Spool

pytestmark = pytest.mark.faults


@pytest.fixture
def carrying(tmp_path, monkeypatch):
    monkeypatch.setenv("SITUA_CONFIG_DIR", str(tmp_path))

    @contextmanager
    def carried(handler, **options):
        with serve(handler, "127.0.0.1", 0, **options) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            url = f"http://127.0.0.1:{server.socket.getsockname()[1]}"
            spool = Spool.create(Label(url=url, patient="p", prescription=1, stream="s", started_at=datetime.now(UTC)))
            spool.put("{}")
            courier = _courier.Courier(Client(url, "token"), [spool], None, Mock())
            try:
                yield courier, spool
            finally:
                courier.stop()
                spool.close()

    return carried


def test_a_server_that_is_slower_than_the_time_out_is_waited_for_in_the_end(carrying, monkeypatch):
    monkeypatch.setattr(_courier, "_LEAST_PATIENCE_S", 0.2)
    sent = []

    def slowly(socket):
        with suppress(ConnectionClosed):
            sent.append(socket.recv())
            time.sleep(1.2)
            socket.send(json.dumps({"type": "error", "code": "invalid", "message": "It is empty."}))

    with carrying(slowly) as (courier, spool):
        courier.start()
        eventually(lambda: spool.refused, 60)
    assert len(sent) <= 5


def test_the_waits_between_tries_are_spread_out_and_grow_to_a_limit(carrying, monkeypatch):
    waits_s = []
    with carrying(lambda socket: socket.close(1013)) as (courier, _):
        monkeypatch.setattr(courier._stopping, "wait", waits_s.append)
        courier.start()
        eventually(lambda: len(waits_s) > 60)
    assert waits_s[0] <= 0.5
    assert min(waits_s[4:]) < 3 < 5 < max(waits_s) <= 8
    assert all(one != other for one, other in itertools.pairwise(waits_s))


@pytest.mark.parametrize(("rest", "gives_up"), [(500, False), (503, False), (401, True), (200, True)])
def test_a_403_is_believed_only_of_a_server_that_is_otherwise_well(carrying, monkeypatch, rest, gives_up):
    def turn_away(connection, request):
        return connection.respond(403 if request.path.startswith("/ws/") else rest, "{}")

    waits_s = []
    with carrying(None, process_request=turn_away) as (courier, spool):
        monkeypatch.setattr(courier._stopping, "wait", waits_s.append)
        courier.start()
        eventually(lambda: courier._recipient.blocked.called or len(waits_s) > 3)
        assert (courier._recipient.blocked.called, spool.waiting) == (gives_up, 1)
