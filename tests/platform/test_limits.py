"""Rates, and bounds on what waits or stays open. tests/test_oversized.py has the limits of size."""

import asyncio

import pytest
from asgiref.testing import ApplicationCommunicator

from situa import _rates, _request_limit
from situa._callers import Caller
from situa._rates import TooMany, spend
from situa._request_limit import SocketLimit
from situa.accounts.models import User


def test_an_allowance_refills_evenly_is_each_callers_own_and_never_builds_up(settings, monkeypatch):
    settings.SITUA_LIMITS, now = {"uploads": 3, "exports": 0}, [0]
    monkeypatch.setattr(_rates, "_buckets", {})
    monkeypatch.setattr(_rates, "monotonic", lambda: now[0])

    def waits(caller, count, kind="uploads"):
        for _ in range(count):
            try:
                yield spend(kind, caller) or 0
            except TooMany as error:
                yield error.wait

    assert list(waits(Caller(1), 5)) == [0, 0, 0, 20, 20]
    assert list(waits(Caller(2, shares=2), 7)) == [0] * 6 + [10]
    assert list(waits(Caller(1), 5, "exports")) == [0] * 5
    now[0] = 20
    assert list(waits(Caller(1), 2)) == [0, 20]
    now[0] = 3600
    assert list(waits(Caller(1), 4)) == [0, 0, 0, 20]


def test_whoever_cares_for_a_ward_is_allowed_more(clinic):
    clinic.expert.patients.add(*User.objects.bulk_create(User(username=f"p{n}") for n in range(100)))
    assert [Caller.of(own.pk).shares for own in (clinic.patient, clinic.clinician, clinic.expert)] == [1, 1, 3]


def test_a_patient_with_too_many_jobs_waiting_is_told_to_wait_and_no_stranger_learns_of_it(api, clinic, settings):
    settings.SITUA_LIMITS, own = settings.SITUA_LIMITS | {"jobs": 2}, clinic.prescription
    own.training_jobs.create(), own.recording_jobs.create()
    route = f"prescriptions/{own.pk}/recordings/"
    refused = api("patient", "post", route, {}, form=True)
    assert (refused.status_code, refused["Retry-After"]) == (429, "30")
    assert "2 jobs are already waiting" in refused.json()["detail"]
    assert api("other_patient", "post", route, {}, form=True).status_code == 404
    assert api("patient", "get", route).status_code == 200
    own.training_jobs.update(status="done")
    assert api("patient", "post", route, {}, form=True).status_code == 400


@pytest.mark.parametrize(("depth", "refused"), [(32, False), (33, True), (20_000, True)])
def test_json_may_be_32_deep(api, depth, refused):
    detail = api("expert", "post", "scenarios/", "[" * depth + "]" * depth).json()["detail"]
    assert ("nested too deeply" in detail) == refused


def test_one_socket_too_many_is_closed_until_another_is_and_so_is_one_with_a_crowded_message(settings):
    settings.SITUA_LIMITS = settings.SITUA_LIMITS | {"sockets": 1}

    async def greeter(scope, receive, send):
        while (await receive())["type"] != "websocket.disconnect":
            await send({"type": "websocket.send", "text": "hello"})

    async def opened(limited, address):
        socket = ApplicationCommunicator(limited, {"path": "/ws/", "headers": [], "client": (address, 1)})
        await socket.send_input({"type": "websocket.connect"})
        said = await socket.receive_output(30)
        return socket, said.get("text") or (await socket.receive_output(30))["code"]

    async def story():
        limited = SocketLimit(greeter)
        (first, said), *others = [await opened(limited, own) for own in ("one", "one", "two")]
        assert [said, *(own[1] for own in others)] == ["hello", 1013, "hello"]
        await first.send_input({"type": "websocket.receive", "text": "[]," * _request_limit._MOST_VALUES})
        closing = await first.receive_output(30)
        assert (closing["code"], len(closing["reason"]) <= 123) == (1009, True)  # a close frame holds no more
        await first.wait(30)
        assert (await opened(limited, "one"))[1] == "hello"

    asyncio.run(story())
