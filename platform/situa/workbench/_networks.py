"""The page on which an expert draws a context's network."""

from contextlib import suppress

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from situa.accounts._pages import for_experts
from situa.workbench._frame import frame, visible_draft
from situa_classifiers._plugins import FEATURE_GROUP, MissingPlugIn, installed, plug_in
from situa_classifiers._settings import _MAX_FEATURE_PARENTS
from situa_classifiers.features._catalogue import FEATURES
from situa_classifiers.features._feature_set import plugged_meaning


@for_experts
def networks(request: HttpRequest, draft: str) -> HttpResponse:
    rules = {"features": list(_meanings().items()), "max_feature_parents": _MAX_FEATURE_PARENTS}
    context = frame(visible_draft(request, draft), "networks") | {"rules": rules}
    return render(request, "workbench/networks.html", context)


def _meanings() -> dict[str, str]:
    meanings = dict(FEATURES)
    for name in sorted(installed(FEATURE_GROUP).keys() - FEATURES.keys()):
        with suppress(MissingPlugIn):  # one that does not load is not offered, and is marked where it is drawn
            meanings[name] = plugged_meaning(plug_in(FEATURE_GROUP, name))
    return meanings
