import os
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from running import Server
from simulated import SCENARIO, SCENARIO_YAML, session, training_session
from situa_classifiers import train
from situa_sensors.formats._motion_csv import motion_text
from situa_sensors.surroundings._file import surroundings_text

settings.register_profile(
    "situa", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("situa")


# These start servers and wait for them. Begun first, they do not leave one worker alone at the end.
_SLOW = (
    "test_running",
    "test_live_client",
    "test_server_commands",
    "test_sockets",
    "test_real_recordings",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: _SLOW.index(item.path.stem) if item.path.stem in _SLOW else len(_SLOW))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"In CI a skip is a failure: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("SITUA_RECORDINGS") or Path(__file__).parents[2] / "shared" / "data")
    if not (folder / "dsads").is_dir():
        pytest.skip("needs the public recordings: set SITUA_RECORDINGS to their folder")
    return folder


@pytest.fixture(scope="session")
def model():
    recording, surroundings = training_session()
    return train([recording], surroundings, SCENARIO).model


@pytest.fixture(scope="session")
def files(tmp_path_factory, model):
    """The simulated case on disk: scenario.yaml, model.json, and train and day as .csv and .jsonl."""
    folder = tmp_path_factory.mktemp("files")
    (folder / "scenario.yaml").write_text(SCENARIO_YAML)
    model.save(folder / "model.json")
    for name, (recording, surroundings) in {"train": training_session(), "day": session()}.items():
        (folder / f"{name}.csv").write_text(motion_text(recording))
        (folder / f"{name}.jsonl").write_text(surroundings_text(surroundings))
    return folder


@pytest.fixture(scope="session")
def server(tmp_path_factory, model):
    with ExitStack() as stack:
        env = {}
        if os.environ.get("SITUA_TEST_SIZE") == "large":
            from services import large_size

            env = stack.enter_context(large_size())
        running = Server(tmp_path_factory.mktemp("server"), **env).start_with_team()
        stack.callback(running.stop)
        if env:
            stack.enter_context(running.beside("worker"))
        yield running
    assert "Traceback" not in running.log.read_text()


@pytest.fixture(scope="module")
def browser():
    if not (
        chromium := os.environ.get("SITUA_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    ):
        pytest.skip("needs Chromium on PATH, or in SITUA_CHROMIUM")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=20_000)  # two browsers and their servers share two cores
    # Playwright keeps an event loop on this thread, which Django's test client cannot share: hence the scope.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def open_page(browser, server):
    """Opens a page in a browser profile of its own. A console error, or a request to another host, fails the test.

    `expected` is a pattern for the errors that the test brings about on purpose.
    """
    contexts, problems = [], []

    def opened(expected="$^", url=server.url, **options):
        contexts.append(browser.new_context(base_url=url, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda m: m.type != "error" or re.search(expected, m.text) or problems.append(m.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda own: own.url.startswith((url, "data:", "blob:")) or problems.append(own.url))
        return page

    yield opened
    for context in contexts:
        context.close()
    assert problems == []


@pytest.fixture
def page(open_page):
    return open_page()
