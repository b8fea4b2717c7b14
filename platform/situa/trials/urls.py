from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.trials import _api, _pages

_OF_DRAFT = rf"drafts/(?P<draft>{ID_PATTERN})"
_router = SimpleRouter()
_router.register(f"{_OF_DRAFT}/data", _api.DataSets, "data-set")
_router.register(f"{_OF_DRAFT}/recorded-patients", _api.RecordedPatients, "recorded-patient")
_router.register(f"{_OF_DRAFT}/trials", _api.Trials, "trial")
_router.register(f"{_OF_DRAFT}/suggestions", _api.Suggestions, "suggestion")

urlpatterns = [
    re_path(rf"^admin/{_OF_DRAFT}/try/$", _pages.try_it, name="try-draft"),
    path("api/v1/", include(_router.urls)),
]
