"""Schemathesis, seeded, over every operation of the schema, against a real server that holds real records."""

import itertools
import os
import random
import threading
from collections import Counter, defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import schemathesis
from schemathesis.engine import events, from_schema

from mail import Inbox
from running import Server
from stocking import ROLES, family
from stocking_sign_in import SignInStock

pytestmark = pytest.mark.schema

SEED = int(os.environ.get("SITUA_SCHEMA_SEED", "1"))
EXAMPLES = int(os.environ.get("SITUA_SCHEMA_EXAMPLES", "5"))
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
# Each of these ends something that the others need. Anything else that is deleted goes before them.
LAST = (
    "DELETE drafts/data",
    "DELETE drafts",
    "POST prescriptions/move",
    "DELETE prescriptions",
    "DELETE patients/tokens",
    "POST patients/erase",
    "DELETE tokens",
    "DELETE auth/token",
)
# What JSON can say and a generator rarely does. Each takes the place of one value in an otherwise good request.
AWKWARD = (
    "\0",
    "a\ud800",
    10**30,
    -1,
    1e308,
    "0001-01-01T00:00:00+14:00",
    "0001-01-01T00:00:00Z",
    "0001-01-01",
    "9999-12-31T23:59:59Z",
    "9999-12-31",
    "nan",
    None,
    [],
    {"\0\ud800": "\0\ud800"},
)


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *parts):
        pass


@pytest.fixture(scope="module")
def stock(tmp_path_factory, files):
    database = {"SITUA_DATABASE_URL": url} if (url := os.environ.get("SITUA_SCHEMA_DATABASE_URL")) else {}
    inbox = Inbox()
    email = {"SITUA_EMAIL_URL": inbox.url, "SITUA_EMAIL_FROM": "situa@example.org", "SITUA_URL": "http://localhost"}
    server = Server(tmp_path_factory.mktemp("schema"), SITUA_WEBHOOK_NETWORKS="127.0.0.1", **database, **email)
    with inbox.serving(), ThreadingHTTPServer(("127.0.0.1", 0), _Receiver) as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        try:
            yield SignInStock(server.start_with_team(), files, f"http://127.0.0.1:{receiver.server_port}/")
        finally:
            receiver.shutdown()
            if server.process:
                server.stop()


def name_of(operation):
    return f"{operation.method.upper()} {family(operation.path)}"


def stage_of(operation):
    """Reading, then writing, then deleting from the leaves to the roots."""
    if name_of(operation) in LAST:
        return 3, LAST.index(name_of(operation))
    if name_of(operation) == "POST push":  # once no more of its addresses are made
        return 1, 1
    return (2, -operation.path.count("/")) if operation.method == "delete" else (int(operation.method != "get"), 0)


class Run:
    def __init__(self, stock):
        phases = {"stateful": {"enabled": False}, "coverage": {"unexpected-methods": []}}
        generation = {
            "max-examples": EXAMPLES,
            "database": "none",
            "no-shrink": True,
            "with-security-parameters": False,
        }
        checks = {"enabled": False, **{name: {"enabled": True} for name in CHECKS}}
        options = {"seed": SEED, "suppress-health-check": ["all"], "continue-on-failure": True, "max-redirects": 0}
        options |= {"phases": phases, "generation": generation, "checks": checks, "cache": {"enabled": False}}
        config = schemathesis.Config.from_dict(options)
        self.schema = schemathesis.openapi.from_url(f"{stock.server.url}/api/v1/schema/", config=config)
        self.stock, self.random = stock, random.Random(SEED)
        self.tried, self.checked = set(), set()
        self.able, self.problems, self.statuses = {}, {}, defaultdict(Counter)

    def send_good(self, operation):
        """As each role in turn. Generated requests will mostly be sent as one that succeeded."""
        method, route = operation.method.upper(), operation.path.removeprefix("/api/v1/")
        self.able[operation.label], answers = [], []
        for role in ROLES:
            request = self.stock.good_request(method, route)
            answers.append(self._judged(operation, self.stock.send(role, method, route, **request)))
            if answers[-1].is_success:
                self.able[operation.label].append(role)
                if method != "GET":
                    break
        if not self.able[operation.label]:
            self.problems[operation.label, "never succeeds: add it to stocking.py"] = str([own.text for own in answers])
        return request

    def send_awkward(self, operation, good):
        method, route = operation.method.upper(), operation.path.removeprefix("/api/v1/")
        role = (self.able[operation.label] or ROLES)[0]
        for request in spoilt(operation, good, self.tried):
            self._judged(operation, self.stock.send(role, method, route, **request))

    def send_generated(self, operations):
        for event in from_schema(self.schema.include(name=[own.label for own in operations])).execute():
            if isinstance(event, events.NonFatalError | events.FatalError):
                self.problems[getattr(event, "label", ""), "error"] = repr(getattr(event, "value", event))
            elif isinstance(event, events.ScenarioFinished):
                for own in filter(lambda own: own.response, event.recorder.interactions.values()):
                    self.statuses[event.label]["generated", own.response.status_code] += 1
                for check in itertools.chain(*event.recorder.checks.values()):
                    self.checked.add(check.name)
                    if found := check.failure_info:
                        self.problems[event.label, check.name] = f"{found.failure.message}\n{found.code_sample}"

    def before_call(self, context, case, kwargs):
        """Signs the request, so none that has missed this hook can set a webhook."""
        if "webhooks" in case.path:
            confine(case, self.stock.receiver)
        role = self.random.choice([*ROLES, *self.able[case.operation.label] * 6])
        case.headers.update(self.stock.headers(role))
        if case.query or case.operation.body or self.random.random() < 0.3:
            case.path_parameters = self.stock.path_parameters(case.path)

    def _judged(self, operation, response):
        self.statuses[operation.label]["own", response.status_code] += 1
        body = response.request.read()
        case = operation.Case(path_parameters=self.stock.path_parameters(operation.path))
        try:
            case.validate_response(response, checks=schemathesis.checks.CHECKS.get_by_names(CHECKS))
        except schemathesis.errors.FailureGroup as failures:
            sent = f"{response.request.url} {body[:300]}"
            for own in failures.exceptions:
                self.problems[operation.label, own.title] = f"{own.message}\n{sent}"
        return response


def confine(case, receiver):
    """The server must never look up or call a generated address, and a body that is no object could hide one."""
    if isinstance(case.body, dict):
        case.body = {name: receiver if name.startswith("url") else own for name, own in case.body.items()}
        case.media_type = "application/json"
    elif case.media_type:
        case.body, case.media_type = [], "application/json"


def spoilt(operation, good, tried):
    """The good request, with one value at a time made awkward. A webhook's `url` is left as it is."""
    for parameter in operation.query:
        if (known := (parameter.name, parameter.definition.get("description") or operation.label)) not in tried:
            tried.add(known)  # lists that describe a parameter alike read it with the same code
            for value in (own for own in AWKWARD if isinstance(own, str | int | float) and "\ud800" not in str(own)):
                yield {"params": good.get("params", {}) | {parameter.name: value}}
    for name in sorted(good.get("json", {}).keys() - {"url"}):
        for value in AWKWARD:
            yield {"json": good["json"] | {name: value}}


def test_no_operation_fails_or_departs_from_the_schema(stock):
    run = Run(stock)
    operations = sorted((own.ok() for own in run.schema.get_all_operations()), key=stage_of)
    schemathesis.hook("before_call")(hook := lambda context, case, kwargs: run.before_call(context, case, kwargs))
    try:
        for _, grouped in itertools.groupby(operations, stage_of):
            stage = list(grouped)
            for operation, good in [(own, run.send_good(own)) for own in stage]:
                run.send_awkward(operation, good)
            run.send_generated(stage)
    finally:
        schemathesis.hooks.unregister(hook)

    print(len(operations), "operations,", sum(own.total() for own in run.statuses.values()), "requests")
    assert not run.problems, "\n\n".join(f"{label}: {what}\n{how[:900]}" for (label, what), how in run.problems.items())
    assert [own.label for own in operations if "generated" not in dict(run.statuses[own.label].keys())] == []
    assert run.checked == set(CHECKS)
    assert "Traceback" not in stock.server.log.read_text()
