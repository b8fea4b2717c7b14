from django.urls import path, re_path
from django.views.generic import RedirectView

from situa._rest import ID_PATTERN
from situa.phone._language import translated
from situa.signin import _account_pages, _api, _password_pages
from situa.signin._sign_in_page import SignInPage

_OF_ACCOUNT = rf"accounts/(?P<account>{ID_PATTERN})"

urlpatterns = [
    path("accounts/", _account_pages.account, name="account"),
    path("accounts/login/", translated(SignInPage.as_view()), name="login"),
    path("accounts/password/", _password_pages.change_password, name="change-password"),
    path("accounts/password/forgotten/", _password_pages.forgotten, name="forgotten-password"),
    path("accounts/password/new/", _password_pages.new_password, name="new-password"),
    # The admin's own page would check passwords without a limit.
    path("admin/password_change/", RedirectView.as_view(pattern_name="change-password")),
    re_path(rf"^admin/{_OF_ACCOUNT}/sign-in/$", _account_pages.help_in, name="help-in"),
    path("api/v1/auth/totp/", _api.Totp.as_view()),
    path("api/v1/auth/totp/confirm/", _api.ConfirmTotp.as_view()),
    path("api/v1/auth/totp/recovery-codes/", _api.RecoveryCodes.as_view()),
    path("api/v1/auth/totp/off/", _api.EndTotp.as_view()),
    path("api/v1/auth/password/forgotten/", _api.Forgotten.as_view()),
    path("api/v1/auth/password/new/", _api.NewPassword.as_view()),
    re_path(rf"^api/v1/{_OF_ACCOUNT}/totp/$", _api.LostTotp.as_view()),
    re_path(rf"^api/v1/{_OF_ACCOUNT}/reset-link/$", _api.ResetLink.as_view()),
]
