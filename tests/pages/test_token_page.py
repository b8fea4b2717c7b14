"""The page of service tokens in real Chromium."""

import httpx
from playwright.sync_api import expect

from browsing import ODD_NAME, assert_accessible, sign_in


def test_a_token_is_shown_once_copied_used_and_revoked(open_page, server):
    page = open_page(permissions=["clipboard-read", "clipboard-write"], viewport={"width": 390, "height": 800})
    sign_in(page, "expert")
    page.goto("/accounts/tokens/")
    page.get_by_label("Who is it for?").fill(ODD_NAME)
    page.get_by_role("button", name="Make the token").click()
    expect(page.get_by_text("Choose at least one patient.")).to_be_visible()
    page.get_by_role("checkbox", name="patient", exact=True).check()
    page.get_by_role("button", name="Make the token").click()
    page.get_by_role("button", name="Copy the token").click()
    expect(page.get_by_text("Copied.")).to_be_visible()
    secret, line = (
        page.evaluate("navigator.clipboard.readText()"),
        page.get_by_role("listitem").filter(has_text=ODD_NAME),
    )
    expect(line).to_contain_text("Never used")
    assert_accessible(page)

    def people():
        return httpx.get(f"{server.url}/api/v1/users/", headers={"Authorization": f"Bearer {secret}"})

    assert [own["username"] for own in people().json()["results"]] == ["patient"]
    page.reload()
    expect(line).to_contain_text("Last used")
    assert secret not in page.content()
    page.once("dialog", lambda dialog: dialog.accept())
    line.get_by_role("button", name="Revoke").click()
    expect(line).to_have_count(0)
    assert people().status_code == 401
