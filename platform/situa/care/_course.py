"""The verdict that Trends opens with, as a word for the caseload, from days that are already read."""

from situa.care._comparing import answer, compare, days_worn, enough_wear_s, halves_instead
from situa.care._figures import KEY_FIGURES
from situa.care._trends import USUAL_DAYS
from situa.totals._reading import Days

DAYS_READ = 2 * USUAL_DAYS
DECLINING, IMPROVING, MIXED = "Declining", "Improving", "Mixed trend"
_WORDS = {"Signs of decline": DECLINING, "Signs of improvement": IMPROVING, "A mixed picture": MIXED}


def course_of(days: Days) -> str:
    """Of the `DAYS_READ` that end today. Empty if there is no clear change."""
    today = max(days)
    worn = days_worn(days, enough_wear_s(days, today), today)
    before = {day: own for day, own in worn.items() if (today - day).days >= USUAL_DAYS}
    after = {day: own for day, own in worn.items() if day not in before}
    before, after = halves_instead(before, after) or (before, after)
    return _WORDS.get(answer([compare(own, before, after) for own in KEY_FIGURES])[0], "")
