"""What an archive holds, and how a value is written in it.

Later releases must read what this one wrote. So a new column needs a default, and renaming or dropping a table or a
column needs a new VERSION, with a step that rewrites the rows of the old one.
"""

import base64
import json
from datetime import date
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

from situa.alerts.models import Alert, Checked
from situa.audit.models import Entry
from situa.campaigns.models import Mark, Session
from situa.care.models import Note
from situa.corrections.models import Correction
from situa.gestures.models import Library, Recognition, Reputation, Template
from situa.goals.models import Adjustment
from situa.monitoring.models import Heard, Result, Stream
from situa.ownership._holdings import Table
from situa.phone.models import Consent
from situa.privacy.models import Choices, Pause
from situa.review.models import Alignment, Approval, LoggerFile, Review
from situa.scenarios.models import Prescription, Scenario
from situa.training.models import TrainedModel, TrainingJob, Upload

FORMAT = "situa-patient"
VERSION = 1
MANIFEST = "manifest.json"
# Each comes after those that it points to. Corrections come before results, which are counted as they arrive.
TABLES: tuple[Table, ...] = (
    *(Scenario, Prescription, TrainingJob, Upload, TrainedModel, Correction, Stream, Result, Heard),
    *(Adjustment, Note, Choices, Pause, Consent, Entry),
    *(Session, Mark, Review, LoggerFile, Alignment, Approval),
    *(Library, Template, Reputation, Recognition),
    *(Alert, Checked),
)
# Their rows can run to megabytes, so they are handled one at a time.
LARGE = (Scenario, TrainedModel, Correction, Stream, Review)
# As if they were marked `portable = False`.
LEFT_BEHIND = {
    *("accounts.token", "prescribing.invitation"),  # secrets
    *("totals.block", "totals.day", "totals.counted"),  # counted again from the results
    *("alerts.email", "admin.logentry"),  # this server's own doings
    *("trials.trial", "trials.mistake", "trials.suggestion", "trials.dataset", "trials.datafile"),  # an expert's work
}
_MOST_PEOPLE = 2000  # who have ever looked at one patient


class Person(BaseModel):
    id: int
    name: str = Field(max_length=400)
    role: Literal["expert", "clinician", "patient"]


class Patient(BaseModel):
    id: int
    username: str
    first_name: str
    last_name: str
    email: str
    time_zone: str
    date_joined: AwareDatetime
    is_active: bool
    access_point_key: str = Field(pattern="^[0-9a-f]{64}$")


class Manifest(BaseModel):
    format: str = FORMAT
    format_version: int = VERSION
    situa_version: str
    exported_at: AwareDatetime
    patient: Patient
    people: list[Person] = Field(max_length=_MOST_PEOPLE)  # whom the rows name
    rows: dict[str, int]  # by table
    choices_withheld: bool = False  # the patient had something paused, and this copy does not say what


def entry_of(table: Table) -> str:
    return f"tables/{table._meta.label_lower}.jsonl"


def columns_of(table: Table) -> list[str]:
    return [own.name for own in table._meta.concrete_fields]


def line_of(row: dict[str, Any]) -> bytes:
    return json.dumps(row, default=_as_text, separators=(",", ":")).encode() + b"\n"


def _as_text(value: object) -> str:
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, date) else str(value)
