"""How the pages write times, shares and names, and draw coverage."""

from typing import Any

from django.template import Library

from situa_classifiers.totals._totals import Totals
from situa_sensors._names import spoken

register = Library()
register.filter("spoken", spoken)

NOT_MEASURED = "–"
_SECONDS_SHOWN_UNDER_S = 600


@register.filter
def duration(seconds: float | None) -> str:
    if seconds is None:
        return NOT_MEASURED
    if seconds < 59.5:
        return f"{seconds:.0f} s" if seconds else "0 min"
    if seconds < _SECONDS_SHOWN_UNDER_S and (rest := round(seconds) % 60):
        return f"{round(seconds) // 60} min {rest} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{amount} {unit}" for amount, unit in ((hours, "h"), (minutes, "min")) if amount)


@register.filter
def percent(share: float | None) -> str:
    """Only nothing is 0%, and only everything 100%."""
    if share is None:
        return NOT_MEASURED
    return "<1%" if 0 < share < 0.005 else f"{min(share, 0.99) if share < 1 else share:.0%}"


@register.filter
def count(number: float | None) -> str:
    return NOT_MEASURED if number is None else f"{number:,.0f}"


@register.inclusion_tag("care/coverage.html")
def coverage(totals: Totals, words: bool = True) -> dict[str, Any]:
    """A small bar of what the time was: named, unknown, not worn, paused, no data. It needs care/coverage.css."""
    seconds = {"named": sum(totals.activities_s.values())} | totals.states_s
    parts, x = [], 0.0
    for state, own in seconds.items():
        if own:
            parts.append({"state": state, "x": f"{x:.2%}", "width": f"{own / totals.length_s:.2%}"})
            x += own / totals.length_s
    said = (
        f"{spoken(state).replace('named', 'in an activity')} {duration(own)}" for state, own in seconds.items() if own
    )
    return {"totals": totals, "parts": parts, "said": ", ".join(said) or "no time has passed", "words": words}
