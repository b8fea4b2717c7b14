"""The one sign-in page: a password and then, for those who have set it up, a code."""

import time
from typing import Any

from django.contrib.auth import login
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext

from situa.accounts.models import User
from situa.signin._account import wrong_code
from situa.signin._doors import is_own_code, password_holder, remember_place
from situa.signin._limits import TooMany
from situa.signin.models import Authenticator

_OWING = "owes_code"
_CODE_WITHIN_S = 600


class _Credentials(AuthenticationForm):
    def clean(self) -> dict[str, Any]:
        """The view checks the password, within the limits."""
        return self.cleaned_data


class SignInPage(LoginView):
    form_class = _Credentials

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        second_step = "code" in request.POST and "password" not in request.POST
        try:
            return self._after_password() if second_step else self._with_password()
        except TooMany as refusal:
            response = self._again(str(refusal), asks_code=second_step)
            response.status_code, response["Retry-After"] = refusal.status_code, refusal.wait
            return response

    def _with_password(self) -> HttpResponse:
        form = self.get_form()
        if not (form.is_valid() and (user := password_holder(self.request, **form.cleaned_data))):
            return self._again(gettext("Wrong username or password. Check both and try again."))
        if Authenticator.of(user):
            self.request.session.cycle_key()
            self.request.session[_OWING] = [user.pk, user.get_session_auth_hash(), time.time() + _CODE_WITHIN_S]
        return self._with_code(user)

    def _after_password(self) -> HttpResponse:
        pk, password_hash, until = self.request.session.get(_OWING, (None, "", 0))
        user = User.objects.filter(pk=pk, is_active=True).first()
        if user is None or user.get_session_auth_hash() != password_hash or time.time() > until:
            return self._again(gettext("That took too long. Give your password again."))
        return self._with_code(user)

    def _with_code(self, user: User) -> HttpResponse:
        if authenticator := Authenticator.of(user):
            if not (code := self.request.POST.get("code", "")):
                return self._again("", asks_code=True)
            if not is_own_code(authenticator, code):
                return self._again(wrong_code(), asks_code=True)
        self.request.session.pop(_OWING, None)
        remember_place(self.request, user)
        login(self.request, user)
        return redirect(self.get_success_url())

    def _again(self, problem: str, *, asks_code: bool = False) -> HttpResponse:
        form = self.get_form() if "password" in self.request.POST else _Credentials(self.request)
        return self.render_to_response(self.get_context_data(form=form, problem=problem, asks_code=asks_code))
