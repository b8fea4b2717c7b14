"""Is the patient getting better? The page of weeks and months."""

from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from situa.accounts.models import signed_in
from situa.care._charts import chart, columns_of
from situa.care._comparing import LEAST_DAYS, answer, mean_of
from situa.care._figures import KEY_FIGURES
from situa.care._frame import frame, visible_patient
from situa.care._trends import USUAL_DAYS, Trends, trends_of
from situa.care.models import Note
from situa.reports._period import Period
from situa.totals._clock import from_ms
from situa_classifiers.totals._totals import Totals
from situa_sensors import InputError

_QUICK_DAYS = {"Week": 7, "2 weeks": USUAL_DAYS, "Month": 30, "3 months": 91, "Year": 364}
_NOTES_LISTED = 50


@login_required
def trends(request: HttpRequest, patient: str) -> HttpResponse:
    own = visible_patient(request, patient)
    context = frame(own, "trends")
    context["quick"] = {name: Period.ending(context["today"], days) for name, days in _QUICK_DAYS.items()}
    try:
        found = trends_of(own, request.GET)
    except InputError as error:
        return render(request, "care/trends.html", context | {"problem": str(error)}, status=400)
    notes = Note.objects.visible_to(signed_in(request)).filter(patient=own, date__range=found.period)
    context["notes"] = notes.select_related("by").order_by("-date", "-pk")[:_NOTES_LISTED]
    return render(request, "care/trends.html", context | _shown(found, context))


def _shown(found: Trends, context: dict[str, Any]) -> dict[str, Any]:
    columns, totals = columns_of(found.days, found.worn, context["today"]), Totals.together(list(found.days.values()))
    groups = {"Time by activity": found.activities, "Time by context": found.contexts}
    if found.repetitions:
        groups = {"Repetitions": found.repetitions} | groups
    # The dashed line is the period that is not on the chart, or else the first half of the one that is.
    other_is_later = found.after.period.first > found.period.last
    return {
        "trends": found,
        "totals": totals,
        "sides": (("Earlier", found.before), ("Later", found.after)),
        "dashed": (found.after if other_is_later else found.before).period,
        "answer": answer(found.key),
        "least_days": LEAST_DAYS,
        "weekly": len(columns) < len(found.days),
        "falls": [(ms, from_ms(ms)) for ms in totals.falls_ms],
        "key": [
            (own, chart(own.figure.name, [own.figure], columns, own.after if other_is_later else own.before))
            for own in found.key
        ],
        "stacks": [(own, chart(name, [one.figure for one in own], columns)) for name, own in groups.items()],
        "rows": [(own, [one.written(mean_of(one, own.drawn)) for one in KEY_FIGURES]) for own in reversed(columns)],
    }
