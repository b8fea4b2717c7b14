"""Grouped commits: the same answers as one at a time, in a fair order, and only for those who may still send."""

import json
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from django.db import OperationalError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st

from running import window_messages
from simulated import WORN_ON, moving, session
from situa.accounts.models import Token, User
from situa.monitoring import _answering, _desk
from situa.monitoring._answering import MESSAGES_PER_COMMIT, Asked, answer, answer_together
from situa.monitoring._kept_monitor import KeptMonitor
from situa.monitoring._passes import Pass, changed
from situa.monitoring.models import Heard, Result, Stream
from situa.privacy.models import Choices, Pause
from situa.training import _trained
from situa_classifiers import Monitor
from situa_client._messages import REQUESTS, WindowMessage
from situa_sensors import Signal, Window

WORN = window_messages(*session())


def text(seq, stream="a", **changes):
    return WORN[seq].model_copy(update={"stream": stream} | changes).model_dump_json()


def test_a_group_is_answered_and_stored_as_its_messages_would_be_one_by_one(trained):
    Pause.objects.create(patient=trained.patient, start=WORN[5].start, end=WORN[5].start + timedelta(seconds=1))

    def outcome(groups):
        with transaction.atomic():
            replies = [own for group in groups for own in answer_together(group)]
            rows = [
                list(Stream.objects.order_by("name").values_list("name", "last_seq", "state")),
                list(Result.objects.order_by("pk").values_list("stream__name", "seq", "activity", "features", "votes")),
                list(Heard.objects.order_by("pk").values_list("result__seq", "surroundings")),
            ]
            for own in (own.result for own in replies if hasattr(own, "result")):
                assert Result.objects.get(pk=own.id).message(repeat=own.repeat) == own
            transaction.set_rollback(True)
        varying = {"id", "received_at"}
        return rows, [(o.result.model_dump(exclude=varying), o.policy) if hasattr(o, "result") else o for o in replies]

    @settings(max_examples=8)
    @given(st.lists(st.tuples(st.integers(0, 11), st.sampled_from(["a", "b", "no good"])), min_size=4, max_size=14))
    def check(sent):
        asked = [Asked(trained.prescription, text(seq, stream)) for seq, stream in sent]
        assert outcome([asked]) == outcome([own] for own in asked)

    check()


def test_a_kept_monitor_answers_as_one_rebuilt_whatever_happens_between_windows(trained, monkeypatch):
    own, built = trained.prescription, []
    monkeypatch.setattr(_answering, "Monitor", lambda *given, **named: built.append(1) or Monitor(*given, **named))

    def states(stream, kept):
        built.clear()
        Choices.objects.all().delete()
        for seq in range(8, 18):
            if seq == 10:
                with transaction.atomic():
                    answer_together([Asked(own, text(30, stream), kept)])
                    transaction.set_rollback(True)
            if seq == 12:
                Stream.objects.update(state={})
            if seq == 16:
                Choices.objects.create(patient=trained.patient, activities=["walking"])
            (reply,) = answer_together([Asked(own, text(seq, stream), None if seq == 14 else kept)])
            yield reply.result.activity, Stream.objects.get(name=stream).state | {"mark": ""}

    rebuilt = list(states("a", None))
    assert list(states("b", KeptMonitor())) == rebuilt
    assert (len(built), rebuilt[-1][0]) == (6, "paused")


def test_a_group_takes_the_same_few_queries_however_large(trained):
    answer(trained.prescription, text(0))

    def queries(seqs):
        with CaptureQueriesContext(connection) as seen:
            answer_together([Asked(trained.prescription, text(seq)) for seq in seqs])
        return len([own for own in seen if "SAVEPOINT" not in own["sql"]])

    assert queries(range(1, 6)) == queries(range(6, 40)) <= 5


@given(
    st.lists(st.tuples(*[st.integers(-32767, 32767)] * 3), min_size=1, max_size=20),
    st.sampled_from([1000, 4096, 340]),
    st.sampled_from([40, 12.5, 33.333]),
    st.sampled_from([0, 0.013]),
)
def test_packing_never_changes_a_sample(counts, per_g, rate_hz, first_s):
    signal = Signal((first_s + np.arange(len(counts)) / rate_hz).round(6), np.array(counts) / per_g)
    sent = WindowMessage.of(Window(0, 4, {"waist": signal}), "a", 0, WORN_ON, packed=True)
    got = REQUESTS.validate_json(sent.model_dump_json()).window(0, 4).sensors["waist"]
    assert (got.t.tolist(), got.acceleration_g.tolist()) == (signal.t.tolist(), signal.acceleration_g.tolist())
    assert sent.sensors["waist"].packed or per_g == 340


def test_packed_samples_get_the_answers_of_lists_and_bad_packing_is_named(trained):
    def answers(messages):
        results = (answer(trained.prescription, own.model_dump_json()).result for own in messages)
        return [(own.activity, own.confidence, own.steps) for own in results]

    packed = window_messages(moving("walking"), packed=True)
    assert packed[0].sensors["waist"].rate_hz == 25
    assert answers(packed) == answers(window_messages(moving("walking")))
    for change, problem in [
        ({"packed": "AAAA"}, "mid-sample"),
        ({"packed": "not base 64"}, "pattern"),
        ({"per_g": None}, "needs per_g"),
        ({"x": [1]}, "takes the place"),
        ({"rate_hz": None}, "one t for each"),
        ({"rate_hz": 5}, "from 0 to 4"),
        ({"packed": None}, "expected t, x, y and z"),
    ]:
        message = packed[0].model_dump(mode="json")
        message["sensors"]["waist"] |= change
        assert problem in answer(trained.prescription, json.dumps(message)).message


@pytest.fixture
def lines(trained, monkeypatch):
    """Sockets at a desk that works only when it is told to."""
    monkeypatch.setattr(_desk, "connection", SimpleNamespace(close=lambda: None))  # it holds the test's transaction
    desk, loop = _desk.Desk(), SimpleNamespace(is_closed=lambda: False, call_soon_threadsafe=lambda call: call())
    patient, own = trained.patient, trained.prescription

    def line():
        Token.issue(patient)
        permit, told = Pass(own.pk, patient.pk, patient.pk, patient.password, Token.objects.last().pk, ""), []
        desk.open(opened := _desk.Line(own, permit, lambda: None, told.append, loop))
        return opened, told

    return desk, line


def test_a_live_sender_goes_before_those_that_empty_a_spool(lines):
    desk, line = lines
    emptying = [line() for _ in range(8)]
    for number, (own, _) in enumerate(emptying):
        for seq in range(16):
            desk.put(own, text(seq, f"spool{number}"))
    live, told = line()
    desk.put(live, text(0))
    desk.work()
    assert (len(told), sum(len(own) for _, own in emptying)) == (1, MESSAGES_PER_COMMIT - 1)
    desk.work(), desk.work()
    assert [[own.result.seq for own in replies] for _, replies in emptying] == [list(range(16))] * 8


@pytest.mark.parametrize(("fault", "others"), [(ZeroDivisionError, "Answered"), (OperationalError, "int")])
def test_a_fault_stores_nothing_of_its_sender_and_only_an_outage_costs_the_others(lines, monkeypatch, fault, others):
    def failing(results):
        if any(own.stream.name == "bad" for own in results):
            raise fault

    monkeypatch.setattr("situa.monitoring._ledger.raise_for", failing)
    desk, line = lines
    (bad, told_bad), (good, told_good) = line(), line()
    desk.put(bad, text(0, "bad")), desk.put(good, text(0))
    desk.work()
    assert (told_bad, [type(own).__name__ for own in told_good]) == ([1013], [others])
    assert list(Stream.objects.values_list("name", flat=True)) == (["a"] if others == "Answered" else [])


def test_a_message_that_waits_while_its_token_is_revoked_is_not_stored(lines):
    desk, line = lines
    (revoked, told), (other, _) = line(), line()
    desk.put(revoked, text(0, "revoked")), desk.put(other, text(0))
    Token.objects.filter(pk=revoked.permit.token).revoke()
    desk.work()
    assert (told, list(Stream.objects.values_list("name", flat=True))) == ([4403], ["a"])


def test_whatever_ends_a_right_to_send_shows_in_its_pass(clinic, client):
    patient, expert, own = clinic.patient, clinic.expert, clinic.prescription
    client.force_login(patient)
    Token.issue(patient)
    service, _ = Token.issue_to_service(expert, "Hub", [patient], "write", timezone.now() + timedelta(days=1))
    passes = [
        Pass(own.pk, patient.pk, patient.pk, patient.password, patient.tokens.get().pk, ""),
        Pass(own.pk, patient.pk, patient.pk, patient.password, 0, client.session.session_key),
        Pass(own.pk, patient.pk, expert.pk, expert.password, service.pk, ""),
    ]
    them, maker = (User.objects.filter(pk=person.pk) for person in (patient, expert))
    for end, ended in [
        (lambda: None, set()),
        (patient.tokens.all().revoke, {0}),
        (client.session.delete, {1}),
        (lambda: them.update(password="another"), {0, 1}),
        (lambda: them.update(is_active=False), {0, 1, 2}),
        (lambda: maker.update(is_active=False), {2}),
        (lambda: maker.update(role="patient"), {2}),
        (lambda: expert.tokens.update(expires_at=timezone.now()), {2}),
        (patient.carers.clear, {2}),
        (service.patients.clear, {2}),
        (patient.prescriptions.all().end, {0, 1, 2}),
    ]:
        with transaction.atomic():
            end()
            assert changed(passes) == ended
            transaction.set_rollback(True)


def test_a_model_is_held_while_it_is_used_and_then_dropped(trained):
    def model():
        return _trained.loaded(trained.prescription, trained.prescription.model_id)

    first = model()
    _trained.drop_idle(), _trained.forget_erased()
    assert model() is first
    _trained.drop_idle(), _trained.drop_idle()
    assert model() is not first
