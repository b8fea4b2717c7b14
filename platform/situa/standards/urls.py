from django.urls import re_path

from situa._rest import ID_PATTERN
from situa.standards._api import Fhir, OpenMhealth

_OF_PRESCRIPTION = rf"api/v1/prescriptions/(?P<prescription>{ID_PATTERN})"

urlpatterns = [
    re_path(rf"^{_OF_PRESCRIPTION}/fhir/$", Fhir.as_view(), name="fhir"),
    re_path(rf"^{_OF_PRESCRIPTION}/open-mhealth/$", OpenMhealth.as_view(), name="open-mhealth"),
]
