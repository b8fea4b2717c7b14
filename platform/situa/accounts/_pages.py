"""Sends each role to its home, and keeps the others out of it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from situa.accounts.models import Role, signed_in

_HOMES = {Role.EXPERT: "admin:index", Role.CLINICIAN: "caseload", Role.PATIENT: "phone"}


@login_required
def home(request: HttpRequest) -> HttpResponse:
    return redirect(_HOMES[Role(signed_in(request).role)])


def admin_sign_in(request: HttpRequest) -> HttpResponse:
    """There is one sign-in page, for everyone."""
    if request.user.is_staff:
        return redirect("admin:index")
    if request.user.is_authenticated:
        raise PermissionDenied("Only experts work with scenarios and prescriptions.")
    return redirect_to_login(request.GET.get("next", "/"))


def for_experts(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """Guards a page under /admin/."""

    @wraps(view)
    def guarded(request: HttpRequest, **route: Any) -> HttpResponse:
        if not request.user.is_staff:
            return redirect_to_login(request.get_full_path(), "/admin/login/")
        return view(request, **route)

    return guarded
