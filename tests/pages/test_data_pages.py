import zipfile
from pathlib import Path

from playwright.sync_api import expect

from browsing import assert_accessible, sign_in
from running import PASSWORD

ARCHIVE = Path(__file__).parents[1] / "released" / "archive-version-1.zip"


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return zipfile.ZipFile(download.value.path()).namelist()


def test_an_expert_imports_a_patient_who_then_takes_their_data_and_erases_it(open_page):
    expert, patient = open_page(), open_page(viewport={"width": 390, "height": 800})
    sign_in(expert, "expert")
    expert.goto("/admin/patients/")
    expert.get_by_role("link", name="Import", exact=True).click()
    for username in ("", "newcomer"):
        expert.get_by_label("Archive").set_input_files(ARCHIVE)
        expert.get_by_label("New username").fill(username)
        assert_accessible(expert)
        expert.get_by_role("button", name="Import").click()
        expect(expert.get_by_text("with 50 results" if username else "Give the patient another")).to_be_visible()
    expert.get_by_role("button", name="how long raw signal is kept").click()
    expert.get_by_label("Days, or empty").fill("9000")
    expert.get_by_role("button", name="Save").click()
    expect(expert.get_by_text("kept for 9000 days")).to_be_visible()
    expert.get_by_role("button", name="Make a new link").click()
    patient.goto(expert.locator("#link").inner_text())
    patient.get_by_label("Choose a password").fill(PASSWORD)
    patient.get_by_role("button", name="Accept invitation").click()
    patient.wait_for_url("**/app/**")

    expert.goto("/admin/patients/research-export/")
    expert.get_by_label("Zq7marker-name").check()
    assert_accessible(expert)
    assert "episodes.csv" in downloaded(expert, expert.get_by_role("button", name="Download"))

    patient.goto("/app/privacy/")
    patient.get_by_role("link", name="Download or erase your data").click()
    expect(patient.get_by_text("deleted after 9000 days")).to_be_visible()
    assert_accessible(patient)
    assert "results.csv" in downloaded(patient, patient.get_by_role("link", name="Download everything"))
    patient.get_by_role("link", name="Erase everything").click()
    for password, told in (("wrong", "Nothing was erased"), (PASSWORD, "Your data is erased")):
        patient.get_by_label("Type your password").fill(password)
        patient.get_by_role("button", name="Erase everything").click()
        expect(patient.get_by_text(told)).to_be_visible()
        assert_accessible(patient)
    expert.goto("/admin/patients/")
    expect(expert.get_by_text("Zq7marker-name")).to_have_count(0)
