from django.urls import re_path

from situa._rest import ID_PATTERN
from situa.monitoring._batch_api import Windows

urlpatterns = [re_path(rf"^api/v1/prescriptions/(?P<prescription>{ID_PATTERN})/windows/$", Windows.as_view())]
