"""The Account page, two-step sign-in, and an administrator's help for someone who is locked out."""

from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.debug import sensitive_post_parameters

from situa.accounts._pages import for_experts
from situa.accounts.models import signed_in
from situa.phone._language import translated
from situa.prescribing._links import qr_code
from situa.signin import _account
from situa.signin.models import Authenticator

_BEGUN = "totp_begun"  # only the browser that gave the password is shown the key


@login_required
@sensitive_post_parameters()
@translated
def account(request: HttpRequest) -> HttpResponse:
    user, step = signed_in(request), request.POST.get("step")
    password, code = request.POST.get("password", ""), request.POST.get("code", "")
    context: dict[str, Any] = {}
    try:
        if step == "begin":
            request.session[_BEGUN] = _account.begin_totp(user, password).pk
        elif step == "confirm":
            context["codes"] = _account.confirm_totp(user, code)
        elif step == "renew":
            context["codes"] = _account.renew_recovery_codes(user, password, code)
        elif step == "end":
            _account.end_totp(user, password, code)
            messages.success(request, "Two-step sign-in is off.")
            return redirect("account")
    except ValidationError as error:
        context["problems"] = error.messages
    if "codes" in context:
        return render(request, "signin/recovery_codes.html", context)
    begun = Authenticator.objects.filter(pk=request.session.get(_BEGUN, 0), user=user, confirmed=False).first()
    if begun and (step == "confirm" or (step == "begin" and not context)):
        return render(request, "signin/scan.html", context | {"secret": begun.secret, "qr_code": qr_code(begun.uri)})
    return render(request, "signin/account.html", context | _account.totp_state(request))


@for_experts
def help_in(request: HttpRequest, account: str) -> HttpResponse:
    person, step = _account.managed(request, account), request.POST.get("step")
    context: dict[str, Any] = {"person": person}
    if step == "remove":
        Authenticator.objects.filter(user=person).delete()
        messages.success(request, "Two-step sign-in is off. They can set it up again on their Account page.")
        return redirect("help-in", person.pk)
    if step == "link":
        try:
            context["link"] = _account.link_for(request, person)
        except ValidationError as error:
            context["problems"] = error.messages
    return render(request, "signin/help_in.html", context | {"enabled": bool(Authenticator.of(person))})
