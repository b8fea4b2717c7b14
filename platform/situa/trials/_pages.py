"""The Try it page. Its script does everything over REST."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from situa.accounts._pages import for_experts
from situa.workbench._frame import frame, visible_draft


@for_experts
def try_it(request: HttpRequest, draft: str) -> HttpResponse:
    return render(request, "trials/try.html", frame(visible_draft(request, draft), "try"))
