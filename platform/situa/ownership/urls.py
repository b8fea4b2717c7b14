from django.urls import path, re_path

from situa._rest import ID_PATTERN
from situa.ownership import _api, _pages

_PATIENT = rf"patients/(?P<patient>{ID_PATTERN})"

urlpatterns = [
    path("app/data/", _pages.own_data, name="own-data"),
    path("app/data/erase/", _pages.erase_own, name="erase-own"),
    re_path(rf"^admin/{_PATIENT}/data/$", _pages.patient_data, name="patient-data"),
    path("admin/patients/imports/", _pages.imports, name="import-patient"),
    path("admin/patients/research-export/", _pages.research, name="research-export"),
    re_path(rf"^api/v1/{_PATIENT}/export/$", _api.Export.as_view(), name="export-patient"),
    re_path(rf"^api/v1/{_PATIENT}/erase/$", _api.Erase.as_view()),
    path("api/v1/imports/", _api.Imports.as_view()),
    path("api/v1/research-export/", _api.ResearchExport.as_view()),
]
