"""What the Chromium tests of the phone page share."""

from playwright.sync_api import expect

from situa_client._client import Client

SIZE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148 Safari/604.1"
ANDROID = (
    "Mozilla/5.0 (Linux; Android 14; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Mobile Safari/537.36"
)
# What Chromium logs for a request made offline: for `open_page(expected=…)`.
OFFLINE = "ERR_INTERNET_DISCONNECTED|ERR_FAILED"
_PASSWORD = "a phrase for the phone"


def open_phone(open_page, user_agent=ANDROID, **options):
    return open_page(user_agent=user_agent, **SIZE | options)


def pair(page, server, document, name="Phone patient", agree=True):
    """Invites a new patient to a scenario, follows their link on the page and agrees. Gives their REST client."""
    scenario = server.expert.request("POST", "scenarios/", json={"document": document})["id"]
    page.goto(server.expert.request("POST", "invitations/", json={"name": name, "scenario": scenario})["link"])
    username = page.get_by_label("Your username").input_value()
    page.get_by_label("Choose a password").fill(_PASSWORD)
    page.get_by_role("button", name="Accept invitation").click()
    expect(page.get_by_role("heading", name="What Situa collects")).to_be_visible(timeout=20_000)
    if agree:
        page.get_by_role("button", name="I agree").click()
        expect(page.get_by_role("link", name="Your day", exact=True)).to_be_visible(timeout=20_000)
    credentials = {"username": username, "password": _PASSWORD}
    return Client(server.url, Client(server.url).request("POST", "auth/token/", json=credentials)["token"])


def ready_for_offline(page):
    """Waits until the service worker has every file, and serves the page."""
    page.wait_for_function("() => navigator.serviceWorker.controller")
