"""Service tokens. The routes are found here by themselves, so a new one is held to its patients too."""

import io
import itertools
import json
import re
import zipfile
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from django.contrib.admindocs.views import extract_views_from_urlpatterns, simplify_regex
from django.db import transaction
from django.test import Client
from django.urls import path
from django.utils import timezone
from rest_framework.response import Response
from rest_framework.views import APIView
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from simulated import SCENARIO, SCENARIO_YAML, moving
from situa import urls
from situa.accounts import _services
from situa.accounts.models import Token, User
from situa.alerts.models import Alert
from situa.campaigns.models import Session
from situa.care.models import Note
from situa.corrections.models import Correction
from situa.gestures.models import Library
from situa.scenarios.models import Scenario
from situa_client._errors import ServerError

METHODS = ("get", "post", "put", "patch", "delete")
NAME = "Zyxwv"


@pytest.fixture
def records(trained, send):
    """The values that each parameter of a route is tried with: the ids of the first patient's records."""
    patient, own = trained.patient, trained.prescription
    User.objects.filter(pk=patient.pk).update(first_name=NAME, username=NAME.lower())
    (result,) = send(own, moving("sitting", 4))
    stored = [
        *(patient, own, own.scenario, own.model.job, own.results.get(), Library.make(patient, NAME, shared=False)),
        Session.objects.create(prescription=own, started_by=patient),
        Correction.make(own, patient, result.start, result.end, "standing"),
        Note.objects.create(patient=patient, by=trained.expert, date=result.start.date(), text=NAME),
        Alert.objects.create(patient=patient, prescription=own, kind="fall", happened_at=result.start),
    ]
    named = {"patient": [patient.pk], "prescription": [own.pk]}
    return lambda name: named.get(name) or sorted({record.pk for record in stored})


def addresses(pattern, records):
    route = simplify_regex(pattern)
    words = {name: own.split("|") for name, own in re.findall(r"\(\?P<(\w+)>([\w-]+(?:\|[\w-]+)+)\)", pattern)}
    names = re.findall(r"<(?:\w+:)?(\w+)>", route)
    for values in itertools.product(*(words.get(name) or records(name) for name in names)):
        address = re.sub(r"<[^>]+>", "{}", route).format(*values)
        yield from (address, f"{address}?patient={NAME.lower()}")


def service(maker, patient, access="read", name="Ward record"):
    secret = Token.issue_to_service(maker, name, [patient], access, timezone.now() + timedelta(days=1))[1]
    return Client(headers={"Authorization": f"Bearer {secret}"})


def rest_routes(patterns):
    for view, pattern, *_ in extract_views_from_urlpatterns(patterns):
        if hasattr(view, "cls"):
            handlers = getattr(view, "actions", None) or {own: own for own in METHODS if hasattr(view.cls, own)}
            yield view.cls, pattern, {method: handlers[method] for method in METHODS if method in handlers}


def leaks(patterns, clinic, values, access):
    """A route leaks if it names the other patient, or answers otherwise once they have left the maker's care."""
    clinic.other_patient.carers.add(clinic.expert)
    client = service(clinic.expert, clinic.other_patient, access)

    def visit(method, address, *, in_care=True):
        with transaction.atomic():
            if not in_care:
                clinic.patient.carers.clear()
            response = client.generic(method, address, "" if method == "get" else "{}", "application/json")
            body = response.getvalue()
            transaction.set_rollback(True)
        if response.get("Content-Type") == "application/zip":  # its dates differ from one to the next
            archive = zipfile.ZipFile(io.BytesIO(body))
            return response.status_code, " ".join(f"{own} {archive.read(own).count(10)}" for own in archive.namelist())
        return response.status_code, body.decode(errors="replace")

    found, reached = set(), set()
    for _, pattern, handlers in rest_routes(patterns):
        for method in handlers if "schema" not in pattern else ():
            for address in addresses(pattern, values):
                status, body = answer = visit(method, address)
                if status == 403 and "service token" in body:
                    break
                reached.add((method, simplify_regex(pattern)))
                named = status < 300 and NAME.lower() in body.lower()
                if named or (status != 404 and answer != visit(method, address, in_care=False)):
                    found.add((method, simplify_regex(pattern)))
    return found, reached


@pytest.mark.parametrize("access", ["read", "write"])
def test_no_route_lets_a_service_past_its_patients(clinic, records, access, monkeypatch):
    now = timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: now)  # today's totals grow by the moment
    User.objects.filter(pk=clinic.expert.pk).update(is_superuser=True)
    found, reached = leaks(urls.urlpatterns, clinic, records, access)
    assert found == set()
    assert len(reached) > 30
    needing_a_token = {method for method, route in reached if not route.startswith(("/api/v1/auth/", "/api/v1/push/"))}
    assert needing_a_token == ({"get"} if access == "read" else set(METHODS))


class _Careless(APIView):
    def get(self, request):
        return Response(request.user.patients.count())


urlpatterns = [
    path("new/", _Careless.as_view()),
    path("opened/", type("Opened", (_Careless,), {"for_services": True}).as_view()),
]


@pytest.mark.urls(__name__)
def test_a_new_route_is_closed_to_services_and_one_opened_carelessly_is_found_out(clinic):
    assert leaks(urlpatterns, clinic, None, "read") == ({("get", "/opened/")},) * 2


def test_everything_that_is_listed_as_open_exists():
    existing = {
        (f"{view.__module__.split('.')[1]}.{view.__name__}", handler)
        for view, _, handlers in rest_routes(urls.urlpatterns)
        for handler in handlers.values()
    }
    listed = _services._OPEN | _services._OPEN_IF_A_PATIENT_MADE_IT
    assert {(view, handler) for view, handlers in listed.items() for handler in handlers.split()} <= existing


def test_a_service_cannot_widen_itself(clinic):
    User.objects.filter(pk=clinic.expert.pk).update(is_superuser=True)
    patient, own = clinic.patient.pk, f"prescriptions/{clinic.prescription.pk}"
    asked = [
        *("get service-tokens/", "post service-tokens/", "delete service-tokens/1/", "get tokens/", "get audit/"),
        *("delete auth/token/", "post auth/password/", "post invitations/", f"patch accounts/{patient}/"),
        *("post accounts/", "get staff/", f"get patients/{patient}/tokens/", "get drafts/", "post prescriptions/"),
        *(f"put {own}/sharing/", f"put {own}/consent/", f"delete {own}/", "patch privacy/", "delete privacy/pause/"),
    ]
    for maker in (clinic.expert, clinic.patient):
        client = service(maker, clinic.patient, "write")
        for method, route in map(str.split, asked):
            assert "only reaches its patients" in client.generic(method, f"/api/v1/{route}").json()["detail"], route
        assert client.get("/accounts/tokens/").status_code == 302


def test_a_service_sees_none_of_its_makers_own_things(clinic):
    Scenario.publish(SCENARIO.model_copy(update={"name": "Unprescribed"}), clinic.expert)
    Library.make(clinic.patient, "Mine", shared=False)
    experts, patients = service(clinic.expert, clinic.patient), service(clinic.patient, clinic.patient)
    assert [own["id"] for own in experts.get("/api/v1/scenarios/").json()["results"]] == [clinic.scenario.pk]
    assert experts.get("/api/v1/libraries/").status_code == 403
    assert [own["name"] for own in patients.get("/api/v1/libraries/").json()["results"]] == ["Mine"]


def test_a_token_is_made_used_listed_and_revoked(api, clinic):
    asked = {"name": "Ward record", "patients": [clinic.patient.pk], "access": "write"}
    made = api("clinician", "post", "service-tokens/", asked).json()
    client = Client(headers={"Authorization": f"Bearer {made.pop('token')}"})
    notes = f"/api/v1/patients/{clinic.patient.pk}/notes/"
    assert api("clinician", "get", "service-tokens/").json()["results"] == [made]
    assert client.post(notes, {"text": "Steadier"}).status_code == 201
    assert api("clinician", "get", "service-tokens/").json()["results"][0]["last_used_at"]
    assert made["id"] not in [own["id"] for own in api("clinician", "get", "tokens/").json()["results"]]
    revoking = [api(name, "delete", f"service-tokens/{made['id']}/").status_code for name in ("expert", "clinician")]
    assert revoking == [404, 204]
    assert "expired or was revoked" in client.get(notes).json()["detail"]
    assert api("clinician", "get", "service-tokens/").json()["results"] == []


def test_a_token_that_could_not_work_is_not_made(api, clinic):
    good = {"name": "App", "patients": [clinic.patient.pk], "access": "read"}
    bad = [
        *({"patients": ids} for ids in ([], [clinic.other_patient.pk], [clinic.expert.pk], [2**70])),
        *({"expires_at": moment} for moment in ("2020-01-01T00:00Z", "9999-12-31T23:59-12:00", "soon")),
        *({"name": " "}, {"name": "x" * 81}, {"access": "all"}),
    ]
    for name, change in itertools.product(("expert", "patient"), bad):
        assert api(name, "post", "service-tokens/", good | change).json()["fields"].keys() == change.keys()
    assert not Token.objects.of_services().exists()


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda clinic: clinic.patient.carers.remove(clinic.clinician), 404),
        (lambda clinic: User.objects.filter(pk=clinic.clinician.pk).update(role="patient"), 404),
        (lambda clinic: User.objects.filter(pk=clinic.clinician.pk).update(is_active=False), 401),
        (lambda clinic: Token.objects.update(expires_at=timezone.now()), 401),
    ],
)
def test_a_token_outlives_neither_its_makers_access_nor_its_time(clinic, change, status):
    client, route = service(clinic.clinician, clinic.patient), f"/api/v1/prescriptions/{clinic.prescription.pk}/"
    assert client.get(route).status_code == 200
    change(clinic)
    assert client.get(route).status_code == status


def test_the_audit_log_names_each_service_even_the_patients_own(api, client, clinic):
    route = f"patients/{clinic.patient.pk}/notes/"
    api("clinician", "get", route)
    for maker, name in [(clinic.clinician, "Ward record"), (clinic.clinician, "Notebook"), (clinic.patient, "App")] * 2:
        service(maker, clinic.patient, name=name).get(f"/api/v1/{route}")
    assert [(own["who"], own["role"]) for own in api("patient", "get", "audit/").json()["results"]] == [
        ("App, set up by patient", "service"),
        ("Notebook, set up by clinician", "service"),
        ("Ward record, set up by clinician", "service"),
        ("clinician", "clinician"),
    ]
    client.force_login(clinic.patient)
    assert "<strong>App, set up by patient</strong>" in client.get("/app/audit/").text


def test_only_a_token_that_writes_sends_and_revoking_or_expiry_closes_every_socket(server):
    prescription = f"prescriptions/{server.expert.prescribe(SCENARIO_YAML, 'patient')['id']}"
    library = server.expert.request("POST", "libraries/", json={"name": "For services", "shared": True})["id"]
    patient = server.patient.request("GET", "users/me/")["id"]

    def made(maker, access, **more):
        asked = {"name": "Gateway", "patients": [patient], "access": access, **more}
        return maker.request("POST", "service-tokens/", json=asked)

    def opened(token, route):
        headers = {"Authorization": f"Bearer {token['token']}"}
        return connect(f"ws{server.url[4:]}/ws/v1/{route}/", additional_headers=headers)

    reading, writing, app = made(server.expert, "read"), made(server.expert, "write"), made(server.patient, "write")
    for token, route in [
        (reading, f"{prescription}/stream"),
        (writing, f"libraries/{library}"),
        (made(server.patient, "read"), f"{prescription}/stream"),
        (made(server.patient, "read"), f"libraries/{library}"),
    ]:
        with pytest.raises(InvalidStatus, match="403"):
            opened(token, route)
    sockets = [opened(reading, f"{prescription}/watch"), opened(reading, "alerts")]
    sockets += [opened(writing, f"{prescription}/stream"), opened(app, f"libraries/{library}")]
    for seconds in (1, 5, 25):  # on a busy machine the first may expire before its socket is open
        soon = (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()
        with suppress(ServerError, InvalidStatus):
            sockets.append(opened(made(server.expert, "read", expires_at=soon), f"{prescription}/watch"))
            break
    assert len(sockets) == 5
    for maker, token in (server.expert, reading), (server.expert, writing), (server.patient, app):
        maker.request("DELETE", f"service-tokens/{token['id']}/")
    for socket in sockets:
        with socket, pytest.raises(ConnectionClosed, match="4403"):  # noqa: PT012
            for _ in range(20):
                assert json.loads(socket.recv(30))["type"] == "alerts"
    server.expert.request("DELETE", f"libraries/{library}/")
    server.expert.request("DELETE", f"{prescription}/")
