"""Findings as IEEE 1752.1 data points. Open mHealth has retired its own activity and step schemas in favour of this."""

from typing import Any

from situa.standards._findings import DailySteps, Episode, Fall, Finding, written

_SCHEMA = {"namespace": "ieee", "name": "physical-activity", "version": "1.0"}


def data_point(finding: Finding) -> dict[str, Any]:
    """What the schema has no field for is under `situa`, which it allows."""
    made_at = finding.counted_to if isinstance(finding, DailySteps) else finding.end
    interval = {"start_date_time": written(finding.start), "end_date_time": written(finding.end)}
    fields, extra = _measured(finding)
    return {
        "header": {
            "uuid": finding.id,
            "schema_id": _SCHEMA,
            "source_creation_date_time": written(made_at),
            "modality": "sensed",
        },
        "body": fields | {"effective_time_frame": {"time_interval": interval}, "situa": extra},
    }


def _measured(own: Finding) -> tuple[dict[str, Any], dict[str, Any]]:
    """Only an episode has a `duration`, so that adding them all counts no time twice."""
    if isinstance(own, Fall):
        name = "dismissed alarm" if own.status == "entered-in-error" else "possible fall"
        return {"activity_name": name}, {"kind": "fall", "status": own.status, "review": own.review}
    if isinstance(own, DailySteps):
        total = {"descriptive_statistic": "sum", "descriptive_statistic_denominator": "d"}
        extra = {"kind": "daily_steps", "status": own.status, "coverage": round(own.coverage, 4)}
        return {"activity_name": "daily steps", **_movements(own.steps, "steps"), **total}, extra
    assert isinstance(own, Episode)
    fields = {"activity_name": own.activity, "duration": {"value": own.duration_s, "unit": "sec"}}
    moved = _movements(own.repetitions, "movements") or _movements(own.steps, "steps")
    return fields | moved, {"kind": "episode", "status": own.status, "context": own.context}


def _movements(count: int | None, unit: str) -> dict[str, Any]:
    return {} if count is None else {"base_movement_quantity": {"value": count, "unit": unit}}
