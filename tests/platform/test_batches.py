"""Windows over plain HTTP have the socket's guarantees."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.sync.client import connect

from running import window_messages
from simulated import falling, moving, session
from situa.monitoring import _batch_api, _ledger
from situa.monitoring.models import Result
from situa_client._messages import ResultMessage

FOUND = {"seq", "start", "context", "activity", "confidence", "steps", "falls", "votes", "context_confidence"}


def batch(messages):
    return {"messages": [own if isinstance(own, dict) else own.model_dump(mode="json") for own in messages]}


@pytest.fixture
def post(api, trained):
    def posted(messages, name="patient", status=200):
        response = api(name, "post", f"prescriptions/{trained.prescription.pk}/windows/", batch(messages))
        assert response.status_code == status, response.content
        return response.json()

    return posted


def test_a_stream_cut_anywhere_between_http_and_the_socket_gives_the_same_results(server, files):
    prescription, worn = server.trained_prescription(files), session()
    expected = [own.model_dump(include=FOUND) for own in server.send(prescription, window_messages(*worn))]
    assert len({own["activity"] for own in expected}) > 2

    @settings(max_examples=3)
    @given(st.integers(1, 39))
    def check(cut):
        messages = window_messages(*worn)
        reply = server.patient.request("POST", f"prescriptions/{prescription}/windows/", json=batch(messages[:cut]))
        found = [*map(ResultMessage.model_validate, reply["answers"]), *server.send(prescription, messages[cut:])]
        assert [own.model_dump(include=FOUND) for own in found] == expected
        assert [own["stream"] for own in reply["policies"]] == [messages[0].stream]

    check()
    watch = f"ws{server.url[4:]}/ws/v1/prescriptions/{prescription}/watch/"
    with connect(watch, additional_headers={"Authorization": f"Bearer {server.expert.token}"}) as socket:
        first = window_messages(*worn)[:1]
        reply = server.patient.request("POST", f"prescriptions/{prescription}/windows/", json=batch(first))
        assert json.loads(socket.recv(30)) == reply["answers"][0]


def test_a_message_sent_again_gets_the_stored_answer_even_within_one_batch(post):
    messages = window_messages(moving("walking", 12))
    first = post([*messages, messages[0]])["answers"]
    again = post(messages)["answers"]
    assert [own["repeat"] for own in first] == [False, False, False, True]
    assert again == [own | {"repeat": True} for own in first[:3]]
    assert Result.objects.count() == 3


def test_a_bad_message_costs_only_itself(post):
    messages = batch(window_messages(moving("walking", 16)))["messages"]
    messages[1]["sensors"]["waist"]["x"][3] = float("nan")
    messages[2]["sensors"]["knee"] = messages[2]["sensors"]["waist"]
    answers = post(messages)["answers"]
    assert [(own["type"], own["seq"], own.get("field")) for own in answers] == [
        ("result", 0, None),
        ("error", 1, "sensors.waist.x[3]"),
        ("error", 2, "sensors.knee"),
        ("result", 3, None),
    ]
    assert list(Result.objects.order_by("pk").values_list("seq", flat=True)) == [0, 3]


def test_a_batch_that_breaks_off_is_completed_by_sending_it_again_and_its_fall_is_raised_once(
    post, trained, monkeypatch
):
    messages, create = window_messages(falling(10)), _ledger.raise_for
    monkeypatch.setattr(_batch_api, "MESSAGES_PER_COMMIT", 4)
    with monkeypatch.context() as patch:
        patch.setattr(_ledger, "raise_for", lambda results: create(results) or 1 / (results[0].seq - 4))
        with pytest.raises(ZeroDivisionError):
            post(messages)
    assert [own["repeat"] for own in post(messages)["answers"]] == [True] * 4 + [False] * 6
    assert trained.patient.alerts.filter(kind="fall").count() == 1


def test_only_the_patient_sends_and_a_batch_has_a_limit(post):
    message = window_messages(moving("walking", 4))[0]
    assert "Only the patient" in post([message], "expert", 403)["detail"]
    post([message], "other_patient", 404)
    assert "300" in post([{}] * 301, status=400)["detail"]
    assert not Result.objects.exists()
