"""What the tests in real Chromium share. The `open_page` and `page` fixtures are in conftest.py."""

from axe_playwright_python.sync_playwright import Axe

from running import PASSWORD

ODD_NAME = '<b>Café & "bar"</b> 卧室'


def sign_in(page, name, password=PASSWORD):
    page.goto("/")
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()


def assert_accessible(page):
    """No serious finding by axe-core, and nothing that makes the whole page scroll sideways."""
    # To preload a style sheet, axe copies it into the page, which the content security policy refuses.
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
    serious = [own for own in found if own["impact"] in ("serious", "critical")]
    assert [(own["id"], [node["html"] for node in own["nodes"]]) for own in serious] == []
    assert page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")
