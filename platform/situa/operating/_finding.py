"""What one of the doctor's checks says."""

from enum import StrEnum
from typing import NamedTuple


class Verdict(StrEnum):
    OK = "ok"
    ADVICE = "advice"
    FIX = "FIX"
    SKIPPED = "skipped"


class Finding(NamedTuple):
    verdict: Verdict
    text: str


def ok(text: str) -> Finding:
    return Finding(Verdict.OK, text)


def advice(text: str) -> Finding:
    return Finding(Verdict.ADVICE, text)


def fix(text: str) -> Finding:
    return Finding(Verdict.FIX, text)
