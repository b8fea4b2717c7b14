from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.intake import _pages as pages
from situa.intake._push_api import Pushes, PushUrls
from situa.intake._recordings_api import Recordings

_OF_PRESCRIPTION = rf"prescriptions/(?P<prescription>{ID_PATTERN})"
_PUSH = r"^api/v1/push/(?P<secret>[A-Za-z0-9_-]+)"
_router = SimpleRouter()
_router.register(f"{_OF_PRESCRIPTION}/recordings", Recordings, "recording")

urlpatterns = [
    path("app/sensor-logger/", pages.sensor_logger),
    re_path(rf"^care/patients/(?P<patient>{ID_PATTERN})/recordings/$", pages.recordings),
    re_path(rf"^api/v1/{_OF_PRESCRIPTION}/push-url/$", PushUrls.as_view()),
    re_path(f"{_PUSH}/$", Pushes.as_view()),
    re_path(f"{_PUSH}$", Pushes.as_view(schema=None)),  # a redirect would lose the message
    path("api/v1/", include(_router.urls)),
]
