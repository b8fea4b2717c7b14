"""The headings under which the routes are listed."""

import re
from typing import NamedTuple


class Group(NamedTuple):
    name: str
    description: str
    words: str  # of the paths that belong to it


GROUPS = (
    Group("Accounts", "Signing in, people and tokens.", "auth users accounts staff tokens service-tokens"),
    Group("Patients", "Who needs attention, and what they are doing now.", "caseload patients notes invitations"),
    Group("Results", "What was recognised, by the window, episode and day.", "results episodes totals trends reports"),
    Group("Sending data", "Windows, device files and Sensor Logger's pushes.", "windows recordings push push-url"),
    Group("Standards", "Episodes, steps and falls as FHIR R4 and Open mHealth.", "fhir open-mhealth"),
    Group("Alerts and goals", "Falls and other alerts, and progress towards goals.", "alerts goals"),
    Group("Webhooks", "For administrators: events that are sent to other systems.", "webhooks"),
    Group("Scenarios", "Published versions of an expert's sensors, contexts and activities.", "scenarios"),
    Group("Prescriptions", "One scenario version, given to one patient.", "prescriptions prescribe"),
    Group("Training", "A patient's models, and corrections that they learn.", "training model models corrections"),
    Group("Drafts", "For experts: writing a scenario, and trying it on data.", "drafts"),
    Group("Labelling", "Labelling sessions, and an expert's review of them.", "sessions voice reviews"),
    Group("Gestures", "Libraries of templates, and what they recognise.", "libraries"),
    Group(
        "Privacy",
        "A patient's choices, their audit log, and taking or erasing their data.",
        "privacy consent sharing audit export imports erase research-export",
    ),
)
_BY_WORD = {word: group.name for group in GROUPS for word in group.words.split()}


def group_of(path: str) -> str:
    """By the last word of the path that has a group."""
    if path.endswith("{patient}/windows/"):  # these are read, unlike a prescription's
        return _BY_WORD["results"]
    words = re.findall(r"/([a-z-]+)(?=/)", path)
    return next((_BY_WORD[word] for word in reversed(words) if word in _BY_WORD), words[-1].capitalize())
