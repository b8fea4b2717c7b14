"""The administrator's page. All that it does goes through the REST routes."""

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from situa.accounts._pages import for_experts
from situa.accounts.models import signed_in
from situa.webhooks.models import Event, State, administers


@for_experts
def webhooks(request: HttpRequest) -> HttpResponse:
    if not administers(signed_in(request)):
        raise PermissionDenied("Only an administrator may manage webhooks.")
    shown = {"events": Event.choices, "states": State.choices, "networks": settings.SITUA_WEBHOOK_NETWORKS}
    return render(request, "webhooks/webhooks.html", shown)
