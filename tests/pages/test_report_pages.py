"""Reports and the audit log in real Chromium."""

import re
from datetime import date, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in
from running import run


@pytest.fixture(scope="module")
def reports(server):
    here = Path(__file__).parent
    script = f"import runpy; runpy.run_path({str(here / 'crowded_patient.py')!r})"
    made = run("situa-server", "shell", "-c", script, env=server.env | {"PYTHONPATH": str(here.parent)})
    return f"/care/patients/{made.stdout.split()[-1]}/reports/"


def test_the_fullest_summary_is_one_page_of_a4_and_of_letter(open_page, reports, tmp_path):
    page = open_page(color_scheme="dark")
    sign_in(page, "reporter")
    page.goto(reports)
    page.get_by_role("link", name="Last 30 days").click()
    assert_accessible(page)
    page.get_by_label("First day").fill(str(date.today() - timedelta(days=364)))
    page.get_by_role("button", name="Show these days").click()
    sheet = page.get_by_role("article", name="Summary")
    for said in (ODD_NAME, "33 others", "13 others", "And 14 more", "earlier, in the episodes", "Low battery"):
        expect(sheet).to_contain_text(said)
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper, path=tmp_path / f"{paper}.pdf"))) == 1


def test_the_patient_reads_on_their_phone_who_downloaded_their_totals(open_page, reports):
    page = open_page()
    sign_in(page, "reporter")
    page.goto(reports)
    with page.expect_download() as download:
        page.get_by_role("link", name="Daily totals").click()
    assert len(download.value.path().read_text("utf-8-sig").splitlines()) == 1 + 7

    phone = open_page(viewport={"width": 360, "height": 740})
    sign_in(phone, "crowded")
    phone.goto(reports)
    assert_accessible(phone)
    phone.get_by_role("link", name="Privacy", exact=True).click()
    phone.get_by_role("link", name="Who has seen your data").click()
    expect(phone.get_by_role("main")).to_contain_text("reporter (expert) took a copy of your daily totals for")
    assert_accessible(phone)
