from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.gestures import _api, _pages

_LIBRARY = rf"libraries/(?P<library>{ID_PATTERN})"
_router = SimpleRouter()
_router.register("libraries", _api.Libraries, "library")
_router.register(f"{_LIBRARY}/templates", _api.Templates, "template")
_router.register(f"{_LIBRARY}/recognitions", _api.Recognitions, "recognition")

urlpatterns = [
    path("admin/gestures/", _pages.libraries),
    re_path(rf"^care/patients/(?P<patient>{ID_PATTERN})/gestures/$", _pages.of_patient),
    path("api/v1/", include(_router.urls)),
]
