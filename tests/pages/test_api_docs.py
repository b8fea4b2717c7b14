"""The browsable docs. The `page` fixture fails a test that asks another host for anything."""

from playwright.sync_api import expect

from running import PASSWORD


def tried(page, group, operation):
    page.click(f".opblock-tag[data-tag={group}]")
    page.click(f"#operations-{group}-{operation} .opblock-summary-control")
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    return page.locator(".live-responses-table .response")


def test_a_route_that_writes_is_tried_with_the_session(page):
    page.goto("/accounts/login/?next=/api/docs/")
    page.fill("[name=username]", "expert")
    page.fill("[name=password]", PASSWORD)
    page.keyboard.press("Enter")
    expect(tried(page, "Gestures", "libraries_create")).to_contain_text('"owner": "expert"')


def test_a_route_is_tried_with_a_token_on_a_phone(page, server):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/api/docs/")
    page.get_by_role("button", name="Authorize").click()
    page.fill(".modal-ux input", server.patient.token)
    page.click(".modal-ux button.authorize")
    page.click(".modal-ux .btn-done")
    expect(tried(page, "Accounts", "users_me_retrieve")).to_contain_text('"username": "patient"')
    assert page.evaluate("document.documentElement.scrollWidth") == 390
