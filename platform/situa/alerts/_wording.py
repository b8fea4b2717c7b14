"""What an alert says. Times are the patient's, and nothing here needs a query."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING

from django.conf import settings
from django.utils import timezone

from situa.care.templatetags.care import duration, percent
from situa_sensors._names import spoken

if TYPE_CHECKING:
    from situa.alerts.models import Alert

# A fall's verdict takes up to a minute and a half. Later than this, it has waited in a spool.
_LATE = timedelta(minutes=3)


def detail(alert: "Alert") -> str:
    return _SENTENCES[alert.kind](alert)


def when(alert: "Alert", moment: datetime) -> str:
    """With the date always: a page may stay open past midnight."""
    local = moment.astimezone(alert.patient.zone)
    return f"{local:%H:%M} on {_day(local.date())}"


def _day(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}" + ("" if day.year == timezone.now().year else f" {day.year}")


def _ended(alert: "Alert", lasting: str, passed: str) -> str:
    if alert.facts.get("unwatched"):
        return "Situa stopped watching for this."
    return f"{passed} at {when(alert, alert.passed_at)}." if alert.passed_at else lasting


def _fall(alert: "Alert") -> str:
    said = f"At {when(alert, alert.happened_at)}."
    if alert.facts.get("again"):
        said += " Its first alert had been closed."
    elif (late := alert.created_at - alert.happened_at) > _LATE:
        said += f" It arrived {duration(60 * (late.total_seconds() // 60))} late, at {when(alert, alert.created_at)}."
    if alert.answered_at:
        answer = "I am all right" if alert.answer == "ok" else "I need help"
        earlier = ", after first asking for help" if alert.answer == "ok" and "asked_for_help" in alert.facts else ""
        said += f" The patient answered “{answer}” at {when(alert, alert.answered_at)}{earlier}."
    if alert.repeats and settings.SITUA_EMAIL_URL:
        said += " It was repeated to the whole care team."
    return said


def _immobile(alert: "Alert") -> str:
    lasted = duration(60 * alert.facts["rest_min"])
    said = f"Sitting or lying for {lasted}{'' if alert.passed_at else ' so far'} from {when(alert, alert.happened_at)}."
    return f"{said} {_ended(alert, 'No movement has been seen since.', 'Moving again')}"


def _silent(alert: "Alert") -> str:
    if alert.passed_at:
        return f"The sensors went silent at {when(alert, alert.happened_at)}. {_ended(alert, '', 'Data came again')}"
    return f"There is nothing from the sensors since {when(alert, alert.happened_at)}. A fall would not be seen."


def _not_worn(alert: "Alert") -> str:
    doubt = "It may have been taken off, or the patient may be unable to move."
    return f"It has seemed not worn from {when(alert, alert.happened_at)}. {_ended(alert, doubt, 'Worn again')}"


def _missed_goal(alert: "Alert") -> str:
    facts, first = alert.facts, _day(date.fromisoformat(alert.facts["first"]))
    period = f"in the week from {first}" if facts["per"] == "week" else f"on {first}"
    said = f"{facts['done']:,} of {facts['goal']}, {period}. Coverage was {percent(facts['coverage'])}."
    return said + (" Later data met the goal." if facts.get("withdrawn") else "")


def _battery(alert: "Alert") -> str:
    sensor = spoken(alert.facts["sensor"])
    said = f"The sensor “{sensor}” was at {alert.facts['percent']}% at {when(alert, alert.happened_at)}."
    return f"{said} {_ended(alert, 'Ask the patient to charge it.', 'Charged')}"


def _unknown(alert: "Alert") -> str:
    facts = alert.facts
    said = (
        f"On {_day(date.fromisoformat(facts['day']))}, {percent(facts['share'])} of the time worn was unknown, "
        f"against {percent(facts['usual'])} before."
    )
    return f"{said} {_ended(alert, 'Check how the sensors are worn, or train again.', 'Back to usual')}"


_SENTENCES: dict[str, Callable[["Alert"], str]] = {
    "fall": _fall,
    "immobile": _immobile,
    "silent": _silent,
    "not_worn": _not_worn,
    "missed_goal": _missed_goal,
    "battery": _battery,
    "unknown": _unknown,
}
