"""Service tokens. The routes are found here by themselves, so a new one is held to its patients too."""

import itertools
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from django.test import Client
from django.urls import path
from django.utils import timezone
from rest_framework.response import Response
from rest_framework.views import APIView
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from simulated import SCENARIO, SCENARIO_YAML
from situa import urls
from situa.accounts import _services
from situa.accounts.models import Token, User
from situa.gestures.models import Library
from situa.scenarios.models import Scenario
from situa_client._errors import ServerError
from walking import METHODS, routes, visit


def service(maker, patient, access="read", name="Ward record"):
    secret = Token.issue_to_service(maker, name, [patient], access, timezone.now() + timedelta(days=1))[1]
    return Client(headers={"Authorization": f"Bearer {secret}"})


def leaks(patterns, clinic, records, access):
    """A route leaks if it names the other patient, or answers otherwise once they have left the maker's care."""
    client, found, reached = service(clinic.expert, clinic.patient, access), set(), set()
    needing_no_token = ("schema", "push", "auth/token", "auth/invitation", "auth/password/new")
    for route in (own for own in routes(patterns) if own.view and own.family not in needing_no_token):
        for method in route.handlers:
            queries = [("params", own) for own in records.queries[:2] if method == "GET"]
            for request in (*route.requests(method, records), *queries):
                call = client, method, route.address(records.ids), request
                answer = visit(*call)
                if answer.status == 403 and "service token" in answer.text:
                    break
                reached.add((method, route.shape))
                differs = answer.status != 404 and answer != visit(*call, before=records.patient.carers.clear)
                if records.marker in answer.text or differs:
                    found.add((method, route.shape))
    return found, reached


class _Careless(APIView):
    def get(self, request):
        return Response(request.user.patients.count())


urlpatterns = [
    path("new/", _Careless.as_view()),
    path("opened/", type("Opened", (_Careless,), {"for_services": True}).as_view()),
    *urls.urlpatterns,
]


@pytest.mark.urls(__name__)
def test_no_route_lets_a_service_past_its_patients_but_one_planted_and_opened_carelessly(clinic, stock):
    records = stock(clinic.expert, clinic.clinician, "Zyxwv")
    User.objects.filter(pk=clinic.expert.pk).update(is_superuser=True)
    for access, methods in ("read", {"GET"}), ("write", set(METHODS)):
        found, reached = leaks(urlpatterns, clinic, records, access)
        assert found == {("GET", "/opened/")}
        assert len(reached) > 30
        assert ("GET", "/new/") not in reached
        assert {method for method, shape in reached if not shape.startswith("/api/v1/auth/")} == methods


def test_everything_that_is_listed_as_open_exists():
    existing = {
        (f"{route.view.__module__.split('.')[1]}.{route.view.__name__}", handler)
        for route in routes(urls.urlpatterns)
        if route.view
        for handler in route.handlers.values()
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
