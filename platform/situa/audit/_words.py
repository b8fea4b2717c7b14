"""What a route shows, in words for the patient."""

import re

LIST_OF_PATIENTS = "the list of patients"
PRESCRIPTIONS = "what is prescribed to you"
ACCOUNT = "your account"
_DAY = "your day"
SESSIONS = "your labelling sessions"
TRIAL = "a trial on your training recordings"
# By the last word of the path. Any other word, such as `trends`, reads well after "your".
_SHOWN = {
    **dict.fromkeys(("timeline", "episodes"), _DAY),
    "windows": "a few minutes of your day in detail",
    "totals": "your daily totals",
    "users": LIST_OF_PATIENTS,
    "recorded-patients": "the list of patients who have trained",
    "move": PRESCRIPTIONS,
    **dict.fromkeys(("invite", "invitations"), "your invitation"),
    **dict.fromkeys(("trials", "suggestions"), TRIAL),
    **dict.fromkeys(("explanation", "window"), "the reasons for one of your results"),
    **dict.fromkeys(("sensors", "battery"), "your sensors and their batteries"),
    **dict.fromkeys(("acknowledge", "dismiss"), "your alerts"),
    "reviews": SESSIONS,
    "sessions": "your labelling sessions",
    "voice": PRESCRIPTIONS,
    "accounts": ACCOUNT,
    "tokens": "the list of your signed-in devices",
    "fhir": "your activity, steps and falls, as health records",
    "open-mhealth": "your activity, steps and falls, as health records",
    "push-url": "whether Sensor Logger is set up for you",
    "recordings": "the files of your recordings",
    "export": "all your data",
    "models": "your training",
    "notes": "the notes about you",
}


def shown_at(path: str) -> str:
    first, *_, last = re.findall(r"[a-z][a-z_-]+", path) * 2
    if last in ("patients", "prescriptions"):
        return _DAY if first == "care" or (first, last) == ("api", "patients") else PRESCRIPTIONS
    return _SHOWN.get(last, f"your {re.sub('[_-]', ' ', last)}")
