"""The verdict that Trends opens with, as a word for the caseload, from days that are already read."""

from situa.care._comparing import LEAST_DAYS, answer, compare, days_worn, enough_wear_s
from situa.care._figures import KEY_FIGURES
from situa.care._trends import USUAL_DAYS
from situa.totals._reading import Days

DAYS_READ = 2 * USUAL_DAYS
DECLINING, IMPROVING, MIXED = "Declining", "Improving", "Mixed trend"
_WORDS = {"Signs of decline": DECLINING, "Signs of improvement": IMPROVING, "A mixed picture": MIXED}


def course_of(days: Days) -> str:
    """Of the `DAYS_READ` that end today. Empty if there is no clear change."""
    today = max(days)
    worn = list(days_worn(days, enough_wear_s(days, today), today).items())
    earlier = sum((today - day).days >= USUAL_DAYS for day, _ in worn)
    if earlier < LEAST_DAYS and len(worn) - earlier >= 2 * LEAST_DAYS:
        worn = worn[earlier:]
        earlier = len(worn) // 2
    before, after = dict(worn[:earlier]), dict(worn[earlier:])
    return _WORDS.get(answer([compare(own, before, after) for own in KEY_FIGURES])[0], "")
