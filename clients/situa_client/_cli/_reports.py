"""Reports as tables for people to read."""

import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from situa_client._cli._terminal import warn

_CONFUSIONS_SHOWN = 15
_PIPED_COLUMNS = 200
_LEAST_CONFUSION = 0.02
_TEMPLATE_KEYS = ("kind", "sensor", "found", "flawed", "kept", "seconds")


def show_inspection(summary: dict[str, Any]) -> None:
    _say(f"Format: {summary['format']}. Length: {_duration(summary['duration_s'])}.")
    _table(
        ("Sensor", "Samples", "Rate (Hz)", "Gravity", "Median (g)"),
        (
            (
                own["name"],
                f"{own['samples']:,}",
                f"{own['rate_hz']:g}",
                "included" if own["gravity_included"] else "removed",
                f"{own['median_magnitude_g']:.3f}",
            )
            for own in summary["sensors"]
        ),
    )
    if summary["labels"]:
        _table(("Label", "Length"), ((label, _duration(seconds)) for label, seconds in summary["labels"].items()))


def show_training(report: dict[str, Any]) -> None:
    if report["activities"]:
        _table(
            ("Activity", "Recorded", "Held-out accuracy"),
            (
                (name, _duration(own["seconds"]), _percent(own["accuracy"]))
                for name, own in report["activities"].items()
            ),
        )
    if confusions := [own for own in report["confusions"] if own["share"] >= _LEAST_CONFUSION]:
        shown = confusions[:_CONFUSIONS_SHOWN]
        _table(("Activity", "Taken for", "Share"), ((c["label"], c["answer"], _percent(c["share"])) for c in shown), 2)
    if templates := report.get("templates"):
        _table(
            ("Counted", "As", "Sensor", "Found", "Flawed", "Templates", "Each (s)"),
            (
                (name, *("" if own[key] is None else own[key] for key in _TEMPLATE_KEYS))
                for name, own in templates.items()
            ),
            texts=3,
        )
    if report["members"]:
        _table(
            ("Committee member", "Held-out accuracy", "Weight, by context"),
            (
                (name, _percent(own["accuracy"]), _span(own["weights"].values()))
                for name, own in report["members"].items()
            ),
        )
    if report["policy"]:
        _table(
            ("Context", "Sensors on", "Held-out accuracy", "With all"),
            (
                (name, spoken_sensors(own["sensors"]), _percent(own["accuracy"]), _percent(own["accuracy_with_all"]))
                for name, own in report["policy"].items()
            ),
            texts=2,
        )
    if people := report.get("prior_people"):
        _say(f"Built on the shared training of {people} other {'patient' if people == 1 else 'patients'}.")
    if report["accuracy"] is not None:
        _say(f"Activity right in {_percent(report['accuracy'])} of held-out windows. Expect less on another day.")
    for warning in report["warnings"]:
        warn(warning)


def show_evaluation(evaluation: dict[str, Any]) -> None:
    unit = "windows" if evaluation["activity"] else "results"
    if (evaluation["sensor_time"] or 1) < 1:
        _say(f"The sensors were on for {_percent(evaluation['sensor_time'])} of the time.", "bold")
    for kind in ("activity", "context"):
        if not (scores := evaluation[kind]):
            continue
        _say(f"{kind.title()} right in {_percent(scores['accuracy'])} of {scores['scored']:,} labelled {unit}.", "bold")
        columns = {"Recall": "recall", "Precision": "precision"}
        if kind == "context" and evaluation["activity"]:
            columns["Activity right"] = "activity_accuracy"
        _table(
            (kind.title(), unit.title(), *columns),
            (
                (name, f"{own['windows']:,}", *(_percent(own[key]) for key in columns.values()))
                for name, own in scores["labels"].items()
            ),
        )
        confusions = scores["confusions"]
        if not confusions:
            _say(f"No {kind} confusions.\n")
            continue
        _say(f"{kind.title()} confusions", "bold")
        shown = confusions[:_CONFUSIONS_SHOWN]
        _table(("Label", "Taken for", unit.title()), ((c["label"], c["answer"], c["windows"]) for c in shown), texts=2)
        if rest := len(confusions) - len(shown):
            _say(f"{rest} rarer confusions are listed by --json.\n")


def show_study(study: dict[str, Any]) -> None:
    _say(
        f"{study['protocol'].capitalize()}, on {study['instances']:,} instances of {len(study['labels'])} labels.",
        "bold",
    )
    of = f"of {', '.join(study['positive'])} against the rest" if study["positive"] else "the means over the labels"
    _say(f"Precision, recall and F1 are {of}.")
    scores, rows = ("accuracy", "precision", "recall", "f1"), study["results"]
    counts = ("templates", "people") if study["protocol"] == "user-independent" else ("templates",)
    _table(
        [name.title() for name in (*counts, "tests", *scores)],
        (
            (*(own[name] or "all" for name in counts), f"{own['tests']:,}", *(_percent(own[name]) for name in scores))
            for own in rows
        ),
        texts=0,
    )
    if len(rows) == 1 and not study["positive"]:
        _table(
            ("Label", *(name.title() for name in scores[1:])),
            ((label, *(_percent(own[name]) for name in scores[1:])) for label, own in rows[0]["labels"].items()),
        )


def show_battery(estimate: dict[str, Any]) -> None:
    places = ", ".join(f"{name} {share:.0%}" for name, share in estimate["contexts"].items())
    _say(f"From {_duration(3600 * estimate['hours_of_results'])} of results: {places}.")
    _table(
        ("Sensor", "On", "Without the policy", "With it"),
        (
            (
                name,
                f"{own['on_share']:.0%}",
                f"{own['hours_without_policy']:.0f} h",
                f"{own['hours_with_policy']:.0f} h",
            )
            for name, own in estimate["sensors"].items()
        ),
    )
    assumed = "{battery_mah:g} mAh; {asleep_ma:g} mA asleep, {awake_ma:g} mA more awake, and {ma_per_hz:g} mA per Hz"
    _say(f"{estimate['note']} Assumed: {assumed.format(**estimate['power'])}.")


def spoken_sensors(sensors: dict[str, float | None]) -> str:
    return ", ".join(f"{name} at {hz:g} Hz" if hz else name for name, hz in sensors.items()) or "none"


def _say(text: str, style: str = "") -> None:
    Console(highlight=False, soft_wrap=True).print(Text(text, style))


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]], texts: int = 1) -> None:
    """The first `texts` columns are names, and the rest figures."""
    table = Table(box=box.SIMPLE_HEAD)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < texts else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    # Off a terminal nothing limits the width, and a name folded in two could not be searched for.
    Console(highlight=False, width=None if sys.stdout.isatty() else _PIPED_COLUMNS).print(table)


def _span(values: Collection[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.2f}" for value in (min(values), max(values))))


def _percent(share: float | None) -> str:
    return "not measured" if share is None else f"{share:.1%}"


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"
