"""A patient's archive, out and in, and the research export."""

import csv
import io
import json
import zipfile
from datetime import datetime, timedelta

import pytest
from django.apps import apps
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.utils import timezone

from holding import FIRST_ARCHIVE, row_counts, stored_files
from owning import MARKER, WORN_DAYS, entries_of, fill, packed, rows_in, without_ids
from simulated import WORN_ON, moving, session
from situa.accounts.models import Token, User
from situa.alerts.models import Email
from situa.audit.models import Entry
from situa.corrections.models import Correction
from situa.gestures.models import Recognition, Template
from situa.monitoring.models import Result
from situa.ownership import _erasing
from situa.ownership._exporting import archive_of
from situa.ownership._format import LEFT_BEHIND, TABLES
from situa.ownership._holdings import held_tables, keys_of, rows_of
from situa.ownership._importing import import_patient
from situa.privacy.models import Choices
from situa.webhooks.models import Delivery, Event, Webhook
from situa_sensors import InputError


@pytest.fixture
def filled(clinic, files, send):
    fill(clinic, files, send)
    return clinic


def figures(api, who, patient):
    routes = (
        f"totals/?{WORN_DAYS}",
        f"reports/?{WORN_DAYS}",
        "episodes/?start=2026-03-05T00:00Z&end=2026-03-06T00:00Z",
    )
    answers = [api(who, "get", f"patients/{patient.pk}/{route}") for route in routes]
    assert [own.status_code for own in answers] == [200] * 3
    return without_ids([own.json() for own in answers])


def test_every_table_of_a_patients_is_exported_or_says_that_it_is_not():
    def accounted_for(table):
        left = table._meta.auto_created or table._meta.label_lower in LEFT_BEHIND
        return table in TABLES or left or not getattr(table, "portable", True)

    held = held_tables()
    assert Result in held
    assert [own for own in held if not accounted_for(own)] == []
    # One that points to a patient's record without being part of it would outlive an erasure, or block it.
    outside = [own for own in apps.get_models() if own not in held]
    pointing = [key for own in outside for key in keys_of(own) if key.related_model in held]
    assert pointing == []


def test_a_patient_moves_to_an_empty_server_with_the_same_figures_and_a_working_model(filled, api, send, settings):
    def contexts_by_wifi(prescription):
        return [(own.context, own.activity, own.votes) for own in send(prescription, *session(seed=3))]

    def fhir_ids(name, prescription):
        bundle = json.loads(api(name, "get", f"prescriptions/{prescription.pk}/fhir/").getvalue())
        return [own["resource"]["id"] for own in bundle["entry"]]

    notes = (f"{MARKER}-note".encode(), f"{MARKER}-call".encode())

    def export(name):
        archive = api(name, "get", f"patients/{filled.patient.pk}/export/").getvalue()
        return archive, [note in b"".join(entries_of(archive).values()) for note in notes]

    assert (export("patient")[1], export("expert")[1]) == ([False, False], [True, True])
    filled.patient.notes.update(shared=True)
    archive, has_notes = export("patient")
    assert has_notes == [True, False]
    entries, before = entries_of(archive), figures(api, "expert", filled.patient)
    counts = json.loads(entries["manifest.json"])["rows"]
    assert all(counts.values()), counts
    assert len(entries["results.csv"].splitlines()) == 1 + 50
    secrets = [filled.patient.password, *filled.patient.tokens.values_list("digest", flat=True)]
    assert not any(secret.encode() in content for secret in secrets for content in entries.values())
    ids = fhir_ids("expert", filled.prescription)
    key, live = filled.patient.access_point_key, contexts_by_wifi(filled.prescription)

    _erasing.erase(filled.patient.pk)
    assert not Result.objects.exists()
    settings.SITUA_ACCESS_POINT_KEY = "another server's"
    Webhook.objects.create(url="http://127.0.0.1/", events=Event.values, all_patients=True, set_by=filled.expert)
    answer = api("other_expert", "post", "imports/", {"file": ContentFile(archive, "a.zip")}, form=True)
    assert answer.status_code == 201, answer.text
    patient = User.objects.get(pk=answer.json()["patient"])

    assert figures(api, "other_expert", patient) == before
    assert fhir_ids("other_expert", patient.prescriptions.get()) == ids
    assert before[1]["totals"]["activities_s"]["standing"] == 20
    assert (Delivery.objects.count(), Email.objects.count(), patient.alerts.exclude(repeat_at=None).count()) == (
        0,
        0,
        0,
    )
    again = entries_of(b"".join(archive_of(patient)))
    assert json.loads(again["manifest.json"])["rows"] == counts | {
        "audit.entry": again["tables/audit.entry.jsonl"].count(b"\n")
    }
    assert {own for name, own in again.items() if "files/" in name} == {o for n, o in entries.items() if "files/" in n}
    assert patient.access_point_key == key
    assert key.hex() not in str(User.objects.values().get(pk=patient.pk))
    assert contexts_by_wifi(patient.prescriptions.get()) == live

    first, second = patient.alerts.filter(kind="fall").order_by("pk")
    assert second.cause == f"after {first.pk}"
    template, answer = Template.objects.get(owner=patient), Recognition.objects.get(owner=patient)
    assert ([own["template"] for own in answer.neighbours], list(answer.earned)) == (
        [template.pk, 0],
        [str(template.pk)],
    )
    author = patient.notes.get().by
    assert (str(author), author.is_active, author.has_usable_password()) == ("clinician (elsewhere)", False, False)
    assert (list(patient.carers.all()), patient.has_usable_password()) == ([filled.other_expert], False)


def test_an_export_is_of_one_moment_while_the_patient_streams(arrived, send):
    chunks = archive_of(arrived)
    begun = next(chunks)
    send(arrived.prescriptions.get(), moving("walking", 8))
    copy = import_patient(io.BytesIO(_as_another(begun + b"".join(chunks))), [], "copy").patient
    assert (rows_of(Result, arrived.pk).count(), rows_of(Result, copy.pk).count()) == (52, 50)


def _as_another(archive):
    entries = entries_of(archive)
    manifest = json.loads(entries["manifest.json"])
    manifest["patient"]["access_point_key"] = "0" * 64
    return packed(entries | {"manifest.json": json.dumps(manifest)})


def test_an_experts_copy_keeps_the_patients_secrets_and_arrives_paused(arrived, api):
    Choices.objects.filter(patient=arrived).update(contexts=["gym"])
    Correction.objects.filter(prescription__patient=arrived).update(private=True)
    route = f"patients/{arrived.pk}/export/"
    assert (api("expert", "get", route).status_code, api("patient", "get", route).status_code) == (404, 404)
    archive = api("other_expert", "get", route).getvalue()
    private = ("privacy.choices", "privacy.pause", "corrections.correction", "audit.entry")
    assert [rows_in(entries_of(archive), own) for own in private] == [[]] * 4
    assert Entry.objects.filter(patient=arrived, kind="export", viewer_name="other_expert").count() == 1
    imported = import_patient(io.BytesIO(_as_another(archive)), [], "copy")
    assert "paused" in imported.warnings[0]
    assert imported.patient.pauses.running().exists()


def test_a_taken_username_and_a_second_import_are_refused_by_the_command(clinic, tmp_path):
    (path := tmp_path / "a.zip").write_bytes(FIRST_ARCHIVE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("situa.ownership.management.commands.importpatient.migrate", lambda: None)
        with pytest.raises(CommandError, match=r"patient. is taken here.*--username"):
            call_command("importpatient", path)
        call_command("importpatient", path, "--username", "moved", "--carer", "clinician")
        with pytest.raises(CommandError, match="imported already"):
            call_command("importpatient", path, "--username", "twice")
    assert (Result.objects.count(), clinic.clinician.patients.count()) == (50, 2)


def test_the_commands_export_erase_and_bring_back_a_patient(arrived, tmp_path, monkeypatch):
    for module in ("_commands", "management.commands.importpatient"):
        monkeypatch.setattr(f"situa.ownership.{module}.migrate", lambda: None)
    call_command("exportpatient", "arrived", "--out", path := tmp_path / "a.zip")
    with pytest.raises(CommandError, match="exists already"):
        call_command("researchexport", "arrived", "--out", path)
    with pytest.raises(CommandError, match="Nothing was erased"):
        call_command("erasepatient", "arrived", "--confirm", "patient")
    call_command("erasepatient", "arrived", "--confirm", "arrived")
    assert not Result.objects.exists()
    call_command("importpatient", path)
    assert (Result.objects.count(), Entry.objects.latest("at").what) == (50, "all your data")


def changed(table, **fields):
    entries = entries_of(FIRST_ARCHIVE)
    first, *rest = rows_in(entries, table)
    return packed(entries | {f"tables/{table}.jsonl": "\n".join(map(json.dumps, (first | fields, *rest)))})


def with_entry(name, content):
    return packed(entries_of(FIRST_ARCHIVE) | {name: content})


def test_a_bad_archive_is_refused_and_leaves_nothing(clinic, folder):
    other, before = default_storage.save("9999/theirs", ContentFile(b"another patient's")), row_counts()
    deep = json.loads("[" * 40 + "]" * 40)
    for archive, problem in (
        (FIRST_ARCHIVE[:-100], "cut short"),
        (packed({"a.txt": ""}), "not a patient's archive"),
        (with_entry("manifest.json", '{"format": "situa-patient", "format_version": 2}'), "newer Situa"),
        (packed({"zeros": bytes(65 * 2**20)}), "limit of"),
        (packed(dict.fromkeys(map(str, range(20_001)), b"")), "limit of 20000 files"),
        (with_entry("tables/training.upload.jsonl", ""), "should have 2 lines"),
        (changed("training.upload", file=other), "lacks .9999/theirs"),
        (changed("training.upload", file="../secret-key"), "lacks .../secret-key"),
        (changed("training.trainedmodel", document_json="{}"), "not a Situa model"),
        (changed("scenarios.prescription", patient=clinic.other_patient.pk + 1000), "the patient on line 1"),
        (changed("scenarios.prescription", follows=clinic.prescription.pk), "the follows on line 1"),
        (changed("monitoring.stream", state={"a": deep}), "nested more than"),
        (changed("monitoring.result", end="2199-01-01T00:00:00+00:00"), "line 1 of tables/monitoring.result"),
        (changed("alerts.alert", kind="battery"), "line 1 of tables/alerts.alert"),
    ):
        with pytest.raises(InputError, match=problem):
            import_patient(io.BytesIO(archive), [clinic.expert], "new", 64 * 2**20)
        assert (row_counts(), stored_files(folder)) == (before, [folder / other])


def test_a_research_export_names_nobody_and_hides_a_change_of_the_clocks(arrived, api, clinic):
    results = rows_of(Result, arrived.pk)
    (last := results.order_by("pk").last()).pk, summer = None, timedelta(days=28)
    last.seq, last.start, last.end, last.falls = 999, last.start + summer, last.end + summer, None
    last.save()
    route = f"research-export/?patient={arrived.pk}"
    assert [api(who, "get", route).status_code for who in ("patient", "expert")] == [403, 404]
    archive = api("other_expert", "get", route).getvalue()
    entries = entries_of(archive)
    assert entries == entries_of(api("other_expert", "get", route).getvalue())
    assert {own.date_time[0] for own in zipfile.ZipFile(io.BytesIO(archive)).infolist()} == {1980}
    for telling in (MARKER, "arrived", "2026-", "Madrid", "+01", "+02", "Home and gym"):
        assert not any(telling.encode() in own for own in entries.values())
    tables = {name: list(csv.DictReader(io.StringIO(own.decode("utf-8-sig")))) for name, own in entries.items()}
    starts = [datetime.fromisoformat(own["start"]) for own in tables["results.csv"]]
    true = list(results.order_by("start").values_list("start", flat=True))
    assert [own - starts[0] for own in starts] == [own - true[0] for own in true]
    assert (starts[0].time(), starts[0].weekday()) == (WORN_ON.time(), WORN_ON.weekday())
    assert [sum(float(own["duration_s"]) for own in tables[name]) for name in ("episodes.csv", "daily-totals.csv")] == [
        204,
        204,
    ]
    assert len(tables["falls.csv"]) == 1
    assert b"a day's totals can differ from the dashboard's" in entries["README.txt"]
    assert Entry.objects.filter(patient=arrived, kind="export", what__contains="research").count() == 2


def test_a_service_cannot_have_the_archive(clinic, client):
    tomorrow = timezone.now() + timedelta(days=1)
    for maker in (clinic.patient, clinic.expert):
        headers = {
            "Authorization": f"Bearer {Token.issue_to_service(maker, 'App', [clinic.patient], 'write', tomorrow)[1]}"
        }
        assert client.get(f"/api/v1/patients/{clinic.patient.pk}/export/", headers=headers).status_code == 403
