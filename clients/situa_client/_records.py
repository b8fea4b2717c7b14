"""What the REST routes answer with. Fields that a later server adds are ignored. None means "not measured"."""

import datetime as dt

from pydantic import AliasPath, BaseModel, ConfigDict, Field


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, validate_by_name=True)


class Patient(_Record):
    id: int
    username: str
    name: str
    time_zone: str


class Prescription(_Record):
    id: int
    patient: str  # a username
    scenario: str = Field(validation_alias=AliasPath("scenario", "name"))
    version: int = Field(validation_alias=AliasPath("scenario", "version"))
    sensors: list[str] = Field(validation_alias=AliasPath("scenario", "document", "sensors"))
    window_s: float = Field(validation_alias=AliasPath("scenario", "document", "window_s"))
    # Those that its model knows: none until it is trained.
    activities: list[str] = Field(default=[], validation_alias=AliasPath("model", "activities"))
    prescribed_by: str
    created_at: dt.datetime
    ended_at: dt.datetime | None
    follows: int | None  # the one that it was moved from


class Episode(_Record):
    start: dt.datetime
    end: dt.datetime
    duration_s: float
    context: str | None
    activity: str  # or unknown, not_worn, paused or no_data
    corrected: bool
    steps: int | None
    repetitions: int | None
    tempo_per_min: float | None
    likeness: float | None
    prescription: int | None


class DayTotals(_Record):
    date: dt.date
    length_s: float
    worn_s: float
    coverage: float
    active_s: float | None
    steps: int | None
    cadence_spm: float | None
    sit_to_stands: int | None
    longest_immobile_s: float | None
    falls: list[dt.datetime]
    activities_s: dict[str, float]
    states_s: dict[str, float]
    contexts_s: dict[str, float]
    repetitions: dict[str, int]


class Alert(_Record):
    id: int
    patient: str  # a username
    prescription: int
    kind: str
    title: str
    detail: str
    happened_at: dt.datetime
    created_at: dt.datetime
    passed_at: dt.datetime | None
    answer: str
    outcome: str  # empty while it is open
    closed_at: dt.datetime | None
    closed_by: str | None
    note: str


class Upload(_Record):
    """The job that classifies an uploaded recording."""

    id: int
    status: str  # queued, running, done or failed
    progress: float
    error: str
    start: dt.datetime | None
    end: dt.datetime | None
    windows: int | None
    warnings: list[str]  # what was repaired, guessed or left out
