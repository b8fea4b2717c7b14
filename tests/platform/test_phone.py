"""Consent, and what makes the phone page an app."""

import shutil
import struct
from pathlib import Path

from django.contrib.staticfiles import finders

from simulated import SCENARIO
from situa.phone.models import Consent
from situa.scenarios.models import Prescription, Scenario


def route(prescription):
    return f"prescriptions/{prescription.pk}/consent/"


def test_agreeing_twice_is_one_record_which_withdrawing_keeps(api, clinic):
    own = route(clinic.prescription)
    assert api("patient", "put", own, {"text_version": 0}).status_code == 400
    first, again = (api("patient", "put", own, {"text_version": 1}).json() for _ in range(2))
    assert first["agreed"]
    assert first == again == api("clinician", "get", own).json()
    assert not api("patient", "delete", own).json()["agreed"]
    assert Consent.objects.get().withdrawn_at


def test_consent_carries_over_to_a_new_version_unless_that_collects_more(api, clinic):
    def prescribed(**changes):
        scenario = Scenario.publish(SCENARIO.model_copy(update=changes), clinic.expert)
        return Prescription.objects.create(patient=clinic.patient, scenario=scenario, prescribed_by=clinic.expert)

    api("patient", "put", route(clinic.prescription), {"text_version": 1})
    later = [prescribed(window_s=5.0), prescribed(committee=("time", "location")), prescribed(name="Another")]
    assert [api("patient", "get", route(own)).json()["agreed"] for own in later] == [True, False, False]


def test_the_page_that_phones_keep_is_the_same_for_every_patient(client, clinic):
    def page(patient):
        client.force_login(patient)
        return client.get("/app/", headers={"Accept-Language": "de"}).text

    assert page(clinic.patient) == page(clinic.other_patient)
    assert 'lang="en"' in page(clinic.patient)


def test_the_manifests_icons_are_pngs_of_the_sizes_that_it_states(client):
    icons = client.get("/app/manifest.webmanifest").json()["icons"]
    assert {own["sizes"] for own in icons} == {"192x192", "512x512"}
    for icon in icons:
        png = Path(finders.find(icon["src"].removeprefix("/static/"))).read_bytes()
        assert "{}x{}".format(*struct.unpack_from(">16xII", png)) == icon["sizes"]


def test_the_service_worker_lists_what_the_page_imports_and_changes_with_it(client, settings, tmp_path):
    settings.SITUA_WEB_DIR = web = shutil.copytree(settings.SITUA_WEB_DIR, tmp_path / "web")
    settings.STATICFILES_DIRS = [settings.STATICFILES_DIRS[0], ("app", web)]
    before = client.get("/app/worker.js").text
    assert all(f'"/static/{name}"' in before for name in ("app/live/screen.js", "situa/rest.js", "situa/base.css"))
    assert client.get("/app/worker.js").text == before
    (web / "home.js").write_text("// another release")
    assert client.get("/app/worker.js").text != before
