"""The reports tab: a period, its summary as one sheet of paper, and its downloads."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from situa.accounts.models import User, signed_in
from situa.audit._noting import note
from situa.care._charts import chart, columns_of
from situa.care._comparing import answer, mean_of
from situa.care._figures import KEY_FIGURES, Figure, activity_figures, context_figures
from situa.care._frame import frame, visible_patient
from situa.care._palette import palette_of
from situa.reports._period import EARLIEST, chosen_period, quick_periods, used_in
from situa.reports._summary import Summary, summary_of
from situa.totals._reading import today_of
from situa_sensors import InputError

# As many as fit on one sheet of A4 or Letter when every list is full. What is left out is counted.
_TIMES_LISTED, _GOALS_LISTED, _FALLS_LISTED = 8, 6, 12
_CHARTED = KEY_FIGURES[:2]


class _Time(NamedTuple):
    name: str
    style: str
    total: str
    daily: str


@login_required
def reports(request: HttpRequest, patient: str) -> HttpResponse:
    context = frame(own := visible_patient(request, patient), "reports")
    context |= {"quick": quick_periods(context["today"]), "earliest": EARLIEST}
    try:
        period = chosen_period(own, request.GET)
    except InputError as error:
        context |= {"problem": str(error), "first": request.GET.get("first", ""), "last": request.GET.get("last", "")}
        return render(request, "reports/reports.html", context, status=400)
    note(request, [own], period.summary_words)
    context |= {"period": period, "first": period.first.isoformat(), "last": period.last.isoformat()}
    context |= _sheet(own, summary_of(own, period, signed_in(request)))
    with timezone.override(own.zone):
        return render(request, "reports/reports.html", context)


def _sheet(patient: User, summary: Summary) -> dict[str, Any]:
    totals, palette = summary.totals, palette_of(patient)
    columns = columns_of(summary.trends.days, summary.worn, today_of(patient))
    return {
        "summary": summary,
        "trends": summary.trends,
        "totals": totals,
        "scenarios": list(dict.fromkeys(str(own.prescription.scenario) for own in used_in(patient, summary.period))),
        "answer": answer(summary.trends.key),
        "figures": [(own, own.figure.written(own.figure.of(totals)), *own.written) for own in summary.trends.key],
        "charts": [chart(figure.name, [figure], columns) for figure in _CHARTED],
        "times": {
            "Activity": _times(activity_figures(totals, palette), summary),
            "Context": _times(context_figures(totals, palette), summary),
        },
        "goals": summary.goals[:_GOALS_LISTED],
        "more_goals": len(summary.goals[_GOALS_LISTED:]),
        "falls": summary.falls[-_FALLS_LISTED:],
        "more_falls": len(summary.falls[:-_FALLS_LISTED]),
    }


def _times(figures: Sequence[Figure], summary: Summary) -> list[_Time]:
    """The longest first. The shortest are added together, so that the rows still make up the whole."""
    ranked, worn = sorted(figures, key=lambda own: -(own.of(summary.totals) or 0)), list(summary.worn.values())
    if len(ranked) > _TIMES_LISTED:
        ranked[_TIMES_LISTED - 1 :] = [_together(ranked[_TIMES_LISTED - 1 :])]
    return [
        _Time(own.name, own.style, own.written(own.of(summary.totals)), own.written(mean_of(own, worn)))
        for own in ranked
    ]


def _together(figures: Sequence[Figure]) -> Figure:
    return Figure(
        f"{len(figures)} others",
        lambda day: None if figures[0].of(day) is None else sum(own.of(day) or 0 for own in figures),
    )
