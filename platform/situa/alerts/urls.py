from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.alerts import _pages as pages
from situa.alerts._api import Alerts

_OF_PATIENT = rf"^care/patients/(?P<patient>{ID_PATTERN})"
_router = SimpleRouter()
_router.register("alerts", Alerts, "alert")

urlpatterns = [
    path("care/alerts/", pages.open_alerts, name="open-alerts"),
    re_path(rf"^care/alerts/(?P<alert>{ID_PATTERN})/$", pages.from_email),
    re_path(rf"{_OF_PATIENT}/alerts/$", pages.history, name="patient-alerts"),
    re_path(rf"{_OF_PATIENT}/open-alerts/$", pages.open_of_patient, name="patient-open-alerts"),
    path("api/v1/", include(_router.urls)),
]
