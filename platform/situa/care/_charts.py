"""Lays days out as bars, for care/chart.html. It needs care/charts.css, care/palette.css and care/patterns.html."""

from collections.abc import Sequence
from datetime import date
from itertools import count
from typing import Any, NamedTuple

from situa.care._comparing import mean_of
from situa.care._figures import Figure
from situa.care.templatetags.care import duration, percent
from situa.totals._reading import Days
from situa_classifiers.totals._totals import Totals

_MOST_DAILY_BARS = 100  # past it, a bar is a week
_MOST_DATES = 4  # that fit under a chart on a phone
_BAR_SHARE = 0.76  # of its column
_ROUND_TIMES_S = (60, 120, 240, 600, 1200, 1800, 3600, *range(7200, 100_000, 7200))


class Column(NamedTuple):
    """A day, or a week."""

    day: date
    name: str
    totals: Totals
    drawn: list[Totals]  # its days worn; if it has none, its days with any data
    poor: bool
    unfinished: bool


def columns_of(days: Days, worn: Days, today: date) -> list[Column]:
    dates, size = list(days), 1 if len(days) <= _MOST_DAILY_BARS else 7
    columns = []
    for end in reversed(range(len(dates), 0, -size)):
        own = dates[max(end - size, 0) : end]
        good = [days[day] for day in own if day in worn]
        name = f"{own[0]:%a} {_short(own[0])}" if size == 1 else f"{_short(own[0])} to {_short(own[-1])}"
        drawn = good or [days[day] for day in own if days[day].worn_s]
        columns.append(
            Column(own[0], name, Totals.together([days[day] for day in own]), drawn, not good, own == [today])
        )
    return columns


def chart(
    name: str, figures: Sequence[Figure], columns: Sequence[Column], before: float | None = None
) -> dict[str, Any]:
    """Several figures are stacked. `before` is drawn as a line. What was not measured has no bar."""
    values = [[mean_of(figure, column.drawn) for figure in figures] for column in columns]
    highest = max([before or 0.0, *(sum(value or 0.0 for value in own) for own in values)])
    top, step = _round_up(highest, bool(figures) and figures[0].is_time), 1 / len(columns)
    bars = []
    for place, (column, own) in enumerate(zip(columns, values, strict=True)):
        measured = [(figure, value) for figure, value in zip(figures, own, strict=True) if value is not None]
        said = ", ".join(f"{figure.name} {figure.written(value)}" for figure, value in measured) or "not measured"
        note = " (not over yet)" if column.unfinished else " (poorly covered)" if column.poor and measured else ""
        bars.append(
            {
                "day": column.day.isoformat(),
                "left": f"{place * step:.3%}",
                "x": f"{(place + (1 - _BAR_SHARE) / 2) * step:.3%}",
                "poor": column.poor,
                "measured": bool(measured),
                "parts": _stacked([(figure.style or "state-named", value / top) for figure, value in measured]),
                "coverage": _coverage(column.totals),
                "said": f"{column.name}: {said}. Worn {percent(column.totals.coverage)}, "
                f"{duration(column.totals.worn_s)}{note}",
            }
        )
    every = -(-len(columns) // _MOST_DATES)
    return {
        "name": name,
        "measured": any(bar["measured"] for bar in bars),
        "bars": bars,
        "step": f"{step:.3%}",
        "width": f"{step * _BAR_SHARE:.3%}",
        "scale": [figures[0].written(top * share) for share in (1, 0.5)] if figures else [],
        "before": None if before is None else f"{1 - before / top:.2%}",
        "dates": [
            (f"{(n + 0.5) * step:.2%}", _short(columns[n].day))
            for n in range(every // 2, len(columns) - every // 3, every)
        ],
        "key": figures if figures and figures[0].style else (),
    }


def _coverage(totals: Totals) -> list[tuple[str, str, str]]:
    seconds = {"named": sum(totals.activities_s.values())} | totals.states_s
    return _stacked(
        [(f"state-{state}", s / totals.length_s) for state, s in seconds.items() if s and state != "no_data"]
    )


def _stacked(shares: Sequence[tuple[str, float]]) -> list[tuple[str, str, str]]:
    """The class, top and height of each, from the bottom up."""
    parts, top = [], 1.0
    for style, share in shares:
        if share:
            top -= share
            parts.append((style, f"{top:.2%}", f"{share:.2%}"))
    return parts


def _round_up(highest: float, is_time: bool) -> float:
    """To a number whose half is round too."""
    if is_time:
        return next((own for own in _ROUND_TIMES_S if own >= highest), highest)
    tops = (tenths * 10**power / 10 for power in count(1) for tenths in (10, 12, 16, 20, 30, 40, 50, 60, 80))
    return float(next(own for own in tops if own >= highest))


def _short(day: date) -> str:
    return f"{day.day} {day:%b}"
