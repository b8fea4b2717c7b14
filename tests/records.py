"""A care team's patient with one of every kind of record, and a good request about them for each route."""

import io
import json
from datetime import timedelta
from functools import cached_property

import numpy as np
from django.contrib.contenttypes.models import ContentType
from django.core.files.base import ContentFile
from django.test import Client
from django.utils import timezone

from loggers import PHONE_S, logged
from running import PASSWORD, window_messages
from simulated import SCENARIO, SCENARIO_YAML, WORN_ON, moving
from situa.accounts.models import Token, User
from situa.alerts.models import Alert
from situa.audit.models import Entry
from situa.campaigns.models import Session
from situa.care.models import Note
from situa.corrections.models import Correction
from situa.gestures.models import Library, Recognition
from situa.intake.models import PushUrl, RecordingJob
from situa.prescribing.models import Invitation
from situa.review.models import Review
from situa.review.tasks import run_alignment, run_approval
from situa.scenarios.models import Prescription, Scenario
from situa.signin._resetting import reset_link
from situa.training._uploads import store_uploads
from situa.training.tasks import train
from situa.trials.models import DataSet, Suggestion, Trial
from situa.webhooks.models import Webhook
from situa.workbench._sheet import Sheet
from situa.workbench.models import Draft
from situa_sensors.formats._motion_csv import motion_text
from speech import wav
from stocking import good_bodies, good_push, good_session

WAVE = np.sin(np.linspace(0, [6, 9, 12], 50))


def named(name, content):
    file = io.BytesIO(content)
    file.name = name
    return file


class Records:
    """`ids` has each record's id under the word that comes before it in an address. `marker` is in all free text."""

    def __init__(self, expert, clinician, marker, *, library, files, send, receiver):
        self.expert, self.clinician, self.marker, self._receiver = expert, clinician, marker, receiver
        self._motion = (files / "day.csv").read_bytes()
        expert.set_password(PASSWORD)
        expert.save()
        self.patient = User.objects.create_user(f"of-{expert.username}", password=PASSWORD, first_name=marker)
        self.patient.carers.set([expert, clinician])
        stored = self._monitoring(send) | self._workbench() | self._labelling() | self._accounts()
        self.ids = {word: getattr(own, "pk", own) for word, own in stored.items()}
        self._libraries = [self._gestures(own) for own in (Library.make(self.patient, marker, shared=False), library)]
        self.ids |= self._libraries[0]
        self.requests = self._requests()

    def ids_for(self, route):
        """Gestures are kept both in a library of one's own and in one that everybody uses."""
        return [self.ids | own for own in self._libraries[: 1 + ("libraries/" in route)]]

    def _monitoring(self, send):
        patient, marker = self.patient, self.marker
        scenario = Scenario.publish(SCENARIO.model_copy(update={"name": marker}), self.expert)
        self.prescription = own = Prescription.objects.create(
            patient=patient, scenario=scenario, prescribed_by=self.expert
        )
        job = store_uploads(own, [ContentFile(self._motion, f"{marker}.csv")], replace=False)
        train(job.pk)
        (result,) = send(own, moving("sitting", 4), hour=0)
        self._fell_at = timezone.now() - timedelta(minutes=1)
        Entry.record(self.clinician, [patient.pk], marker)
        return {
            **dict.fromkeys(("patients", "accounts", "user"), patient),
            **dict.fromkeys(("training", "models"), job),
            "scenarios": scenario,
            "prescriptions": own,
            "results": result.id,
            "corrections": Correction.make(own, patient, result.start, result.end, "standing"),
            "notes": Note.objects.create(patient=patient, by=self.expert, date=result.start.date(), text=marker),
            "alerts": Alert.objects.create(patient=patient, prescription=own, kind="fall", happened_at=self._fell_at),
            "recordings": RecordingJob.objects.create(prescription=own, name=marker, status="done"),
            "push": PushUrl.issue(own, patient, "waist", "")[1],
        }

    def _workbench(self):
        draft = Draft.begin(self.expert, Sheet.of(self.prescription.scenario.document))
        draft.versions.add(self.prescription.scenario)
        data = DataSet.objects.create(draft=draft, owner=self.expert, name=self.marker)
        data.files.create(for_testing=False, is_motion=True, name="day.csv", file=ContentFile(self._motion, "day.csv"))
        trial = Trial.begin(draft, self.patient, self.expert)
        trial.mistakes.create(number=0, detail={"signals": []})
        suggestion = Suggestion.begin(draft, "home", self.patient, self.expert)
        return {"drafts": draft, "data": data, "trials": trial, "mistakes": 0, "suggestions": suggestion}

    def _labelling(self):
        self._client(self.patient).post(
            f"/api/v1/prescriptions/{self.prescription.pk}/sessions/", good_session()["json"], "application/json"
        )
        review = Review.of(Session.objects.get(prescription=self.prescription))
        for sensor, recording in logged().items():
            review.add_file(ContentFile(motion_text(recording).encode(), f"{self.marker}.csv"), sensor, None)
        run_alignment(review.align().pk)
        client, address = self._client(self.expert), f"/api/v1/reviews/{review.pk}/"
        self._review = {name: client.get(address).json()[name] for name in ("revision", "labels")}
        client.post(f"{address}approval/", self._review, "application/json")
        run_approval(review.approvals.get().pk)
        self._review = {name: client.get(address).json()[name] for name in self._review}
        return {"sessions": review.session, "reviews": review, "loggers": review.files.last()}

    def _accounts(self):
        Token.issue(self.patient)
        token, tomorrow = self.patient.tokens.latest("pk"), timezone.now() + timedelta(days=1)
        webhook = Webhook.objects.create(name=self.marker, url=self._receiver, set_by=self.expert, events=[])
        webhook.patients.add(self.patient)
        invitation = Invitation.issue(self.patient, self.expert)
        self._link = invitation.secret
        return {
            **dict.fromkeys(("token", "tokens"), token),
            "service-tokens": Token.issue_to_service(self.expert, self.marker, [self.patient], "read", tomorrow)[0],
            "invitations": self.patient.invitations.get(),
            "webhooks": webhook,
            "deliveries": webhook.deliveries.create(
                patient=self.patient, event="alert.raised", data={"note": self.marker}, status="failed", due_at=None
            ),
            "r": ContentType.objects.get_for_model(Draft),
            "admin": "accounts",
        }

    def _gestures(self, library):
        (template,) = library.add(self.patient, self.marker, [WAVE])
        answer = Recognition(library=library, owner=self.patient, label=self.marker, confidence=1, start_s=0, end_s=1)
        answer.samples, answer.neighbours = WAVE, [{"template": template.pk, "label": self.marker, "distance": 1.0}]
        answer.save()
        return {"libraries": library.pk, "templates": template.pk, "compare": template.pk, "recognitions": answer.pk}

    def _client(self, user):
        client = Client()
        client.force_login(user)
        return client

    @cached_property
    def queries(self):
        """Every way in which a query string names a record."""
        ids, name = self.ids, self.patient.username
        return [
            {"patient": ids["patients"]},
            {"patient": name, "q": name, "s": name, "term": name},
            {"prescription": ids["prescriptions"], "scenario": ids["scenarios"]},
        ]

    def _requests(self):
        """By method and the words of the route: `json`, or `form`, whose files are (name, bytes), or `params`."""
        ids, name = self.ids, self.patient.username
        families = {"patients": ids["patients"], "drafts/data": ids["data"], "prescriptions/training": ids["training"]}
        bodies = good_bodies(families, self._receiver, self._fell_at.isoformat(), name, self.expert.username, "editor")
        motion, revision, scenario = ("day.csv", self._motion), {"revision": 1}, {"scenario": ids["scenarios"]}
        worn = {"start": WORN_ON.isoformat(), "end": (WORN_ON + timedelta(seconds=4)).isoformat()}
        document = self.prescription.scenario.document.model_copy(update={"name": f"{self.marker} again"})
        another = {"scenario": Scenario.publish(document, self.expert).pk}
        archive = self._client(self.patient).get(f"/api/v1/patients/{ids['patients']}/export/").getvalue()
        tried = {"patient": ids["patients"], "context_name": "home"}
        bodies |= {
            "POST auth/invitation": {"link": self._link},
            "POST auth/password/forgotten": {"who": "nobody"},
            "POST auth/password/new": {"link": reset_link(self.patient, ""), "new_password": PASSWORD},
            "POST auth/totp": {"password": PASSWORD},
            "PUT drafts": revision | {"document": SCENARIO_YAML},
            "POST drafts/publish": revision,
            "POST patients/corrections": worn | {"activity": "walking"},
            "POST prescriptions/move": another,
            "POST prescriptions/sessions": good_session()["json"],
            "POST prescriptions/windows": {
                "messages": [json.loads(window_messages(moving("sitting", 4))[0].model_dump_json())]
            },
            "POST push": good_push()["json"],
            "POST reviews/approval": self._review,
            "PUT reviews/labels": self._review,
        }
        forms = {
            "POST drafts/data": {"motion": motion},
            "POST imports": {"file": ("patient.zip", archive), "username": "imported"},
            "POST prescriptions/recordings": {"file": motion, "start": (WORN_ON - timedelta(days=1)).isoformat()},
            "POST prescriptions/training": {"motion": motion},
            "POST prescriptions/voice": {"clip": ("clip.wav", wav(np.zeros(800), 8000))},
            "POST reviews/loggers": {"file": motion, "sensor": "waist"},
            "POST /admin/drafts/publish": revision,
            "POST /admin/patients/data": {"confirm": name},
            "POST /admin/patients/invite": {"name": "Invited", "time_zone": "UTC", **scenario},
            "POST /admin/patients/prescribe": {"patient": ids["patients"], **another},
            "POST /admin/patients/prescriptions/move": another,
            "POST /admin/patients/prescriptions/retention": {"keep_raw_days": 30},
            "POST /admin/patients/research-export": {"patient": ids["patients"]},
            "POST /admin/accounts/token": {"action": "revoke", "_selected_action": ids["token"]},
            "POST /admin/accounts/token/add": {"user": ids["patients"]},
            "POST /admin/accounts/user": {"action": "delete_selected", "_selected_action": ids["user"], "post": "yes"},
            "POST /admin/accounts/user/password": dict.fromkeys(("password1", "password2"), PASSWORD),
            "POST /app/pause": {"length": "resume"},
            "POST /app/prescriptions/here": {"context": "gym"},
        }
        params = {
            "GET patients/episodes": worn,
            "GET patients/windows": worn,
            "GET research-export": {"patient": ids["patients"]},
            "GET reviews/signal": {"start": PHONE_S, "end": PHONE_S + 60},
            "GET /admin/autocomplete": {"app_label": "accounts", "model_name": "token", "field_name": "user"},
        }
        kinds = {"json": bodies, "form": forms, "params": params}
        found = {route: [(kind, own)] for kind, given in kinds.items() for route, own in given.items()}
        found["POST /admin/drafts/new"] = [("form", scenario), ("form", {"draft": ids["drafts"]})]
        for route, kind, other in (
            ("POST prescriptions", "json", {"patient": name, **another}),
            ("POST invitations", "json", {"patient": name}),
            ("POST invitations", "json", {"name": "Invited", **scenario}),
            ("POST drafts", "json", scenario),
            ("POST drafts/trials", "json", tried),
            ("POST drafts/suggestions", "json", tried),
        ):
            found[route].append((kind, other))
        return found
