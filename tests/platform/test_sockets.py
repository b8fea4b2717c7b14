"""The sockets of a real server."""

import json

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from running import PASSWORD, run_here
from simulated import SCENARIO_YAML, WORN_ON, session
from situa_client._messages import WindowMessage
from situa_sensors import cut_windows
from situa_sensors._simulation import Bout

_recording, _surroundings = session()
WINDOWS = list(cut_windows(_recording, 4, _surroundings))


@pytest.fixture(scope="module")
def prescription(server, files):
    return server.trained_prescription(files)


@pytest.fixture
def window(request):
    stream = f"s{abs(hash(request.node.name))}"
    return lambda seq: WindowMessage.of(WINDOWS[seq], stream, seq, WORN_ON).model_dump(mode="json")


def socket(server, client, prescription, route="stream/", **headers):
    headers |= {"Authorization": f"Bearer {client.token}"} if client else {}
    return connect(f"ws{server.url[4:]}/ws/v1/prescriptions/{prescription}/{route}", additional_headers=headers)


def ask(stream, message):
    stream.send(message if isinstance(message, str | bytes) else json.dumps(message))
    return reply(stream)


def reply(stream):
    while (message := json.loads(stream.recv(30)))["type"] == "policy":
        pass
    return message


def test_the_answer_waits_for_the_commit(server, prescription, window):
    with socket(server, server.patient, prescription) as stream:
        with server.refusing_results():
            stream.send(json.dumps(window(0)))
            with pytest.raises(TimeoutError):
                stream.recv(0.5)
            assert httpx.get(f"{server.url}/healthz").is_success
        answer = reply(stream)
    assert (answer["context"], answer["activity"]) == ("home", "sitting")
    assert answer["model"] == server.patient.own_prescription(prescription)["model"]["id"]
    assert answer["id"] in [result["id"] for result in server.results(prescription)]


def test_a_repeat_gets_the_stored_answer_and_changes_nothing(server, prescription, window):
    with socket(server, server.patient, prescription) as stream:
        undisturbed = [ask(stream, window(seq) | {"stream": "undisturbed"}) for seq in (10, 11)]
        first = ask(stream, window(10))
        stored = server.results(prescription)
        assert ask(stream, window(35) | {"seq": 10}) == first | {"repeat": True}
        assert server.results(prescription) == stored
        after = ask(stream, window(11))
    assert (after["context"], after["confidence"]) == (undisturbed[1]["context"], undisturbed[1]["confidence"])


def test_two_connections_that_send_one_window_store_it_once(server, prescription, window):
    with socket(server, server.patient, prescription) as one, socket(server, server.patient, prescription) as two:
        for seq in range(10):
            one.send(json.dumps(window(seq)))
            two.send(json.dumps(window(seq)))
        answers = [reply(stream) for stream in (one, two) for _ in range(10)]
    assert len({answer["id"] for answer in answers}) == sum(not answer["repeat"] for answer in answers) == 10


def test_a_late_window_is_stored_without_rewriting_the_present(server, prescription, window):
    with socket(server, server.patient, prescription) as stream:
        answers = [ask(stream, window(seq)) for seq in (25, 10, 26)]
    assert [(own["context"], own["repeat"]) for own in answers] == [("gym", False), ("home", False), ("gym", False)]


def waist(**columns):
    return {"sensors": {"waist": {"t": [0, 1], "x": [0, 0], "y": [0, 0], "z": [1, 1]} | columns}}


def test_a_malformed_message_names_its_field_and_the_stream_goes_on(server, prescription, window):
    cases = [
        ("type", {"type": "widow"}),
        ("seq", {"seq": -1}),
        ("seq", {"seq": "1"}),
        ("stream", {"stream": "a b"}),
        ("start", {"start": "2026-03-05T09:00:00"}),
        ("start", {"start": "9999-12-31T23:59:59Z"}),
        ("start", {"start": "2150-01-01T00:00:00Z"}),
        ("sensors.waist", waist(z=[9.8, 9.8])),
        ("sensors", {"sensors": []}),
        ("sensors.knee", {"sensors": {"knee": waist()["sensors"]["waist"]}}),
        ("sensors.waist", waist(x=[0])),
        ("sensors.waist", waist(t=[1, 0])),
        ("sensors.waist.t", waist(t=[0, 400])),
        ("sensors.waist.y[1]", waist(y=[0, "a"])),
        ("sensors.waist.z[0]", waist(z=[float("nan"), 1])),
        ("surroundings[0].wifi", {"surroundings": [{"wifi": {"a": "loud"}}]}),
        ("sensor", {"sensor": {}}),
    ]
    with socket(server, server.patient, prescription) as stream:
        for field, change in cases:
            error = ask(stream, window(0) | change)
            assert (error["type"], error["field"]) == ("error", field)
            assert error["message"].startswith(field)
        assert error["seq"] == 0
        assert ask(stream, window(0) | {"seq": -1})["stream"] == window(0)["stream"]
        for junk in ("", "{", "[]", "null", "[" * 100_000, b"\x00", '{"type": "window"}', '{"type": "\\ud800"}'):
            assert ask(stream, junk)["type"] == "error"
        assert ask(stream, window(0))["repeat"] is False


def test_an_untrained_prescription_says_so(server, window):
    untrained = server.expert.prescribe(SCENARIO_YAML, "patient")["id"]
    with socket(server, server.patient, untrained) as stream:
        assert ask(stream, window(0))["code"] == "not_trained"


def test_a_watcher_gets_each_new_result_once_and_can_catch_up(server, prescription, window):
    with socket(server, server.expert, prescription, "watch/") as watch:
        with socket(server, server.patient, prescription) as stream:
            answers = [ask(stream, window(seq)) for seq in (0, 1, 1, 2)]
        fresh = [answer for answer in answers if not answer["repeat"]]
        assert [json.loads(watch.recv(30)) for _ in fresh] == fresh
    with socket(server, server.expert, prescription, f"watch/?after={fresh[0]['id']}") as watch:
        assert [json.loads(watch.recv(30)) for _ in fresh[1:]] == fresh[1:]


def test_only_the_patient_streams_and_only_their_team_watches(server, prescription):
    server.add("stranger", "clinician")
    refused = [
        (None, prescription, "watch/"),
        (None, prescription, "stream/"),
        (server.sign_in("stranger"), prescription, "watch/"),
        (server.expert, prescription, "stream/"),
        (server.patient, 999_999, "stream/"),
        (server.patient, prescription, "other/"),
    ]
    for arguments in refused:
        with pytest.raises(InvalidStatus, match="403"), socket(server, *arguments):
            pass


def test_a_cookie_signs_in_only_from_our_own_pages(server, prescription):
    with httpx.Client(base_url=server.url) as web:
        web.get("/accounts/login/")
        form = {"username": "expert", "password": PASSWORD, "csrfmiddlewaretoken": web.cookies["csrftoken"]}
        cookie = f"sessionid={web.post('/accounts/login/', data=form).cookies['sessionid']}"
    with socket(server, None, prescription, "watch/", Cookie=cookie, Origin=server.url) as watch:
        assert ask(watch, "hello")["type"] == "error"
    for origin in ({"Origin": "http://elsewhere.invalid"}, {"Origin": "http://127.0.0.1:1"}, {}):
        with (
            pytest.raises(InvalidStatus, match="403"),
            socket(server, None, prescription, "watch/", Cookie=cookie, **origin),
        ):
            pass


def test_revoking_a_token_closes_its_sockets(server, prescription, window):
    client = server.sign_in("patient")
    with socket(server, client, prescription) as stream, socket(server, client, prescription, "watch/") as watch:
        client.request("DELETE", "auth/token/")
        for closing_socket in (lambda: ask(stream, window(0)), lambda: watch.recv(30)):
            with pytest.raises(ConnectionClosed, match="4403"):
                closing_socket()


def test_the_policy_is_sent_when_it_changes_and_again_on_a_new_connection(server, prescription, window):
    def policies(seqs):
        told = []
        with socket(server, server.patient, prescription) as stream:
            for seq in seqs:
                stream.send(json.dumps(window(seq)))
                while (message := json.loads(stream.recv(30)))["type"] == "policy":
                    told.append((message["context"], list(message["sensors"])))
        return told

    awake = (None, ["waist", "wrist"])
    assert policies(range(40)) == [awake, ("home", ["waist"]), awake, ("gym", ["waist"])]
    assert policies([39]) == [("gym", ["waist"])]


def test_a_corrected_context_holds_at_once_and_is_learnt(server, files):
    prescription = server.trained_prescription(files)
    recording, surroundings = session([Bout("park", "walking", 80)])
    surroundings = [
        seen.model_copy(update={"wifi": {f"park{n}": -50.0 - n for n in range(6)}}) for seen in surroundings
    ]
    windows = list(cut_windows(recording, 4, surroundings))

    def contexts(name, seqs):
        with socket(server, server.patient, prescription) as stream:
            messages = (WindowMessage.of(windows[seq], name, seq, WORN_ON).model_dump_json() for seq in seqs)
            return {ask(stream, message)["context"] for message in messages}

    assert contexts("first", range(7)) == {"unknown"}
    assert "gym" in run_here("here", "Gym", env=server.config(server.patient)).stderr
    assert contexts("first", range(7, 12)) == {"gym"}
    assert contexts("another-day", range(15, 20)) == {"gym"}
