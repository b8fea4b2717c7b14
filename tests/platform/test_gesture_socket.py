"""A gesture library on the socket of a real server."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from air_letters import letters, motion, with_rests


def opened(server, client, library):
    url = f"ws{server.url[4:]}/ws/v1/libraries/{library}/"
    return connect(url, additional_headers={"Authorization": f"Bearer {client.token}"} if client else {})


def ask(socket, message):
    socket.send(json.dumps(message) if isinstance(message, dict) else message)
    return json.loads(socket.recv(60))


def test_examples_answers_and_corrections_travel_on_the_socket(server, data):
    written = letters(data)
    library = server.expert.request("POST", "libraries/", json={"name": "Letters", "shared": True})["id"]
    with opened(server, server.expert, library) as expert, opened(server, server.patient, library) as patient:
        for label in "HI":
            added = ask(expert, motion(with_rests(written[label][:4]), type="add", label=label, split=True, ref=label))
            assert (added["type"], added["ref"], len(added["templates"])) == ("added", label, 4)
        word = with_rests([written[label][6] for label in "HIZ"])
        *known, new = ask(patient, motion(word, type="recognise", split=True))["recognitions"]
        assert [own["label"] for own in known] == ["H", "I"]

        correction = {"type": "feedback", "recognition": new["id"], "label": "Z"}
        with opened(server, server.patient, library) as again, ThreadPoolExecutor() as pool:
            first, second = pool.map(ask, (patient, again), [correction] * 2)
        assert (first["actual"], first) == ("Z", second)
        assert server.patient.request("GET", f"libraries/{library}/")["personal_templates"] == 1
        assert ask(expert, correction)["code"] == "not_found"
        assert ask(patient, motion(word, type="add", label="Z", split=True, shared=True))["code"] == "forbidden"
        for bad in ("[", b"{}", "[]", {"type": []}, {"type": "add"}, {"type": "feedback"}, " " * 2**20 + "{}"):
            assert ask(patient, bad)["code"] == "invalid"

        assert server.expert.request("DELETE", f"libraries/{library}/") is None
        with pytest.raises(ConnectionClosed, match="4403"):
            ask(patient, correction)


def test_only_its_owner_connects_to_a_personal_library(server):
    library = server.patient.request("POST", "libraries/", json={"name": "Mine"})["id"]
    opened(server, server.patient, library).close()
    for client in (server.expert, None):
        with pytest.raises(InvalidStatus, match="403"):
            opened(server, client, library)
