"""Stocks a running server, over REST, with one of every kind of record, and knows a good request for each route."""

import json
import re
import time
import uuid
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np

from loggers import PHONE_S, logged, marks
from running import PASSWORD, eventually, run, window_messages
from simulated import SCENARIO_YAML, WORN_ON, falling, session
from situa_sensors.formats._motion_csv import motion_text
from speech import wav

ROLES = ("expert", "patient", "administrator")
_ADMINISTRATOR = (
    "from situa.accounts.models import User;"
    f"own = User.objects.create_superuser('administrator', password={PASSWORD!r}, role='expert');"
    "User.objects.get(username='patient').carers.add(own)"
)
_NEW_TOKEN = "from situa.accounts.models import *; print(Token.issue(User.objects.get(username='expert')))"
_GESTURE = {"acceleration_g": np.sin(np.linspace(0, [6, 9, 12], 50)).round(3).tolist(), "rate_hz": 25}
_WORN = {"start": WORN_ON.isoformat(), "end": (WORN_ON + timedelta(seconds=20)).isoformat()}


def family(path):
    """`/api/v1/drafts/{draft}/trials/{id}/` is `drafts/trials`."""
    return "/".join(word for word in path.split("/")[3:] if word and "{" not in word)


def _iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def good_bodies(ids, receiver, fell_at, patient="patient", expert="expert", editor="administrator"):
    """The JSON for each method and family of routes that needs no more than the ids of records and people's names."""
    document = {"document": SCENARIO_YAML}
    tried = {"data_set": ids.get("drafts/data"), "context_name": "home"}
    return {
        "POST accounts": {"username": uuid.uuid4().hex, "time_zone": "UTC", "care_team": [expert]},
        "PATCH accounts": {"first_name": "Renamed", "last_name": "", "email": "", "is_active": True},
        "POST auth/password": {"old_password": PASSWORD, "new_password": PASSWORD},
        "POST service-tokens": {
            "name": "Records",
            "patients": [ids["patients"]],
            "access": "read",
            "expires_at": _iso(time.time() + 3600),
        },
        "POST webhooks": {
            "name": "Ward",
            "url": receiver,
            "events": ["alert.raised"],
            "patients": [ids["patients"]],
        },
        "POST alerts/answer": {"at": fell_at, "answer": "ok"},
        "POST auth/token": {"username": patient, "password": PASSWORD},
        "POST drafts": document,
        "POST drafts/suggestions": tried,
        "POST drafts/trials": tried,
        "PUT drafts/editors": {"editors": [editor]},
        "POST invitations": {"name": "Invited", "time_zone": "Europe/Madrid"},
        "POST libraries": {"name": "Letters", "shared": True},
        "PATCH libraries": {"name": "Letters"},
        "POST libraries/templates": _GESTURE | {"label": "A"},
        "POST libraries/recognitions": _GESTURE,
        "PUT libraries/recognitions/feedback": {"label": "A"},
        "POST patients/corrections": {
            "start": _iso(WORN_ON.timestamp() + 40),
            "end": _iso(WORN_ON.timestamp() + 60),
            "activity": "standing",
        },
        "POST patients/erase": {"confirm": patient},
        "POST patients/notes": {"text": "Steadier"},
        "POST prescriptions": {"patient": patient, **document},
        "PUT prescriptions/consent": {"text_version": 1},
        "POST prescriptions/corrections": _WORN | {"activity": "standing"},
        "PATCH prescriptions/goals": {"goals": [], "alerts": {}},
        "POST prescriptions/models": {"job": ids.get("prescriptions/training")},
        "PUT prescriptions/retention": {"keep_raw_days": 30},
        "POST prescriptions/push-url": {"sensor": "waist"},
        "PATCH reviews/loggers": {"offset_s": 1},
        "POST scenarios": {"document": SCENARIO_YAML.replace("Home and gym", "Gym and home")},
        "POST scenarios/prescribe": {"patients": [patient]},
    }


def good_session():
    labels = [{"start": _iso(a), "end": _iso(b), "kind": kind, "name": name} for a, b, kind, name in marks()]
    times = {"started_at": _iso(PHONE_S), "ended_at": _iso(PHONE_S + 200)}
    return {"json": {"key": str(uuid.uuid4()), "revision": 1, "marks": labels, **times}}


def good_push():
    still = {"name": "totalacceleration", "values": {"x": 0, "y": 9.8, "z": 0}}
    payload = [still | {"time": time.time_ns() + 40_000_000 * number} for number in range(5)]
    return {"json": {"messageId": 1, "sessionId": "a", "deviceId": "b", "payload": payload}}


class Stock:
    def __init__(self, server, files, receiver):
        """`receiver` is the address of the test's own loopback server, the only one that webhooks are given."""
        run("situa-server", "shell", "-c", _ADMINISTRATOR, env=server.env)
        self.server, self.files, self.receiver = server, files, receiver
        self._http = httpx.Client(timeout=60)
        self.tokens = {role: server.sign_in(role).token for role in ROLES}
        self.ids = {"patients": self.call("patient", "GET", "users/me/")["id"], "patients/reports": "episodes"}
        for fill in (self._monitoring, self._workbench, self._labelling, self._gestures, self._integrations):
            fill()

    def path_parameters(self, path):
        return {own[1]: self.ids[family(path[: own.start()])] for own in re.finditer(r"{(\w+)}", path)}

    def headers(self, role):
        return {"Authorization": f"Bearer {self.tokens[role]}", "Connection": "close"}

    def send(self, role, method, route, **request):
        """`route` is as in the schema, with any name between its braces."""
        path = f"/api/v1/{route}"
        url = self.server.url + path.format(**self.path_parameters(path))
        headers = self.headers(role)
        if "json" in request:  # httpx would refuse half a surrogate pair
            request["content"], headers["Content-Type"] = json.dumps(request.pop("json")), "application/json"
        return self._http.request(method, url, headers=headers, **request)

    def call(self, role, method, route, **request):
        response = self.send(role, method, route, **request)
        assert response.is_success, response.text
        return response.json()

    def good_request(self, method, route):
        """httpx's arguments, where the route needs any. Those that depend on the present state are worked out now."""
        found = self._requests().get(f"{method} {family(f'/api/v1/{route}')}", {})
        return found() if callable(found) else found

    def _make(self, role, route, method="POST"):
        made = self.call(role, method, route, **self.good_request(method, route))
        self.ids[family(f"/api/v1/{route}")] = made.get("id")
        return made

    def _first(self, role, route):
        listed = eventually(lambda: self.call(role, "GET", route)["results"])
        self.ids[family(f"/api/v1/{route}")] = listed[0]["id"]
        return listed[0]

    def _finished(self, role, route, part=None):
        def ended():
            shown = self.call(role, "GET", route)
            job = shown[part] if part else shown
            assert job["status"] != "failed", job
            return job["status"] == "done" and shown

        return eventually(ended, every_s=0.2)

    def _monitoring(self):
        self.ids["prescriptions"] = own = self.server.trained_prescription(self.files)
        self._make("expert", "scenarios/")
        self.server.send(own, window_messages(*session()))
        self.server.send(own, window_messages(falling(20), started_at=datetime.now(UTC) - timedelta(minutes=1)))
        for route in ("prescriptions/{p}/results/", "prescriptions/{p}/training/"):
            self._first("patient", route)
        self.fell_at = self._first("expert", "alerts/")["happened_at"]
        for route in ("prescriptions/{p}/corrections/", "patients/{p}/corrections/", "patients/{p}/notes/"):
            self._make("expert", route)
        self.ids["invitations"] = self._make("expert", "invitations/")["invitation"]["id"]
        self.server.sign_in("expert")
        self.ids["tokens"] = self.call("expert", "GET", "tokens/")["results"][-1]["id"]

    def _workbench(self):
        for route in ("drafts/", "drafts/{d}/data/", "drafts/{d}/suggestions/", "drafts/{d}/trials/"):
            self._make("expert", route)
        self._finished("expert", "drafts/{d}/trials/{id}/")
        self.ids["drafts/trials/mistakes"] = 0

    def _labelling(self):
        self.ids["reviews"] = self._make("patient", "prescriptions/{p}/sessions/")["id"]
        for name in ("waist", "wrist"):
            self.ids["reviews/loggers"] = self.call("expert", "POST", "reviews/{id}/loggers/", **self._logger(name))[
                "files"
            ][-1]["id"]
        self.call("expert", "POST", "reviews/{id}/alignment/")
        self.call("expert", "POST", "reviews/{id}/approval/", json=self._review())
        self._finished("expert", "reviews/{id}/", "approval")

    def _gestures(self):
        self._make("expert", "libraries/")
        template = self._make("expert", "libraries/{l}/templates/")["templates"][0]["id"]
        answer = self._make("expert", "libraries/{l}/recognitions/")["recognitions"][0]["id"]
        self.ids |= {"libraries/templates": template, "libraries/templates/compare": template}
        self.ids["libraries/recognitions"] = answer

    def _integrations(self):
        for route in ("accounts/", "service-tokens/"):
            self._make("expert", route)
        self.server.sign_in("patient")
        self.ids["patients/tokens"] = self.call("expert", "GET", "patients/{p}/tokens/")["results"][-1]["id"]
        self._make("patient", "prescriptions/{p}/recordings/")
        self._make("administrator", "webhooks/")
        self.ids["webhooks/deliveries"] = self.call("administrator", "POST", "webhooks/{w}/test/")["id"]

    def _logger(self, name):
        return {"files": {"file": (f"{name}.csv", motion_text(logged()[name]))}, "data": {"sensor": name}}

    def _review(self):
        shown = self._finished("expert", "reviews/{id}/", "alignment")
        return {name: shown[name] for name in ("revision", "labels")}

    def _file(self, name):
        return name, (self.files / name).read_bytes()

    def _revision(self):
        return {"revision": self.call("expert", "GET", "drafts/{id}/")["revision"]}

    def _mislabelled(self):
        """So that the trial makes mistakes, which have a route of their own."""
        name, text = self._file("day.csv")
        return {
            "files": {"motion": self._file("train.csv"), "test_motion": (name, text.replace(b"running", b"walking"))}
        }

    def _another_alert(self):
        """The first has been acknowledged by now."""
        self.server.send(
            self.ids["prescriptions"],
            window_messages(falling(20), started_at=datetime.now(UTC) - timedelta(minutes=30)),
        )
        listed = eventually(lambda: self.call("expert", "GET", "alerts/", params={"open": True})["results"])
        self.ids["alerts"] = listed[0]["id"]
        return {"json": {"note": "A dropped sensor"}}

    def _another_scenario(self):
        document = SCENARIO_YAML.replace("Home and gym", "Moved to")
        return {"json": {"scenario": self.call("expert", "POST", "scenarios/", json={"document": document})["id"]}}

    def _signed_in_again(self):
        """A generated request may have revoked the token, changed the password, or used up the attempts at it."""
        self.tokens["expert"] = run(
            "situa-server", "shell", "-v0", "-c", _NEW_TOKEN, env=self.server.env
        ).stdout.strip()
        return {}

    def _push(self):
        """The address is made anew, since each one that is made ends the one before."""
        self.ids["push"] = self._make("patient", "prescriptions/{p}/push-url/")["url"].split("/")[-2]
        return good_push()

    def _invitation(self):
        return {"json": {"link": self.call("expert", "POST", "invitations/", json={"name": "Invited"})["link"]}}

    def _requests(self):
        ids = self.ids
        bodies = good_bodies(ids, self.receiver, getattr(self, "fell_at", None))
        return {name: {"json": body} for name, body in bodies.items()} | {
            "POST alerts/dismiss": self._another_alert,
            "DELETE auth/token": self._signed_in_again,
            "POST prescriptions/move": self._another_scenario,
            "POST auth/invitation": self._invitation,
            "PUT drafts": lambda: {"json": self._revision() | {"document": SCENARIO_YAML.replace("gym", "park", 1)}},
            "POST drafts/publish": lambda: {"json": self._revision()},
            "POST drafts/data": self._mislabelled,
            "GET patients/episodes": {"params": _WORN},
            "GET patients/windows": {"params": _WORN},
            "POST prescriptions/sessions": good_session,
            "POST prescriptions/training": lambda: {"files": {"motion": self._file("day.csv")}},
            "POST prescriptions/voice": {"files": {"clip": ("clip.wav", wav(np.zeros(8000), 16_000))}},
            "POST prescriptions/windows": lambda: {
                "json": {"messages": [json.loads(window_messages(session()[0])[0].model_dump_json())]}
            },
            "POST prescriptions/recordings": lambda: {
                "files": {"file": self._file("day.csv")},
                "data": {"start": (WORN_ON - timedelta(days=1)).isoformat()},
            },
            "GET research-export": {"params": {"patient": ids["patients"]}},
            "POST imports": lambda: {
                "files": {"file": ("patient.zip", self.send("patient", "GET", "patients/{p}/export/").content)},
                "data": {"username": "imported"},
            },
            "POST push": self._push,
            "GET reviews/signal": {"params": {"start": PHONE_S, "end": PHONE_S + 60}},
            "POST reviews/approval": lambda: {"json": self._review()},
            "PUT reviews/labels": lambda: {"json": self._review()},
            "POST reviews/loggers": lambda: self._logger("waist"),
        }
