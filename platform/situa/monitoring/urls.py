from django.urls import re_path

from situa._rest import ID_PATTERN
from situa.monitoring._batch_api import Windows
from situa.monitoring._watching_api import LiveResults

_OF_PRESCRIPTION = rf"^api/v1/prescriptions/(?P<prescription>{ID_PATTERN})"

urlpatterns = [
    re_path(rf"{_OF_PRESCRIPTION}/windows/$", Windows.as_view()),
    re_path(rf"{_OF_PRESCRIPTION}/live-results/$", LiveResults.as_view()),
]
