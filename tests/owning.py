"""A patient with one of everything, and ways to compare what two servers hold."""

import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
from django.core.files.base import ContentFile

from loggers import marks
from simulated import WORN_ON, falling, session
from situa.accounts.models import User
from situa.alerts._checking import check_rules
from situa.alerts._raising import answer_fall
from situa.alerts.models import Answer
from situa.audit.models import Entry
from situa.campaigns.models import Session
from situa.care.models import Note
from situa.corrections.models import Correction
from situa.gestures.models import Library, Recognition
from situa.goals.models import Adjustment
from situa.phone.models import Consent
from situa.prescribing.models import Invitation
from situa.privacy.models import Choices, Pause
from situa.review.models import Review
from situa.training._uploads import store_uploads
from situa.training.tasks import train

MARKER = "Zq7marker"
WORN_DAYS = "first=2026-03-04&last=2026-03-06"


def uploaded(files, name, shown_as=None):
    return ContentFile((files / name).read_bytes(), shown_as or name)


def fill(clinic, files, send):
    patient, own = clinic.patient, clinic.prescription
    User.objects.filter(pk=patient.pk).update(first_name=f"{MARKER}-name", time_zone="Europe/Madrid")
    patient.refresh_from_db()
    motion = uploaded(files, "day.csv", f"{MARKER}.csv")
    train(store_uploads(own, [motion], uploaded(files, "train.jsonl"), replace=False).pk)
    send(own, *session())
    send(own, falling(20))
    Correction.make(own, clinic.clinician, WORN_ON, WORN_ON + timedelta(seconds=20), activity="standing")
    (fall := patient.alerts.get()).acknowledge(clinic.clinician, f"{MARKER}-call")
    answer_fall(patient, fall.happened_at, Answer.NEEDS_HELP)
    Note.objects.create(patient=patient, date=WORN_ON.date(), text=f"{MARKER}-note", by=clinic.clinician)
    Adjustment.make(own, clinic.expert, {"alerts": {"fall_repeat_min": 7}})
    Choices.objects.create(patient=patient, report_falls=True)
    Pause.objects.create(patient=patient, start=WORN_ON - timedelta(days=9), end=WORN_ON - timedelta(days=8))
    Consent.give(own)
    Invitation.issue(patient, clinic.expert)
    Entry.record(clinic.expert, [patient.pk], "your day")
    _label(clinic)
    _gesture(clinic)
    check_rules()
    own.refresh_from_db()


def _label(clinic):
    labelling = Session.objects.create(prescription=clinic.prescription, started_by=clinic.patient)
    for start, end, kind, name in marks():
        start, end = (datetime.fromtimestamp(t, UTC) for t in (start, end))
        labelling.marks.create(start=start, end=end, kind=kind, name=name)
    review = Review.of(labelling)
    review.add_file(ContentFile(f"t,x,y,z,label\n0,0,0,1,{MARKER}\n".encode(), "logger.csv"), "waist", None)
    review.align()
    review.alignments.update(status="failed", error="It is too short.")
    approval = review.approvals.create(revision=review.revision, approved_by=clinic.expert, status="done")
    approval.file.save("approved.csv", ContentFile(MARKER.encode()))


def _gesture(clinic):
    library, wave = Library.make(clinic.expert, "Letters", shared=True), np.sin(np.linspace(0, [6, 9, 12], 50))
    (shared,), (theirs,) = library.add(None, "A", [wave]), library.add(clinic.patient, f"{MARKER}-wave", [-wave])
    neighbours = [{"template": own.pk, "label": own.label, "distance": 1.0} for own in (theirs, shared)]
    answer = Recognition(library=library, owner=clinic.patient, label=theirs.label, confidence=0.9, start_s=0, end_s=1)
    answer.samples, answer.neighbours = -wave, neighbours
    answer.save()
    answer.settle(theirs.label)


def entries_of(archive):
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def packed(entries):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return file.getvalue()


def rows_in(entries, table):
    return [json.loads(line) for line in entries[f"tables/{table}.jsonl"].splitlines()]


def without_ids(shown):
    """A REST answer, but for what two servers number differently."""
    if isinstance(shown, dict):
        return {name: without_ids(own) for name, own in shown.items() if name not in ("id", "prescription", "patient")}
    return list(map(without_ids, shown)) if isinstance(shown, list) else shown
