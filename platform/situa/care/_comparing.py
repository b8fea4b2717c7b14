"""Is the patient getting better? Two periods, per day worn, such that wearing the sensors less proves nothing."""

from collections.abc import Sequence
from datetime import date
from statistics import fmean, variance
from typing import NamedTuple

from scipy.special import stdtr

from situa.care._figures import Figure
from situa.totals._reading import Days
from situa_classifiers.totals._totals import Totals

# A day worn is ten hours, as is usual in actigraphy, or most of what is usual for someone who wears the sensors less.
_FULL_DAY_S, _SHARE_OF_USUAL = 36_000, 0.75
LEAST_DAYS = 3  # fewer say nothing of how days vary
_TOO_FEW = "Too few days"
_CHANCE = 0.05  # of so large a difference between days that are alike
_CHANCE_ALONE = 0.01  # the same, shared among the five key figures
_LEAST_CHANGE = 0.05  # a smaller share is within the error of the measures
_SAME_WEAR = 0.05  # periods whose wear differs by a smaller share are compared as they are


class Change(NamedTuple):
    figure: Figure
    before: float | None  # the mean of the days worn
    after: float | None
    verdict: str
    tone: str = ""  # a badge's: good or bad
    certain: bool = False  # it stands even though several figures were tested

    @property
    def written(self) -> tuple[str, str, str]:
        """Before, after, and the change, which would mislead if it rested on too few days."""
        change = ""
        if self.before and self.after is not None and self.verdict != _TOO_FEW:
            change = f"{self.after / self.before - 1:+.0%}"
        change = "0%" if change[1:] == "0%" else change.replace("-", "−")
        return self.figure.written(self.before), self.figure.written(self.after), change


def enough_wear_s(days: Days, today: date) -> float:
    """What makes a day worn. The usual wear is the upper quartile, which a run of poor days does not drag down."""
    worn = sorted(worn_s for day, own in days.items() if day < today and (worn_s := own.worn_s))
    return min(_FULL_DAY_S, _SHARE_OF_USUAL * worn[3 * len(worn) // 4]) if worn else _FULL_DAY_S


def days_worn(days: Days, enough_s: float, today: date) -> Days:
    """Today is never among them, since it is not over."""
    return {day: own for day, own in days.items() if day < today and own.worn_s >= enough_s}


def halves_instead(before: Days, after: Days) -> tuple[Days, Days] | None:
    """Of days worn. With too few before a period, its own halves are compared, if it has enough for both."""
    if len(before) >= LEAST_DAYS or len(after) < 2 * LEAST_DAYS:
        return None
    days = list(after.items())
    return dict(days[: len(days) // 2]), dict(days[len(days) // 2 :])


def mean_of(figure: Figure, days: Sequence[Totals]) -> float | None:
    values = [value for own in days if (value := figure.of(own)) is not None]
    return fmean(values) if values else None


def compare(figure: Figure, before: Days, after: Days) -> Change:
    """Of days worn. If the wear differs, a change must also hold per hour of it."""
    measured = [[(v, own) for own in days.values() if (v := figure.of(own)) is not None] for days in (before, after)]
    values = [[value for value, _ in own] for own in measured]
    earlier, later = (fmean(own) if own else None for own in values)
    if min(map(len, values)) < LEAST_DAYS:
        return Change(figure, earlier, later, _TOO_FEW if any(values) else "Not measured")
    if not (direction := _direction(*values)):
        return Change(figure, earlier, later, "No clear change")
    if chance_s := figure.chance_s:
        seen_before, seen_after = (fmean(chance_s(own) for _, own in days) for days in measured)
        rates = ([value / chance_s(own) for value, own in days] for days in measured)
        # A change against the wear, such as more steps in fewer hours, needs no second look.
        if direction * (seen_after / seen_before - 1) > _SAME_WEAR and _direction(*rates) != direction:
            return Change(figure, earlier, later, "Coverage differs")
    if not figure.better:
        return Change(figure, earlier, later, "More" if direction > 0 else "Less")
    verdict, tone = ("Better", "good") if direction == figure.better else ("Worse", "bad")
    return Change(figure, earlier, later, verdict, tone, bool(_direction(*values, chance=_CHANCE_ALONE)))


def answer(changes: Sequence[Change]) -> tuple[str, str]:
    """A headline, and the tone of its notice."""
    verdicts = {own.verdict for own in changes}
    if {"Better", "Worse"} <= verdicts:
        return "A mixed picture", "warning"
    if "Worse" in verdicts:
        return "Signs of decline", "error"
    better = [own for own in changes if own.verdict == "Better"]
    if len(better) > 1 or any(own.certain for own in better):  # chance must not reassure
        return "Signs of improvement", ""
    if "Coverage differs" in verdicts:
        return "Cannot tell: the coverage differs", "info"
    return ("No clear change" if verdicts & {"No clear change", "Better"} else "Too few days to tell"), "info"


def _direction(before: Sequence[float], after: Sequence[float], *, chance: float = _CHANCE) -> int:
    """1 or -1 if the means differ by more than days vary, by Welch's t-test, else 0."""
    difference = fmean(after) - fmean(before)
    if abs(difference) <= _LEAST_CHANGE * fmean(before):
        return 0
    a, b = (variance(own) / len(own) for own in (before, after))
    if a + b:
        freedom = (a + b) ** 2 / (a**2 / (len(before) - 1) + b**2 / (len(after) - 1))
        if 2 * stdtr(freedom, -abs(difference) / (a + b) ** 0.5) > chance:
            return 0
    return 1 if difference > 0 else -1
