"""The look of the admin."""

from django.urls import reverse_lazy

UNFOLD = {
    "SITE_TITLE": "Situa",
    "SITE_HEADER": "Situa",
    "SITE_SYMBOL": "directions_walk",
    "SITE_URL": "/admin/",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/static/situa/icon.svg"}],
    "STYLES": ["/static/situa/admin.css"],
    "COLORS": {
        "primary": {
            str(shade): f"oklch({lightness}% {chroma} 200)"
            for shade, lightness, chroma in zip(
                (50, 100, 200, 300, 400, 500, 600, 700, 800, 900, 950),
                (98, 95, 90, 84, 75, 62, 49, 43, 38, 33, 26),
                (0.015, 0.035, 0.06, 0.09, 0.11, 0.1, 0.082, 0.072, 0.063, 0.055, 0.043),
                strict=True,
            )
        }
    },
    "SIDEBAR": {
        "navigation": [
            {
                "items": [
                    {"title": title, "icon": icon, "link": reverse_lazy(route)}
                    for title, icon, route in (
                        ("Scenarios", "account_tree", "workbench"),
                        ("Patients", "prescriptions", "patients"),
                        ("Accounts", "group", "admin:accounts_user_changelist"),
                        ("API tokens", "key", "admin:accounts_token_changelist"),
                        ("Caseload", "monitor_heart", "caseload"),
                        ("Integrations", "hub", "service-tokens"),
                    )
                ]
            }
        ]
    },
}
