from django.urls import path, re_path

from situa._rest import ID_PATTERN
from situa.care import _pages as care

_OF_PRESCRIPTION = rf"prescriptions/(?P<prescription>{ID_PATTERN})"

urlpatterns = [
    path("app/", care.own_day, name="own-day"),
    re_path(rf"^care/{_OF_PRESCRIPTION}/$", care.day, name="day"),
    re_path(rf"^care/{_OF_PRESCRIPTION}/timeline/$", care.timeline, name="timeline"),
    re_path(rf"^care/{_OF_PRESCRIPTION}/sensors/$", care.sensors, name="sensors"),
]
