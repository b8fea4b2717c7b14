"""The rules about the present: silence, lying still, and batteries."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

from django.db.models import Max

from situa.alerts._look import LATE_DATA, Look
from situa.alerts._raising import raise_alert
from situa.alerts.models import Kind
from situa.scenarios.models import Prescription
from situa.totals._clock import from_ms, in_ms
from situa.totals._reading import episodes_of
from situa_classifiers.totals._causes import earlier_spells_end, moved_at, unworn_spells, worn_at
from situa_classifiers.totals._spells import Spell, immobile_spells
from situa_classifiers.totals._stretches import Stretch

_Stretches = Sequence[Stretch]
# Each kind's rule, how its spells are found, and when what follows one shows that it is over.
_SPELLS: dict[Kind, tuple[str, Callable[[_Stretches], list[Spell]], Callable[[_Stretches], int | None]]] = {
    Kind.IMMOBILE: ("immobile_min", immobile_spells, moved_at),
    Kind.NOT_WORN: ("not_worn_min", unworn_spells, worn_at),
}
# A spell has breaks in it, so it is looked for over this many times its limit.
_LIMITS_BACK = 2
# Most spells are short, so this much is read first, and so many times more while a spell may have begun before it.
_FIRST_BACK, _FURTHER = timedelta(hours=1), 5
# A reading wavers by a few points. It must rise this far past the limit to count as charged.
_CHARGED_POINTS = 10
# A sensor that sleeps may be missing from the very last reports.
_REPORTS_READ = 20


def check_silence(look: Look) -> None:
    if not (rule := look.rule(Kind.SILENT, "silent_min")):
        return
    limit, since = timedelta(minutes=rule[0]), look.heard_at or _trained_at(look)
    lasting = False
    for alert in look.of_kind(Kind.SILENT):
        if look.heard_at and since > alert.happened_at and (since > alert.created_at or look.now - since < limit):
            alert.cause_passed()
        else:
            lasting = True
            alert.began_at(since)  # a spool may have brought a little more of the past
    if lasting:
        return
    if look.now - since < limit:
        return look.again_at(since + limit)
    pauses = look.patient.pauses
    resumed = pauses.aggregate(end=Max("end", default=since))["end"]
    if look.now - resumed >= limit and not pauses.filter(end=None).exists():
        raise_alert(rule[1], Kind.SILENT, str(in_ms(since)), since)


def _trained_at(look: Look) -> datetime:
    prescriptions = Prescription.objects.filter(pk__in=[own.pk for own in look.marks])
    trained_at: datetime = prescriptions.aggregate(at=Max("model__created_at", default=look.now))["at"]
    return trained_at


def check_spells(look: Look) -> None:
    rules = {kind: rule for kind, (name, *_) in _SPELLS.items() if (rule := look.rule(kind, name))}
    for limit_min, _ in rules.values():  # a whole spell must not fit between two looks
        look.again_at(look.now + timedelta(minutes=limit_min))
    if not (rules and look.new_from and look.new_to):
        return
    start = min(look.new_from, look.now) - _LIMITS_BACK * timedelta(minutes=max(own for own, _ in rules.values()))
    begun = [max(own.happened_at, start - LATE_DATA) for kind in rules for own in look.of_kind(kind)]
    back, latest_start = _FIRST_BACK, min([look.new_from, look.now, *begun])
    while True:
        since = max(latest_start - back, furthest := min([start, *begun]))
        episodes = episodes_of(look.patient, since, max(look.now, look.new_to))
        if since == furthest or max(earlier_spells_end(episodes, in_ms(since))) < in_ms(look.new_from):
            break
        back *= _FURTHER
    for kind, (limit_min, prescription) in rules.items():
        _, find, over_at = _SPELLS[kind]
        spells, lasting = find(episodes), {own.pk: own for own in look.of_kind(kind)}
        for spell in spells:
            if spell.rest_ms >= 60_000 * limit_min and from_ms(spell.end_ms) >= look.new_from:
                # Late data can move a spell's start, so it is known again by its overlap.
                same = look.patient.alerts.filter(
                    kind=kind, happened_at__lte=from_ms(spell.end_ms), facts__until_ms__gte=spell.start_ms
                ).last()
                facts = {"rest_min": spell.rest_ms // 60_000, "until_ms": spell.end_ms}
                alert = same or raise_alert(prescription, kind, str(spell.start_ms), from_ms(spell.start_ms), {**facts})
                alert.revise(**{name: max(own, alert.facts[name]) for name, own in facts.items()})
                if from_ms(spell.start_ms) < alert.happened_at:
                    alert.began_at(from_ms(spell.start_ms))
                lasting[alert.pk] = alert
        for alert in lasting.values():
            if ended_ms := over_at([own for own in episodes if own.start_ms >= alert.facts["until_ms"]]):
                alert.cause_passed(from_ms(ended_ms))
        if spells and (left_ms := 60_000 * limit_min - spells[-1].rest_ms) > 0:
            look.again_at(look.now + timedelta(milliseconds=left_ms))


def check_battery(look: Look) -> None:
    if not (rule := look.rule(Kind.BATTERY, "battery_percent")):
        return
    reports = [
        report
        for results in look.new
        for report in results.filter(devices__isnull=False).order_by("-end").values("end", "devices")[:_REPORTS_READ]
    ]
    levels = {
        sensor: (device["battery_percent"], report["end"])
        for report in sorted(reports, key=lambda own: own["end"])
        for sensor, device in (report["devices"] or {}).items()
        if device.get("battery_percent") is not None
    }
    lasting = {own.facts["sensor"]: own for own in look.of_kind(Kind.BATTERY)}
    for sensor, (percent, at) in levels.items():
        if sensor not in lasting and percent <= rule[0]:
            raise_alert(rule[1], Kind.BATTERY, f"{in_ms(at)} {sensor}", at, {"sensor": sensor, "percent": percent})
        elif sensor in lasting and percent >= min(rule[0] + _CHARGED_POINTS, 100):
            lasting[sensor].cause_passed(at)
