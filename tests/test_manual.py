"""The README and docs/ against each other, and against the commands and variables that exist."""

import re
from pathlib import Path

from django.core.management import get_commands

from situa_client._cli import _COMMANDS

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = {path: path.read_text() for path in (README, *(ROOT / "docs").glob("*.md"))}
MANUAL = "\n".join(PAGES.values())
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)
SPAN = re.compile(r"`([^`]+)`")
VARIABLE = r"SITUA_[A-Z_]*[A-Z]"


def links(page):
    """Each relative link's file and anchor."""
    prose = SPAN.sub("", FENCED.sub("", PAGES[page]))
    for target in re.findall(r'(?:\]\(|<img src=")([^)"]+)', prose):
        if not re.match(r"\w+:", target):
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", PAGES[page]), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def commands_named(program):
    code = "\n".join([*FENCED.findall(MANUAL), *SPAN.findall(FENCED.sub("", MANUAL))])
    return set(re.findall(rf"(?:^|[ /]){program} ([a-z]+)\b", re.sub(r" # .*", "", code), re.MULTILINE))


def variables_in(*folders):
    """Those in quotes: Django's settings have names of the same shape."""
    source = "\n".join(path.read_text() for folder in folders for path in (ROOT / folder).rglob("*.py"))
    return set(re.findall(rf'"({VARIABLE})"', source))


def test_every_link_and_anchor_resolves():
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_and_picture_is_reached_from_the_readme():
    reached = [README]
    for page in reached:
        reached += {target for target, _ in links(page)} - set(reached) if page in PAGES else ()
    assert {path for path in (ROOT / "docs").rglob("[!.]*") if path.is_file()} - set(reached) == set()


def test_the_manual_names_every_command_of_situa_and_no_other():
    assert commands_named("situa") == {name for group in _COMMANDS.values() for name in group}


def test_the_manual_names_every_command_of_the_server_and_no_other():
    named, commands = commands_named("situa-server"), get_commands()
    assert named - set(commands) == set()
    assert {name for name, app in commands.items() if app.startswith("situa.")} - named == set()


def test_the_manual_names_every_variable_and_no_other():
    named, read = set(re.findall(VARIABLE, MANUAL)), variables_in("platform", "clients", "benchmarks")
    elsewhere = variables_in("tests") | set(re.findall(VARIABLE, (ROOT / "compose.yaml").read_text()))
    assert read - named == set()
    assert named - read - elsewhere == set()


def test_make_bench_runs_every_script_that_the_figures_name():
    script = r"(?:benchmarks|tests/pages)/\w+\.py"
    named = set(re.findall(script, PAGES[ROOT / "docs" / "figures.md"] + PAGES[ROOT / "docs" / "capacity.md"]))
    assert named == set(re.findall(script, (ROOT / "Makefile").read_text()))
