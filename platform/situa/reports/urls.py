from django.urls import re_path

from situa._rest import ID_PATTERN
from situa.reports._api import Export, Report
from situa.reports._csv import TABLES
from situa.reports._pages import reports

_REPORTS = rf"patients/(?P<patient>{ID_PATTERN})/reports"

urlpatterns = [
    re_path(rf"^care/{_REPORTS}/$", reports, name="reports"),
    re_path(rf"^api/v1/{_REPORTS}/$", Report.as_view()),
    re_path(rf"^api/v1/{_REPORTS}/(?P<table>{'|'.join(TABLES)})/$", Export.as_view(), name="report-table"),
]
