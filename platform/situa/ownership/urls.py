from django.urls import re_path

from situa._rest import ID_PATTERN
from situa.ownership import _api

_PATIENT = rf"patients/(?P<patient>{ID_PATTERN})"

urlpatterns = [
    re_path(rf"^api/v1/{_PATIENT}/export/$", _api.Export.as_view()),
]
