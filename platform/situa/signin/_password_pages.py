"""Changing a password, and getting a new one."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext
from django.views.decorators.debug import sensitive_post_parameters

from situa.accounts.models import signed_in
from situa.phone._language import translated
from situa.signin._doors import is_own_password
from situa.signin._resetting import ask_for_reset, holder_of, reset_password


class _NewPassword(forms.Form):
    new_password = forms.CharField(max_length=1024, strip=False, validators=[validate_password])
    again = forms.CharField(strip=False)

    def clean_again(self) -> str:
        if self.cleaned_data["again"] != self.data.get("new_password"):
            raise forms.ValidationError(gettext("The two passwords differ. Type both again."))
        return ""

    @property
    def problems(self) -> list[str]:
        return [str(text) for own in self.errors.values() for text in own]


class _Who(forms.Form):
    who = forms.CharField(max_length=254)


@login_required
@sensitive_post_parameters()
@translated
def change_password(request: HttpRequest) -> HttpResponse:
    user, form = signed_in(request), _NewPassword(request.POST if request.method == "POST" else None)
    if form.is_valid():
        if is_own_password(user, request.POST.get("old_password", "")):
            user.set_password(form.cleaned_data["new_password"])
            user.save(update_fields=["password"])
            update_session_auth_hash(request, user)
            messages.success(request, gettext("Your password is changed, and your other browsers are signed out."))
            return redirect("account")
        form.add_error(None, gettext("That is not your present password."))
    return render(request, "signin/change_password.html", {"problems": form.problems})


@sensitive_post_parameters()
@translated
def forgotten(request: HttpRequest) -> HttpResponse:
    form, by_email = _Who(request.POST), bool(settings.SITUA_EMAIL_URL)
    if asked := by_email and form.is_valid():
        ask_for_reset(request, form.cleaned_data["who"])
    return render(request, "signin/forgotten.html", {"by_email": by_email, "asked": asked})


@sensitive_post_parameters()
@translated
def new_password(request: HttpRequest) -> HttpResponse:
    """Where a link leads. Its script posts the secret back here, and only choosing a password uses it up."""
    if request.method != "POST":
        return render(request, "signin/opening.html")
    link, form = request.POST.get("link", ""), _NewPassword(request.POST if "new_password" in request.POST else None)
    if person := holder_of(request, link):
        if not form.is_valid():
            context = {"person": person, "link": link, "problems": form.problems}
            return render(request, "signin/new_password.html", context)
        if reset_password(request, person, form.cleaned_data["new_password"]):
            messages.success(request, gettext("Your password is changed. Sign in with it."))
            return redirect("login")
    return render(request, "signin/unusable.html")
