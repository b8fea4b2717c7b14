from django.urls import include, path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.accounts._account_api import Accounts, OwnPassword, PatientTokens, Staff
from situa.accounts._pages import service_tokens
from situa.accounts._service_api import ServiceTokens

_router = SimpleRouter()
_router.register("accounts", Accounts, "account")
_router.register("service-tokens", ServiceTokens, "service-token")
_router.register(f"patients/(?P<patient>{ID_PATTERN})/tokens", PatientTokens, "patient-token")

urlpatterns = [
    path("accounts/tokens/", service_tokens, name="service-tokens"),
    path("api/v1/auth/password/", OwnPassword.as_view()),
    path("api/v1/staff/", Staff.as_view()),
    path("api/v1/", include(_router.urls)),
]
