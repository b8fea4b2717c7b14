"""One local day of a patient, for care/timeline.html and the script that draws its ribbons."""

from datetime import date, datetime, timedelta
from typing import Any

from situa.accounts.models import User
from situa.care._figures import KEY_FIGURES
from situa.care._palette import Palette, palette_of
from situa.care.models import Note
from situa.corrections._episodes import corrections_of, original_of
from situa.totals._clock import FIRST_DAY, LAST_DAY, day_span, from_ms, in_ms
from situa.totals._reading import days_of, episodes_on, today_of
from situa.totals.models import Day
from situa_classifiers._scenario import PAUSED
from situa_classifiers.totals._sets import sets
from situa_classifiers.totals._spells import immobile_spells, sit_to_stands
from situa_classifiers.totals._stretches import Stretch
from situa_classifiers.totals._totals import Totals

_EPISODES_LISTED = 10
_DAY = timedelta(days=1)


def day_of(patient: User, day: date, viewer: User) -> dict[str, Any]:
    totals, episodes, palette = days_of(patient, day, day)[day], episodes_on(patient, day), palette_of(patient)
    today, (begins, ends) = today_of(patient), day_span(day, patient.zone)
    recorded = [own for own in episodes if own.source]
    dates = Day.objects.filter(patient=patient).order_by("date").values_list("date", flat=True)
    later = dates.filter(date__gt=day).first()
    corrections = corrections_of(patient, viewer).filter(start__lt=ends, end__gt=begins).order_by("start")
    corrected = [(own, original_of(own), in_ms(own.start), in_ms(own.end)) for own in corrections]
    return {
        "patient": patient,
        "day": day,
        "today": today,
        "hours": (ends - begins) / timedelta(hours=1),
        "previous": day - _DAY if day > FIRST_DAY else None,
        "next": day + _DAY if (day < today or later) and day < LAST_DAY else None,
        "earlier": dates.filter(date__lt=day).last(),
        "later": later,
        "totals": totals,
        "figures": [(own.name, own.written(own.of(totals))) for own in KEY_FIGURES],
        "falls": [(ms, from_ms(ms)) for ms in totals.falls_ms],
        "times": _times(totals, palette),
        "episodes": [
            (own, from_ms(own.start_ms), own.length_ms / 1000, palette.activities.get(own.activity, "state-named"))
            for own in reversed(recorded[-_EPISODES_LISTED:])
        ],
        "exercises": _exercises(episodes, totals, palette),
        "corrections": corrected,
        "notes": Note.objects.visible_to(viewer).filter(patient=patient, date=day).select_related("by").order_by("pk"),
        "drawn": {
            "start": in_ms(begins),
            "end": in_ms(ends),
            "timeZone": patient.time_zone,
            "palette": palette._asdict(),
            "labels": _labels(patient, {own.source for own in recorded}),
            "falls": totals.falls_ms,
            "corrections": [
                {"start": start, "end": end, "activity": own.activity, "context": own.context, "original": original}
                for own, original, start, end in corrected
                if not own.private
            ],
            **_told(episodes),
        },
    }


def _exercises(episodes: list[Stretch], totals: Totals, palette: Palette) -> list[dict[str, Any]]:
    """Each activity that has sets, in the order first done."""
    found: dict[str, list[tuple[Stretch, datetime]]] = {}
    for own in sets(episodes):
        found.setdefault(own.activity, []).append((own, from_ms(own.start_ms)))
    styles, counts = palette.activities, totals.repetitions
    return [
        {"name": name, "style": styles.get(name, "state-named"), "repetitions": counts.get(name), "sets": own}
        for name, own in found.items()
    ]


def _told(episodes: list[Stretch]) -> dict[str, Any]:
    longest = max(immobile_spells(episodes), key=lambda own: own.rest_ms, default=None)
    return {
        "episodes": [
            (
                *(own.start_ms, own.end_ms, PAUSED if own.activity == PAUSED else own.context, own.activity),
                *(own.source, own.corrected, round(own.steps or 0)),
            )
            for own in episodes
        ],
        "sitToStands": [own.start_ms for own in sit_to_stands(episodes)],
        "immobile": longest and longest[:2],
    }


def _labels(patient: User, prescriptions: set[int]) -> dict[int, dict[str, list[str]]]:
    """What an episode of each prescription can be corrected to."""
    used = patient.prescriptions.filter(pk__in=prescriptions).select_related("scenario")
    documents = {own.pk: own.scenario.document for own in used}
    return {pk: {"activity": list(own.activities), "context": list(own.contexts)} for pk, own in documents.items()}


def _times(totals: Totals, palette: Palette) -> dict[str, list[tuple[str, str, float, str]]]:
    """For each table, each row's name, style, seconds and the width of its bar."""
    tables = {
        "activity": (totals.activities_s, palette.activities),
        "context": (totals.contexts_s, palette.contexts),
        "state": (totals.states_s, palette.activities),
    }
    return {
        table: [
            (name, styles.get(name, "state-named"), s, f"{s / (max(seconds.values()) or 1):.1%}")
            for name, s in seconds.items()
        ]
        for table, (seconds, styles) in tables.items()
    }
