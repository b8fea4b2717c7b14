from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.care import _api as api
from situa.care import _pages as care
from situa.care._caseload_api import Caseload, PatientNow
from situa.care._notes_api import Notes
from situa.care._trends_page import trends
from situa.corrections._episodes_api import EpisodeCorrections

_OF_PRESCRIPTION = rf"prescriptions/(?P<prescription>{ID_PATTERN})"
_OF_PATIENT = rf"patients/(?P<patient>{ID_PATTERN})"
_router = SimpleRouter()
_router.register(f"{_OF_PATIENT}/notes", Notes, "note")
_router.register(f"{_OF_PATIENT}/corrections", EpisodeCorrections, "episode-correction")

urlpatterns = [
    path("app/day/", care.own_day, name="own-day"),
    re_path(rf"^care/{_OF_PATIENT}/$", care.patient_day, name="care-patient"),
    re_path(rf"^care/{_OF_PATIENT}/trends/$", trends, name="trends"),
    re_path(rf"^care/{_OF_PRESCRIPTION}/$", care.day, name="day"),
    re_path(rf"^care/{_OF_PRESCRIPTION}/timeline/$", care.timeline, name="timeline"),
    re_path(rf"^care/{_OF_PRESCRIPTION}/immobile/$", care.immobile),
    re_path(rf"^care/{_OF_PRESCRIPTION}/sensors/$", care.sensors, name="sensors"),
    path("api/v1/caseload/", Caseload.as_view()),
    re_path(rf"^api/v1/{_OF_PATIENT}/$", PatientNow.as_view()),
    re_path(rf"^api/v1/{_OF_PATIENT}/episodes/$", api.Episodes.as_view()),
    re_path(rf"^api/v1/{_OF_PATIENT}/windows/$", api.Windows.as_view()),
    re_path(rf"^api/v1/{_OF_PATIENT}/totals/$", api.DailyTotals.as_view()),
    re_path(rf"^api/v1/{_OF_PATIENT}/trends/$", api.Comparison.as_view()),
    path("api/v1/", include(_router.urls)),
]
