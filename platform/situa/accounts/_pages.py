"""Each role's way to its home, which keeps the others out, and the page of service tokens."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from situa.accounts.models import SERVICE_NAME_CHARACTERS, Role, User, signed_in
from situa.audit._noting import note
from situa.audit._words import LIST_OF_PATIENTS

_HOMES = {Role.EXPERT: "admin:index", Role.CLINICIAN: "caseload", Role.PATIENT: "phone"}


@login_required
def home(request: HttpRequest) -> HttpResponse:
    return redirect(_HOMES[Role(signed_in(request).role)])


@login_required
def service_tokens(request: HttpRequest) -> HttpResponse:
    patients = User.objects.visible_to(signed_in(request)).patients().order_by("first_name", "last_name", "username")
    note(request, patients, LIST_OF_PATIENTS)
    return render(request, "accounts/tokens.html", {"patients": patients, "longest_name": SERVICE_NAME_CHARACTERS})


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
