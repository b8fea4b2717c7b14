"""Follows the manual's steps to translate Situa into a made-up language, and looks for text that stays English."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

from phone import open_phone
from running import BIN, Server

ROOT = Path(__file__).parents[2]
WEB = ROOT / "clients" / "web"
# Whatever the test itself names has no letters of the English alphabet.
SCENARIO = "{name: 卧室, sensors: [腰, 腿], committee: [time, sound, location], contexts: {家: {activities: [坐, 走]}}}"
STRING = r'"(?:[^"\\\n]|\\.)*"'
MARKED = re.compile(rf"\bn?gettext\(\s*({STRING})(?:,\s*{STRING})?")


class TranslatedServer(Server):
    def start(self):
        shutil.copytree(self.locale, Path(self.env["SITUA_DATA_DIR"]) / "locale")
        return super().start()


@pytest.fixture(scope="module")
def translated(tmp_path_factory):
    if not shutil.which("xgettext"):
        pytest.skip("needs GNU gettext on PATH")
    server, source = TranslatedServer(tmp_path_factory.mktemp("translated")), tmp_path_factory.mktemp("source")
    shutil.copytree(WEB, source / "web")
    for name in ("templates", "phone", "prescribing"):
        shutil.copytree(ROOT / "platform" / "situa" / name, source / name)
    (source / "locale").mkdir()
    for domain in ("django", "djangojs"):
        subprocess.run(
            [BIN / "django-admin", "makemessages", "-l", "ar", "-d", domain, "--no-wrap"],
            cwd=source,
            env={"PATH": os.environ["PATH"]},
            check=True,
        )
        catalogue = source / "locale" / "ar" / "LC_MESSAGES" / f"{domain}.po"
        english = subprocess.run(["msgen", "--no-wrap", catalogue], capture_output=True, text=True, check=True).stdout
        catalogue.write_text(re.sub(r'^(msgstr(?:\[\d])?) "(.+)"$', r'\1 "⟦\2⟧"', english, flags=re.M))
        subprocess.run(["msgfmt", catalogue, "-o", catalogue.with_suffix(".mo")], check=True)
    server.catalogue = catalogue.read_text()
    server.locale = source / "locale"
    yield server.start_with_team()
    server.stop()


def test_every_sentence_in_the_scripts_is_extracted(translated):
    unmarked, missed = [], []
    for path in WEB.rglob("*.js"):
        code = re.sub(r"/\*.*?\*/|(?:^|\s)//[^\n]*|new Error\([^\n]*", "", path.read_text(), flags=re.S)
        missed += [text for text in MARKED.findall(code) if f"msgid {text}" not in translated.catalogue]
        unmarked += re.findall(r"""["`][A-Z][a-z']*[ ,][^"`\n]+["`]""", MARKED.sub("", code))
    assert (unmarked, missed) == ([], [])


def test_no_screen_shows_text_that_was_not_translated(open_page, translated):
    page = open_phone(open_page, url=translated.url, locale="ar", service_workers="block")

    def check(shows):
        expect(page.get_by_text(shows).first).to_be_visible(timeout=15_000)
        text = page.evaluate("document.title + document.body.innerText").replace("Situa", "")
        while (fewer := re.sub("⟦[^⟦⟧]*⟧", "", text)) != text:
            text = fewer
        assert re.findall("[A-Za-z]+", text) == []
        assert page.evaluate("[document.documentElement.lang, document.dir]") == ["ar", "rtl"]

    scenario = translated.expert.request("POST", "scenarios/", json={"document": SCENARIO})["id"]
    link = translated.expert.request("POST", "invitations/", json={"name": "名", "scenario": scenario})["link"]
    for address, shows in (
        ("/", "Username"),
        (link.split("#")[0], "Paste"),
        (link + "x", "not complete"),
        (link, "Accept"),
    ):
        page.goto(address)
        check(shows)
    for button, shows in (("Accept", "I agree"), ("I agree", "Hello")):
        page.get_by_role("button", name=button).click()
        check(shows)
    for screen, shows in {"privacy": "Falls", "sign-out": "Stay", "choose": "Choose", "wear": "Where will"}.items():
        page.goto(f"/app/#{screen}")
        check(shows)
    page.get_by_role("button", name="腰").click()
    for screen in ("train", "live", "label", "gestures"):
        page.goto(f"/app/#{screen}")
        expect(page.locator(".screen :is(button, .button):visible").first).to_be_visible()
        check("Home")
