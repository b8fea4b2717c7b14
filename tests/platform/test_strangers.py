"""Every route, admin page and socket, as everyone who has no business there. They are found here by themselves.

Each request is sent twice: while another team's patient exists, and when they never have. The answers must be the same.
A new route needs its record, and any body, in tests/records.py.
"""

import json
import re
from collections import defaultdict
from functools import partial
from types import SimpleNamespace

import pytest
from channels.routing import URLRouter
from django.contrib.admindocs.views import simplify_regex
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from rest_framework.decorators import api_view
from rest_framework.response import Response
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from running import run
from situa import asgi, urls
from situa.accounts.models import Token, User
from situa.care.models import Note
from walking import browser, owners_of, routes, rows, visit

pytestmark = pytest.mark.faults  # thousands of requests, for which `make test` has no room

# Anyone may open these. They are still searched for leaks.
PUBLIC = {
    *("/healthz", "/readyz", "/accounts/login/", "/accounts/logout/", "/api/v1/schema/", "/api/docs/"),
    *("/app/manifest.webmanifest", "/app/worker.js", "/app/text.js", "/invitation/", "/connect/"),
    *("/accounts/password/forgotten/", "/accounts/password/new/", "/api/v1/auth/password/forgotten/"),
    *("/invitation/welcome/", "/admin/password_change/", "/admin/logout/"),
}
# Whoever holds the secret in the address or the body is let in, so to send it is to be its owner.
BY_SECRET = {"POST auth/token", "POST auth/invitation", "POST auth/password/new", "POST push"}
# These answer nobody here: the first takes what matches no other route, and the rest need a server that is set up so.
UNREACHED = {"/admin/<url>", "/connect/", "/connect/situa.crt"}
UNREACHED |= {"/admin/r/", "/admin/r/<path:content_type_id>/<path:object_id>/"}  # switched off
# The admin deletes and adds none of these, and signing out leads to the sign-in page, as a refusal does.
UNREACHED |= {f"/admin/accounts/{own}/<path:object_id>/delete/" for own in ("user", "token")}
UNREACHED |= {"/admin/accounts/token/add/", "/accounts/logout/"}
# These name no record, and take a code from the caller's own app. test_signing_in.py reaches them.
UNREACHED |= {f"/api/v1/auth/totp/{own}/" for own in ("confirm", "recovery-codes", "off")}


class Walk:
    def __init__(self, patterns, clinic, stock):
        self.routes, self.problems, self.asked = list(routes(patterns)), defaultdict(set), []
        self.own = own = stock(clinic.other_expert, clinic.other_clinician, "Own")
        self.revoked = Token.issue(clinic.expert)
        clinic.expert.tokens.revoke()
        self.outsiders = {"nobody": browser(), "a revoked token": browser(token=self.revoked)}
        self.members = {f"another {who.role}": browser(who) for who in (own.patient, own.clinician, own.expert)}
        with transaction.atomic():
            others = rows()
            self.victim = stock(clinic.expert, clinic.clinician, "Zyxwv")
            self.theirs = {key: row for key, row in rows().items() if key not in others}
            self.routes = [own for own in self.routes if self._has_records(own)]
            for route in self.routes:
                for method in (*route.handlers, "OPTIONS" if route.view else "DELETE"):
                    self._intrude(route, method)
            self._as_owners()
            transaction.set_rollback(True)
        for route, who, client, request, answer in self.asked:
            if _comparable(request[0], visit(client, *request)) != _comparable(request[0], answer):
                self.problems[request[0], route.shape].add(f"tells {who} that a record exists")

    def _has_records(self, route):
        if missing := [word for word in route.words if word[:1] != "=" and word not in self.victim.ids]:
            self.problems["GET", route.shape].add(f"has no record for {missing[0]}")
        return not missing

    def _intrude(self, route, method):
        if f"{method.replace('OPTIONS', 'POST')} {route.family}" in BY_SECRET:
            return
        ours, theirs = route.requests(method, self.own), route.requests(method, self.victim)
        for who, client in self.outsiders.items():
            answer = self._ask(route, who, client, method, route.address(self.victim.ids), theirs[0])
            if not (answer.refused or route.shape in PUBLIC):
                self.problems[method, route.shape].add(f"lets in {who}")
        for who, client in self.members.items():
            for own, other in zip(self.own.ids_for(route.shape), self.victim.ids_for(route.shape), strict=True):
                answer = self._ask(route, who, client, method, route.address(other), theirs[0])
                if method not in route.handlers or answer.status in (403, 405) or "/login/" in answer.location:
                    continue  # it is not for their role, whatever the record
                count, tries = len(route.words), []
                if count and ours[0] != theirs[0]:
                    tries.append((route.address(other), ours[0]))
                for place in range(count if count > 1 else 0):  # their own records, but for one
                    tries.append((route.address(*(other if n == place else own for n in range(count))), ours[0]))
                for (kind, good), (_, stolen) in zip(ours, theirs, strict=True):
                    named = (name for name in good if good[name] != stolen[name] and _is_reference(stolen[name]))
                    tries += [(route.address(own), (kind, good | {name: stolen[name]})) for name in named]
                if method == "GET" and (route.view or not count):
                    tries += [(route.address(own), ("params", ours[0][1] | query)) for query in self.victim.queries]
                for address, request in tries:
                    self._ask(route, who, client, method, address, request)

    def _ask(self, route, who, client, *request):
        def look(written):
            now = rows(written)
            changed = any(now.get(key) != row for key, row in self.theirs.items() if key[0]._meta.db_table in written)
            added = (owners_of(key[0], row) for key, row in now.items() if key not in self.theirs)
            if changed or any(own & self.theirs.keys() for own in added):
                self.problems[request[0], route.shape].add(f"lets {who} change a record")

        answer = visit(client, *request, after=lambda written: written and look(written))
        if answer.status == 500:
            self.problems[request[0], route.shape].add(f"breaks for {who}")
        if self.victim.marker in answer.text:
            self.problems[request[0], route.shape].add(f"shows a record to {who}")
        self.asked.append((route, who, client, request, answer))
        return answer

    def _as_owners(self):
        """Or a refusal would prove nothing. What may delete files, which no rollback brings back, goes last."""
        victim = self.victim
        expert, patient = browser(victim.expert), browser(victim.patient)
        promote = partial(User.objects.filter(pk=victim.expert.pk).update, is_superuser=True)
        owners = [
            (expert, None),
            (patient, None),
            (browser(token=Token.issue(victim.expert)), promote),
            (expert, promote),
        ]
        calls = [(own, method) for own in self.routes for method in (own.handlers if own.view else ["GET POST"])]
        for route, methods in sorted(calls, key=lambda own: (own[1] == "DELETE", "erase" in own[0].shape)):
            answers = (
                visit(client, method, route.address(victim.ids), route.requests(method, victim)[0], before=before)
                for client, before in owners
                for method in methods.split()
            )
            seen = set()
            if route.shape not in UNREACHED and all(seen.add(own) or own.refused for own in answers):
                why = min((own.status, own.text[:150] if route.view else "") for own in seen)
                self.problems[methods, route.shape].add(f"refuses even its owner: {why}")


def _is_reference(value):
    return isinstance(value, int | str) or (isinstance(value, list) and isinstance(value[0], int | str))


def _comparable(method, answer):
    """What a write makes has a new id or secret each time."""
    return answer if method == "GET" or answer.refused else answer.status


def test_no_route_shows_changes_or_admits_to_another_teams_records(clinic, stock):
    walk = Walk(urls.urlpatterns, clinic, stock)
    assert not walk.problems, "\n".join(f"{' '.join(call)}: {sorted(own)}" for call, own in walk.problems.items())
    print(len(walk.routes), "routes,", len(walk.asked), "requests by strangers")
    assert {own.shape for own in walk.routes} >= PUBLIC | UNREACHED


@api_view(["GET", "DELETE"])
def _trusts_the_parent(request, patient, pk):
    get_object_or_404(User.objects.visible_to(request.user), pk=patient)
    note = get_object_or_404(Note, pk=pk)
    return Response(note.text if request.method == "GET" else note.delete()[0])


@api_view(["POST"])
def _trusts_the_body(request):
    for patient in User.objects.filter(pk__in=request.data["patients"]):
        Note.objects.create(patient=patient, by=request.user, date="2026-03-05", text="Added")
    return Response()


@api_view()
def _trusts_the_query(request):
    return Response(Note.objects.filter(patient__username=request.GET.get("patient")).count())


@login_required
def _forbids_what_exists(request, pk):
    return HttpResponse(status=200 if get_object_or_404(Note, pk=pk).by == request.user else 403)


_PLANTED = [
    path("api/v1/planted/patients/<int:patient>/notes/<int:pk>/", _trusts_the_parent),
    path("api/v1/<int:version>/", _trusts_the_query),
    path("api/v1/service-tokens/", _trusts_the_body),
    path("count/", _trusts_the_query),
    path("notes/<int:pk>/", _forbids_what_exists),
    path("open/", lambda request: HttpResponse()),
    path("shut/", lambda request: HttpResponse(status=404)),
]
urlpatterns = [*_PLANTED, *urls.urlpatterns]


@pytest.mark.urls(__name__)
def test_each_kind_of_leak_that_is_planted_is_found(clinic, stock):
    problems = Walk(_PLANTED, clinic, stock).problems
    note = "/api/v1/planted/patients/<int:patient>/notes/<int:pk>/"
    assert "shows a record to another patient" in problems["GET", note]
    assert "lets another clinician change a record" in problems["DELETE", note]
    assert "lets another expert change a record" in problems["POST", "/api/v1/service-tokens/"]
    assert "tells another expert that a record exists" in problems["GET", "/count/"]
    assert "tells another patient that a record exists" in problems["GET", "/notes/<int:pk>/"]
    assert problems["GET", "/open/"] == {"lets in nobody", "lets in a revoked token"}
    assert problems["GET", "/api/v1/<int:version>/"] == {"has no record for v1"}
    assert problems["GET POST", "/shut/"] == {"refuses even its owner: (404, '')"}


# A socket works on threads of its own, which cannot see a test's transaction. So these records are a real server's.
_TWO_TEAMS = """
import json
from django.test import Client
from django.utils import timezone
from situa.accounts.models import Token, User
from situa.gestures.models import Library
from situa.scenarios.models import Prescription, Scenario
from situa_classifiers import read_scenario

roles, keys = ("patient", "clinician", "expert"), {{}}
for team in ("another", "their"):
    patient, clinician, expert = people = [User.objects.create_user(f"{{team}}-{{own}}", role=own) for own in roles]
    patient.carers.set([clinician, expert])
    for own in people:
        (client := Client()).force_login(own)
        keys[own.username] = Token.issue(own), client.cookies.output(attrs=["none"], header="").strip()
User.objects.filter(pk=patient.pk).update(first_name="Zyxwv")
scenario = Scenario.publish(read_scenario({scenario!r}), expert)
own = Prescription.objects.create(patient=patient, scenario=scenario, prescribed_by=expert)
patient.alerts.create(prescription=own, kind="fall", happened_at=timezone.now())
revoked = Token.issue(expert), Token.issue(patient)
for secret in revoked:
    Token.objects.in_header(f"Bearer {{secret}}").revoke()
ids = dict(prescription=own.pk, library=Library.make(patient, "Zyxwv", shared=False).pk)
print(json.dumps(dict(keys=keys, revoked=revoked, ids=ids)))
"""


def test_no_socket_opens_another_teams_records(server, files):
    script = _TWO_TEAMS.format(scenario=str(files / "scenario.yaml"))
    printed = run("situa-server", "shell", "-c", script, env=server.env).stdout.splitlines()[-1]
    made = SimpleNamespace(**json.loads(printed))

    def ways(team):
        for token, cookie in (own for name, own in made.keys.items() if name.startswith(team)):
            yield from ({"Authorization": f"Bearer {token}"}, {"Cookie": cookie, "Origin": server.url})

    def heard(shape, ids, headers):
        """None if it is refused. A socket whose address names no record is judged by what it says first."""
        address = re.sub(r"<(\w+)>", lambda own: str(ids[own[1]]), shape)
        try:
            with connect(f"ws{server.url[4:]}{address}", additional_headers=headers) as socket:
                return "opened" if address != shape else socket.recv(30)
        except InvalidStatus as refusal:
            return None if refusal.response.status_code == 403 else str(refusal)

    routers = [own for own in vars(asgi).values() if isinstance(own, URLRouter)]
    shapes = [simplify_regex(str(own.pattern)) for router in routers for own in router.routes if str(own.pattern)]
    outsiders = [{}, *({"Authorization": f"Bearer {own}"} for own in made.revoked)]
    outsiders += [own | {"Origin": "https://elsewhere.invalid"} for own in ways("their") if "Cookie" in own]
    assert len(shapes) >= 4
    for shape in shapes:
        rightful = {heard(shape, made.ids, own) for own in ways("their")} - {None}
        assert rightful, shape
        assert {heard(shape, made.ids, own) for own in outsiders} == {None}, shape
        told = {heard(shape, made.ids, own) for own in ways("another")} - {None}
        assert not told & rightful, shape
        assert "Zyxwv" not in str(told), shape
        if "<" in shape:
            missing = {heard(shape, defaultdict(lambda: 10**9), own) for own in ways("another")}
            assert told | missing == {None}, shape
