from django.contrib import admin
from django.contrib.auth.views import LogoutView
from django.http import HttpRequest, JsonResponse
from django.urls import include, path, re_path
from drf_spectacular.renderers import OpenApiJsonRenderer, OpenApiJsonRenderer2, OpenApiYamlRenderer
from drf_spectacular.views import SpectacularAPIView
from rest_framework.routers import SimpleRouter

from situa import _error_pages
from situa._rest import ID_PATTERN
from situa.accounts import _api as accounts
from situa.accounts._pages import admin_sign_in, home
from situa.care import _caseload as caseload
from situa.corrections._api import Corrections
from situa.corrections._pages import here
from situa.monitoring._api import Battery, Results
from situa.privacy import _pages as privacy
from situa.privacy._api import PauseNow, PrivacyChoices
from situa.scenarios._api import Prescriptions, Scenarios
from situa.training._api import TrainingJobs


def _healthz(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "ok"})


_OF_PRESCRIPTION = rf"prescriptions/(?P<prescription>{ID_PATTERN})"
_APPS_WITH_ROUTES = (
    "phone",
    "workbench",
    "trials",
    "review",
    "campaigns",
    "gestures",
    "prescribing",
    "care",
    "goals",
    "alerts",
    "audit",
    "reports",
    "monitoring",
    "accounts",
    "reference",
    "intake",
    "standards",
    "webhooks",
    "ownership",
    "signin",
    "operating",
)
_router = SimpleRouter()
_router.register("users", accounts.Users, "user")
_router.register("tokens", accounts.Tokens, "token")
_router.register("scenarios", Scenarios, "scenario")
_router.register("prescriptions", Prescriptions, "prescription")
_router.register(f"{_OF_PRESCRIPTION}/training", TrainingJobs, "training")
_router.register(f"{_OF_PRESCRIPTION}/results", Results, "result")
_router.register(f"{_OF_PRESCRIPTION}/corrections", Corrections, "correction")
_schema = SpectacularAPIView.as_view(renderer_classes=[OpenApiJsonRenderer2, OpenApiJsonRenderer, OpenApiYamlRenderer])

urlpatterns = [
    path("", home, name="home"),
    path("healthz", _healthz),
    path("accounts/logout/", LogoutView.as_view(), name="logout"),
    path("admin/login/", admin_sign_in),
    *(path("", include(f"situa.{app}.urls")) for app in _APPS_WITH_ROUTES),
    path("", include("situa.server.urls")),
    path("care/", caseload.caseload, name="caseload"),
    path("admin/", admin.site.urls),
    path("app/privacy/", privacy.choices, name="privacy"),
    path("app/pause/", privacy.pause, name="pause"),
    re_path(rf"^app/{_OF_PRESCRIPTION}/here/$", here, name="here"),
    path("api/v1/auth/token/", accounts.SignIn.as_view()),
    path("api/v1/privacy/", PrivacyChoices.as_view()),
    path("api/v1/privacy/pause/", PauseNow.as_view()),
    re_path(rf"^api/v1/{_OF_PRESCRIPTION}/battery/$", Battery.as_view()),
    path("api/v1/schema/", _schema),
    path("api/v1/", include(_router.urls)),
]
handler400, handler403 = _error_pages.bad_request, _error_pages.forbidden
handler404, handler500 = _error_pages.not_found, _error_pages.server_error
